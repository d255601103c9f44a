"""A finding, and the arithmetic that the rules share."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pyrlt.languages import Message

# Standard deviations. A normal variate passes them once in 1.7 million, so thousands of regions stay quiet.
BEYOND_CHANCE = 5.0
MOVERS = 0.2  # the share of a population that comes or goes in a year, and so the variance of its change
Values = np.ndarray | float
Cells = tuple[np.ndarray, ...]  # their positions on each axis; () stands for all


class Finding(NamedTuple):
    kind: str
    table: str
    region: str
    sex: str
    years: str
    ages: str
    observed: float
    expected: float
    message: Message  # the figures
    meaning: Message  # what they may mean


def beyond_chance(difference: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Tells where a difference is beyond chance; not where it is missing. The 1 keeps a handful from counting."""
    return np.abs(difference) > BEYOND_CHANCE * np.sqrt(np.maximum(variance, 0) + 1)


def ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """Divides, with a missing value where `below` is not positive."""
    return above / np.where(below > 0, below, np.nan)


def cells_where(marked: np.ndarray) -> Cells:
    """Returns what np.nonzero does, which is many times slower on several axes."""
    return np.unravel_index(np.flatnonzero(marked), marked.shape)


def cells_among(cells: Cells, kept: np.ndarray) -> Cells:
    return tuple(positions[kept] for positions in cells)


def neighbours(values: np.ndarray, reach: int, axis: int, at: Cells = ()) -> np.ndarray:
    """The values up to `reach` steps before and after each one, or those `at` some cells, on a new last axis.

    They are missing past the ends.
    """
    padding = [(reach, reach) if each == axis else (0, 0) for each in range(values.ndim)]
    padded = np.pad(values, padding, constant_values=np.nan)
    return np.delete(sliding_window_view(padded, 2 * reach + 1, axis=axis)[at], reach, axis=-1)


def median(values: np.ndarray, fewest: int = 1) -> np.ndarray:
    """Takes the median of the known values on the last axis. It is missing if there are under `fewest`."""
    ordered, count = np.sort(values, axis=-1), (~np.isnan(values)).sum(axis=-1, keepdims=True)
    low, high = (np.take_along_axis(ordered, middle, axis=-1) for middle in ((count - 1) // 2, count // 2))
    return np.where(count >= fewest, (low + high) / 2, np.nan)[..., 0]


def far_from(count: np.ndarray, size: Values, other: np.ndarray, other_size: Values, factor: Values) -> np.ndarray:
    """Returns how far apart two rates are, by size and chance together. Over 1 is too far.

    Large counts reach 1 when the rates differ by `factor`, and small ones when chance is ruled out, by the deviance of
    two Poisson counts. Between these, it takes more of both.
    """
    pooled, tiny = (count + other) / (size + other_size), 1e-12
    pairs = ((count, size), (other, other_size))
    deviance = 2 * sum(n * np.log((n + tiny) / (pooled * base + tiny)) for n, base in pairs)
    steps = np.log((count + tiny) * other_size / ((other + tiny) * size + tiny) + tiny) / np.log(factor)
    return 1 / np.sqrt(BEYOND_CHANCE**2 / np.maximum(deviance, tiny) + 1 / (steps**2 + tiny))
