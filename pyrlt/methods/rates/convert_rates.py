"""Probabilities of dying from central death rates."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Reason, Routine
from pyrlt.methods.terms import AGES, CONVERSION, WIDTH


def convert_rates(
    mx: Array, width: Array, given_ax: Array, infant_q: Array, open_group: Array, conversion: str
) -> Arrays:
    """Turns the central death rates m of intervals of n years into probabilities of dying.

    The linear conversion gives q = n m / (1 + (n - a) m), at most 1, with a = n / 2. The exponential one gives
    q = 1 - exp(-n m), with a = 1 / m - n / (exp(n m) - 1). A given a or q(0) takes the place of the formula's.
    In an open group everyone dies, after a = 1 / m years on average.
    """
    is_open = (np.arange(mx.shape[1]) == mx.shape[1] - 1) & (open_group[:, None] == 1)
    q, ax = quotients(mx, width, np.where(is_open, np.nan, given_ax), conversion)
    q[:, 0] = np.where(np.isnan(infant_q), q[:, 0], infant_q)
    return {
        "status": np.where((is_open & (mx == 0)).any(axis=1), 1.0, 0.0),
        "q": np.select([is_open, width > 0], [1.0, q]),
        "ax": np.select([is_open, width > 0], [ratio(1, mx), ax]),
    }


def quotients(mx: Array, width: Array | float, given_ax: Array | float, conversion: str) -> tuple[Array, Array]:
    """Returns q and ax of intervals of the given width."""
    hazard = width * mx
    share = _share_lived(np.nan_to_num(hazard)) if conversion == "exponential" else np.full(mx.shape, 0.5)
    ax = np.where(np.isnan(given_ax), width * share, given_ax)
    q = -np.expm1(-hazard) if conversion == "exponential" else np.minimum(hazard / (1 + (width - ax) * mx), 1.0)
    return q, ax


@np.errstate(over="ignore")
def _share_lived(hazard: Array) -> Array:
    """Gives the share of an interval lived by those who die in it, at a constant force of mortality."""
    large = np.maximum(hazard, 0.01)
    return np.where(hazard < 0.01, 1 / 2 - hazard / 12 + hazard**3 / 720, 1 / large - 1 / np.expm1(large))


CONVERT_RATES = Routine.of(
    convert_rates,
    source="docs/central-rates.md",
    inputs=(
        Input("mx", AGES, "central death rates; missing where undefined"),
        WIDTH,
        Input("given_ax", AGES, "years lived by those who die, where a rule gives them; else missing"),
        Input("infant_q", (), "q(0), if it is not to come from the rate; else missing"),
        Input("open_group", (), "1 if the last interval is an open group, else 0"),
    ),
    settings=CONVERSION,
    outputs=(
        Output("q", AGES, CLOSED_FORM, "at most 1; 0 inside a group; missing where mx is", probability=True),
        Output("ax", AGES, CLOSED_FORM, "the given one, else the conversion's; 0 inside a group", finite=True),
    ),
    refusals={1: Reason("the open group has a rate of 0, so nobody would ever die", "give it a rate")},
    linear_algebra=False,
)
