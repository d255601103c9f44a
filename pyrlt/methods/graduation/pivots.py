"""King's pivotal values and Karup's interpolation between them, as matrices."""

import numpy as np

from pyrlt.methods.arrays import Array

FIRST_AGE = 12
FIRST_PIVOT = FIRST_AGE - 5


def king_weights(last_age: int, ages: int) -> Array:
    """Gives the weights, pivot x age, of the pivots that the graduation to `last_age` rests on."""
    distance = np.abs(np.arange(FIRST_PIVOT, last_age + 10)[:, None] - np.arange(ages))
    return np.select([distance <= 2, distance <= 7], [0.216, -0.008], 0.0)


def karup_weights(last_age: int) -> Array:
    """Gives the weights, graduated age x pivot, as the mean over the groupings that have begun."""
    age, pivot = np.arange(FIRST_AGE, last_age + 1)[:, None], np.arange(FIRST_PIVOT, last_age + 10)
    u = np.abs(age - pivot) / 5
    kernel = np.select([u < 1, u < 2], [1 - 2.5 * u**2 + 1.5 * u**3, -0.5 * (u - 1) * (2 - u) ** 2], 0.0)
    begun = FIRST_AGE + (pivot - FIRST_AGE) % 5 <= age
    return kernel * begun / np.minimum(age - FIRST_AGE + 1, 5)
