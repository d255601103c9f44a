"""Observed fertility rates."""

import numpy as np

from .arrays import Array, Arrays, ratio, settled


def fertility_rates(births: Array, start: Array, end: Array, min_births: float) -> Arrays:
    women = (start + end) / 2
    present = ~np.isnan(births + women).any(axis=2)
    summed_births, summed_women = births.copy(), women.copy()
    pooled, growing = np.ones(present.shape), present.copy()
    for back in range(1, births.shape[1]):
        growing[:, :back] = False
        growing[:, back:] &= present[:, :-back] & (settled(summed_births[:, back:].sum(axis=2)) < min_births)
        series, year = np.nonzero(growing)
        summed_births[series, year] += births[series, year - back]
        summed_women[series, year] += women[series, year - back]
        pooled += growing
    rates = np.where(
        present[:, :, None], np.where(settled(summed_women) > 0, ratio(summed_births, summed_women), 0.0), np.nan
    )
    return {
        "status": np.zeros(len(births)),
        "rates": rates,
        "tfr": rates.sum(axis=2),
        "pooled": np.where(present, pooled, np.nan),
    }
