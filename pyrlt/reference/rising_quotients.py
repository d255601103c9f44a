"""Quotients that rise with age."""

import numpy as np
from scipy import optimize

from .arrays import Array, Arrays

FROM_AGE, LEAST_SLOPE = 50, 0.02


def rising_quotients(q: Array) -> Arrays:
    """Fits an isotonic regression to log q less the least slope, in the series that do not yet rise so."""
    line = LEAST_SLOPE * np.arange(q.shape[1])
    used = (q > 0) & (np.arange(q.shape[1]) >= FROM_AGE)
    level, rising = np.log(np.where(used, q, np.nan)) - line, q.copy()
    for row in np.flatnonzero((level < np.fmax.accumulate(level, axis=1)).any(axis=1)):
        fitted = optimize.isotonic_regression(level[row, used[row]]).x
        rising[row, used[row]] = np.minimum(np.exp(fitted + line[used[row]]), 1.0)
    return {"status": np.zeros(len(q)), "q": rising}
