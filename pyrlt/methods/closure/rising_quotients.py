"""Quotients that rise with age."""

import numpy as np
from scipy import optimize

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Routine

FROM_AGE, LEAST_SLOPE = 50, 0.02


def rising_quotients(q: Array) -> Arrays:
    """The quotients nearest to those given whose log rises by at least 0.02 with each year of age from 50.

    Fits an isotonic regression to log q less the least slope, in the series that do not yet rise so.
    """
    line = LEAST_SLOPE * np.arange(q.shape[1])
    used = (q > 0) & (np.arange(q.shape[1]) >= FROM_AGE)
    level, rising = np.log(np.where(used, q, np.nan)) - line, q.copy()
    for row in np.flatnonzero((level < np.fmax.accumulate(level, axis=1)).any(axis=1)):
        fitted = optimize.isotonic_regression(level[row, used[row]]).x
        rising[row, used[row]] = np.minimum(np.exp(fitted + line[used[row]]), 1.0)
    return {"status": np.zeros(len(q)), "q": rising}


RISING_QUOTIENTS = Routine.of(
    rising_quotients,
    inputs=(Input("q", ("age",), "quotients before closure; missing where the data stop"),),
    settings={},
    outputs=(Output("q", ("age",), CLOSED_FORM, "at most 1; a missing one or 0 stays", probability=True),),
)
