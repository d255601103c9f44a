"""The chance in births, deaths and moves at given rates."""

import numpy as np

from .arrays import Array, Arrays

MOVERS = 0.1  # the share of a region's people who come or go in a year


def path_chance(
    fertility: Array,
    survival: Array,
    moving_deviation: Array,
    births: Array,
    deaths: Array,
    people: Array,
    draws: Array,
) -> Arrays:
    """Moves the rates so that the counts vary about as Poisson counts do."""
    dying = (1 - survival) * _factor(deaths, draws[..., 1:3])[..., None]
    return {
        "status": np.zeros(len(births)),
        "fertility": fertility * _factor(births, draws[..., 0])[..., None],
        "survival": np.maximum(1 - dying, 0),
        "moving_deviation": moving_deviation + draws[..., 3] * np.sqrt(MOVERS / np.maximum(people, 1)),
    }


def _factor(expected: Array, draws: Array) -> Array:
    """Gives a count over its mean. The root of a Poisson count is about normal, with a variance of a quarter."""
    variance = 1 / np.maximum(4 * expected, 1)
    return (np.sqrt(1 - variance) + draws * np.sqrt(variance)) ** 2
