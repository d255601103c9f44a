"""The part of chance in the mortality index."""

import numpy as np
from scipy import special

from .arrays import Array, Arrays, ratio, sum_from


def index_chance(q: Array, exposure: Array) -> Arrays:
    """Adds up each age's Poisson variance of m, times the square of the years lived after that age."""
    known, q = ~np.isnan(q).all(axis=2), np.nan_to_num(q)
    alive = np.cumprod(1 - q, axis=2)
    of_expectancy = np.nansum(sum_from(alive) ** 2 * ratio(q / (1 - q / 2), exposure), axis=2)
    last = known.shape[1] - 1 - known[:, ::-1].argmax(axis=1)
    years_lost = special.entr(alive[np.arange(len(q)), last]).sum(axis=1, keepdims=True)
    return {"status": np.zeros(len(q)), "variance": np.where(known, ratio(of_expectancy, years_lost**2), np.nan)}
