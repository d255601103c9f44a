"""Confidence limits for e0 and e65, by the delta method."""

import numpy as np
from scipy import special

from .arrays import Array, Arrays


def expectancy_limits(
    expectancy: Array,
    influence: Array,
    q: Array,
    exposure: Array,
    dispersion: Array,
    level: float,
    group_error: Array | float = 0.0,
) -> Arrays:
    """The deaths at each age are binomial, and independent of those at other ages."""
    variance = np.nan_to_num(exposure * q * (1 - q)) * dispersion[:, None]
    error = np.sqrt((influence**2 * variance[:, None]).sum(axis=2) + group_error**2 * dispersion[:, None])
    reach = special.ndtri((1 + level) / 2) * error
    return {
        "status": np.zeros(len(q)),
        "standard_error": error,
        "lower": np.maximum(expectancy - reach, 0.0),
        "upper": expectancy + reach,
    }
