"""What one more death does to the life expectancies of a census table."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import Routine
from pyrlt.methods.graduation.pivots import FIRST_AGE, karup_weights, king_weights
from pyrlt.methods.graduation.terms import DEATHS, INFLUENCE, POPULATION, SETTINGS, SLOPE
from pyrlt.methods.tables.expectancy_limits import crude_influence
from pyrlt.methods.terms import EXPOSURE


def king_karup_influence(
    slope: Array, deaths: Array, population: Array, exposure: Array, years: float, last_age: float
) -> Arrays:
    """The derivatives of e0 and e65 by the deaths at each age, through the pivots.

    Gives the years that one more death adds: through the pivots, and below them as for crude quotients.
    """
    last = int(last_age)
    king = king_weights(last, deaths.shape[1])
    pivot_deaths, pivot_people = (np.nan_to_num(counts) @ king.T for counts in (deaths, years * population))
    by_pivot = slope[:, :, FIRST_AGE : last + 1] @ karup_weights(last)
    influence = (by_pivot * (pivot_people / (pivot_people + pivot_deaths / 2) ** 2)[:, None]) @ king[:, :-1]
    influence[:, :, :FIRST_AGE] += crude_influence(slope, exposure)[:, :, :FIRST_AGE]
    return {"status": np.zeros(len(slope)), "influence": influence}


KING_KARUP_INFLUENCE = Routine.of(
    king_karup_influence,
    inputs=(SLOPE, DEATHS, POPULATION, EXPOSURE),
    settings=SETTINGS,
    outputs=(INFLUENCE,),
)
