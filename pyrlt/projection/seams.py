"""Seams: years in which the population estimates were revised, so that their change is not migration."""

import numpy as np

from pyrlt.data.anomalies.finding import BEYOND_CHANCE, median, neighbours, ratio
from pyrlt.methods.arrays import Array
from pyrlt.methods.population.cohorts import a_year_older

BANDS = [60, 70, 80]  # few people move at these ages, while a revision touches every age
REACH = 2  # the years on each side that say what is usual
SEAM = 0.007
MOVERS = 0.02  # the share of these people who come or go in a year, and so the variance of their change


def find_seams(start: Array, end: Array, deaths: Array, lower: Array, top: Array) -> np.ndarray:
    """Tells for each year whether the old cohorts change far more than deaths and the years around explain.

    The counts are year x sex x age, as `net_migration` takes them, and 0 in a year without data.
    """
    expected = a_year_older(start - (deaths - lower)) - lower
    single = np.arange(start.shape[-1]) < top[:, None, None]
    unexplained, people = (
        np.add.reduceat(np.where(single, values, 0).sum(axis=1), BANDS, axis=1) for values in (end - expected, end)
    )
    rate = ratio(unexplained, people)
    unusual = np.abs(rate - median(neighbours(rate, REACH, axis=0), fewest=REACH)) * people
    excess, everyone = np.nansum(unusual, axis=1), people.sum(axis=1)
    return excess > np.maximum(SEAM * everyone, BEYOND_CHANCE * np.sqrt(MOVERS * everyone))
