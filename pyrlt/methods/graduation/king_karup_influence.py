"""The influence of a death on a census table."""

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
    """Gives the years that one more death at each age adds to e0 and e65, through King's pivots and Karup's weights.

        influence(x) = sum over the ages y and the pivots p of slope(y) karup(y,p) king(p,x) n N / (n N + D/2)²

    N and D are the pivots at p of the population and of the deaths of the n years. Below age 12, slope(x) / E(x) is
    added, as if those ages were not smoothed.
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
    source="docs/census-method.md#the-table",
    inputs=(SLOPE, DEATHS, POPULATION, EXPOSURE),
    settings=SETTINGS,
    outputs=(INFLUENCE,),
)
