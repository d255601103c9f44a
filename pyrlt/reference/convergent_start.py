"""The death rates that convergent mortality starts from."""

import numpy as np

from .arrays import Array, Arrays, ratio
from .poisson import only_exposed

PRIOR_DEATHS = 400  # a year's rates are within about 5% of their trend
REACH = 15  # years of age, at which a neighbour's weight is 0


def convergent_start(
    deaths: Array, exposure: Array, time: Array, long: Array, gap: Array, start: str, min_deaths: float
) -> Arrays:
    """Fits each age's level along its trend, and moves it towards the last year's rate as far as that has deaths."""
    deaths, exposure = only_exposed(deaths, exposure)
    total = np.maximum(deaths.sum(axis=1), 0.5)
    rate = ratio(total, (exposure * np.exp(np.minimum(long + gap, 0)[:, None] * time[..., None])).sum(axis=1))
    if start == "observed":
        rate *= nearby_ratio(deaths[:, -1], exposure[:, -1] * rate)
        rate *= (deaths[:, -1] + PRIOR_DEATHS) / (exposure[:, -1] * rate + PRIOR_DEATHS)
    return {"status": np.zeros(len(time)), "log_m": np.log(rate), "weight": total / (total + min_deaths)}


def nearby_ratio(deaths: Array, expected: Array) -> Array:
    """Gives the deaths over those expected around each age, shrunk towards 1."""
    age = np.arange(deaths.shape[1])
    near = np.maximum(1 - np.abs(age[:, None] - age) / REACH, 0)
    deaths = np.where(expected > 0, deaths, 0.0)
    return np.asarray((deaths @ near + PRIOR_DEATHS) / (np.nan_to_num(expected) @ near + PRIOR_DEATHS))
