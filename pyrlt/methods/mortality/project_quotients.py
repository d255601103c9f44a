"""Projected death rates, and their quotients."""

import numpy as np
import scipy

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import CLOSED_FORM, CLOSED_STATISTIC, Input, Output, Routine
from pyrlt.methods.terms import CONVERSION

FROM_AGE, LEAST_SLOPE = 50, 0.02


def project_quotients(
    log_m: Array, bx: Array, shift: Array, rising: float, link: str = "log", conversion: str = "linear"
) -> Arrays:
    """Moves one year's death rates along an age pattern of change, and turns them into quotients.

        m = exp(log_m + bx shift)
        q = m / (1 + m/2), at most 1;  or 1 - exp(-m) by the exponential conversion

    Under the logit link, log_m + bx shift is logit q, and no conversion enters. With `rising`, log q - 0.02 x at the
    ages from 50 is replaced by its isotonic regression, with equal weights. A q that is missing or 0 stays as it is.
    """
    moved = log_m + bx * shift[:, None]
    rate = np.exp(np.minimum(moved, 100.0))  # q is 1 long before
    if link == "logit":
        q = rate / (1 + rate)
    else:
        q = -np.expm1(-rate) if conversion == "exponential" else np.minimum(rate / (1 + rate / 2), 1.0)
    if rising:
        age = np.arange(q.shape[1])
        used, line = (q > 0) & (age >= FROM_AGE), LEAST_SLOPE * age
        level = np.log(np.where(used, q, np.nan)) - line
        for row in np.flatnonzero((level < np.fmax.accumulate(level, axis=1)).any(axis=1)):
            fitted = scipy.optimize.isotonic_regression(level[row, used[row]]).x
            q[row, used[row]] = np.minimum(np.exp(fitted + line[used[row]]), 1.0)
    return {"status": np.zeros(len(shift)), "log_m": moved, "q": q}


PROJECT_QUOTIENTS = Routine.of(
    project_quotients,
    source="docs/projection-methods.md and docs/forecast-methods.md",
    inputs=(
        Input("log_m", ("age",), "log death rates, or logit q; missing where there are none"),
        Input("bx", ("age",), "response of each age"),
        Input("shift", (), "change in the index"),
    ),
    settings={"rising": "1 to make q rise with age from 50, else 0", "link": '"log" or "logit"', **CONVERSION},
    outputs=(
        Output("log_m", ("age",), CLOSED_STATISTIC, "log_m + bx shift; missing where either is"),
        Output("q", ("age",), CLOSED_FORM, "missing likewise", probability=True),
    ),
)
