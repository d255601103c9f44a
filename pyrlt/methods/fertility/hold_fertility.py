"""Fertility that holds."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio
from pyrlt.methods.contract import CLOSED_FORM, CLOSED_STATISTIC, Input, Output, Routine
from pyrlt.methods.fertility.terms import BY_YEAR_AND_AGE
from pyrlt.methods.terms import AHEAD, HORIZON

FEWEST_YEARS = 5
LARGEST_MOVE = 5  # years of age


def hold_fertility(rates: Array, history: Array, horizon: float, damping: float) -> Arrays:
    """Keeps total fertility at the base year's, while the mothers' mean age moves on as the nation's has done.

        move(h) = b (d + d² + ... + d^h),  held within 5 years either way       d is the damping
        f(x, h) = f(x, 0) exp(x move(h) / v),  scaled to the base year's total

    b is the least-squares slope of the nation's mean age at childbearing, or 0 with under five years. v is the variance
    of that age in its last year, and at least 1. The tilt moves the mean age by about move(h).
    """
    age, year = np.arange(rates.shape[1]), np.arange(history.shape[1])
    shares = ratio(history, history.sum(axis=2, keepdims=True))
    mean = shares @ age
    variance = (shares * (age - mean[..., None]) ** 2).sum(axis=2)
    slope, spread = np.zeros((2, len(rates)))
    for series, known in enumerate(~np.isnan(mean)):
        if known.sum() >= FEWEST_YEARS:
            time = year[known] - year[known].mean()
            slope[series], spread[series] = time @ mean[series, known] / (time @ time), variance[series, known][-1]
    move = slope[:, None] * np.cumsum(float(damping) ** np.arange(1, int(horizon) + 1))
    theta = np.clip(move, -LARGEST_MOVE, LARGEST_MOVE) / np.maximum(spread, 1)[:, None]
    tilted = rates[:, None] * np.exp(theta[..., None] * (age - age.mean()))
    tfr = np.repeat(rates.sum(axis=1)[:, None], int(horizon), axis=1)
    projected = tilted * np.nan_to_num(ratio(tfr, tilted.sum(axis=2)))[..., None]
    return {"status": np.zeros(len(rates)), "rates": projected, "tfr": tfr, "slope": slope}


HOLD_FERTILITY = Routine.of(
    hold_fertility,
    source="docs/forecast-methods.md#fertility-that-holds",
    inputs=(
        Input("rates", ("mother_age",), "the base year's rates"),
        Input("history", BY_YEAR_AND_AGE, "the nation's rates in consecutive years; missing in a year without them"),
    ),
    settings=HORIZON | {"damping": "the change of the mean age h years ahead is multiplied by damping^h"},
    outputs=(
        Output("rates", (*AHEAD, "mother_age"), CLOSED_FORM, "the projected rates", finite=True),
        Output("tfr", AHEAD, CLOSED_FORM, "their sum", finite=True),
        Output("slope", (), CLOSED_STATISTIC, "the yearly change of the nation's mean age", diagnostic=True),
    ),
    sizes={"year_ahead": "horizon"},
    batch=500,
)
