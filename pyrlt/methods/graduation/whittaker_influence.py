"""The influence of a death on a Whittaker-Henderson table."""

import numpy as np
import scipy

from pyrlt.methods.arrays import Array, Arrays, ratio
from pyrlt.methods.contract import Input, Routine
from pyrlt.methods.graduation.terms import INFLUENCE, SLOPE
from pyrlt.methods.graduation.whittaker_model import (
    SETTINGS,
    counts_in,
    factorised,
    has_known_scale,
    least_squares_weights,
    roughness,
)
from pyrlt.methods.tables.expectancy_limits import crude_influence
from pyrlt.methods.terms import CONVERSION, DEATHS, EXPOSURE


def whittaker_influence(
    slope: Array,
    deaths: Array,
    exposure: Array,
    log_rate: Array,
    penalty: Array,
    fit: str,
    weights: str,
    order: float,
    conversion: str,
) -> Arrays:
    """Gives the years that one more death at each age adds to e0 and e65, through the graduated log rates y.

        dy / dd(x)   = H^-1 u(x) w(x) (1 + m(x)/2) / mu(x)        u(x) is 1 at age x and 0 elsewhere
        influence(x) = sum over the ages of slope dq/dy dy/dd(x)

    H = W + lambda D'D, and mu is the expected deaths. The weight w is mu for Poisson and for weights that are deaths,
    and else the fit's own. Lambda counts as known. An age that is not graduated has slope / E.
    """
    influence = crude_influence(slope, exposure)
    for row, span in enumerate(~np.isnan(log_rate)):
        died, lived = counts_in(deaths[row, span], exposure[row, span])
        rate = np.exp(log_rate[row, span])
        by_log_rate = rate / (1 + rate / 2) ** 2 * (rate < 2) if conversion == "linear" else rate * np.exp(-rate)
        if has_known_scale(fit, weights):
            weight, by_death = lived * rate, 1.0 * (lived > 0)
        else:
            weight = least_squares_weights(died, lived, weights)
            by_death = np.nan_to_num(ratio(weight, lived * rate))
        basis, _ = roughness(len(rate), int(order))
        factor = factorised(weight, penalty[row], int(order))
        by_score = basis @ scipy.linalg.cho_solve(factor, (slope[row][:, span] * by_log_rate @ basis).T)
        influence[row][:, span] = by_score.T * by_death * (1 + rate / 2)
    return {"status": np.zeros(len(slope)), "influence": influence}


WHITTAKER_INFLUENCE = Routine.of(
    whittaker_influence,
    source="docs/graduations.md#intervals",
    inputs=(
        SLOPE,
        DEATHS,
        EXPOSURE,
        Input("log_rate", ("age",), "from graduate_whittaker; missing at the ages that are not graduated"),
        Input("penalty", (), "the lambda that it used"),
    ),
    settings=SETTINGS | CONVERSION,
    outputs=(INFLUENCE,),
)
