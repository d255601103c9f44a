"""Projected death rates after a shock."""

import numpy as np

from .arrays import Array, Arrays
from .convergent_start import nearby_ratio

REMAINING = 0.5  # of the excess, after a year


def fade_shock(log_m: Array, ahead: Array, calm: Array, deaths: Array, exposure: Array) -> Arrays:
    """Adds the last year's excess of log m, halved for each year ahead."""
    excess = np.log(nearby_ratio(deaths, exposure * np.exp(calm)))
    faded = log_m + excess[:, None] * REMAINING ** ahead[..., None]
    return {"status": np.zeros(len(calm)), "log_m": faded, "excess": excess}
