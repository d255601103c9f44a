"""Probabilities of dying from central death rates."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Routine
from pyrlt.methods.terms import AGES, CONVERSION, WIDTH


def convert_rates(mx: Array, width: Array, given_ax: Array, infant_q: Array, conversion: str) -> Arrays:
    """Turns central death rates into probabilities of dying.

    Converts by the linear or the exponential formula. A given ax or q(0) takes the place of the formula's.
    """
    q, ax = quotients(mx, width, given_ax, conversion)
    q[:, 0] = np.where(np.isnan(infant_q), q[:, 0], infant_q)
    return {"status": np.zeros(len(q)), "q": np.where(width > 0, q, 0.0), "ax": np.where(width > 0, ax, 0.0)}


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
    inputs=(
        Input("mx", AGES, "central death rates; missing where undefined"),
        WIDTH,
        Input("given_ax", AGES, "years lived by those who die, where a rule gives them; else missing"),
        Input("infant_q", (), "q(0), if it is not to come from the rate; else missing"),
    ),
    settings=CONVERSION,
    outputs=(
        Output("q", AGES, CLOSED_FORM, "at most 1; 0 inside a group; missing where mx is", probability=True),
        Output("ax", AGES, CLOSED_FORM, "the given one, else the conversion's; 0 inside a group", finite=True),
    ),
)
