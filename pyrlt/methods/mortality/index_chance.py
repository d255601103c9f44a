"""The part of chance in the mortality index."""

import numpy as np
from scipy import special

from pyrlt.methods.arrays import Array, Arrays, ratio, sum_from
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Routine


def index_chance(q: Array, exposure: Array) -> Arrays:
    """The variance that chance in the deaths gives to the mortality index.

    Adds up each age's Poisson variance of m, times the square of the years lived after that age.
    """
    known, q = ~np.isnan(q).all(axis=2), np.nan_to_num(q)
    alive = np.cumprod(1 - q, axis=2)
    of_expectancy = np.nansum(sum_from(alive) ** 2 * ratio(q / (1 - q / 2), exposure), axis=2)
    last = known.shape[1] - 1 - known[:, ::-1].argmax(axis=1)
    years_lost = special.entr(alive[np.arange(len(q)), last]).sum(axis=1, keepdims=True)
    return {"status": np.zeros(len(q)), "variance": np.where(known, ratio(of_expectancy, years_lost**2), np.nan)}


INDEX_CHANCE = Routine.of(
    index_chance,
    inputs=(
        Input("q", ("year", "age"), "observed quotients, as mortality_index takes them"),
        Input("exposure", ("year", "age"), "person-years; 0 where there are none"),
    ),
    settings={},
    outputs=(Output("variance", ("year",), CLOSED_FORM, "missing where the index is"),),
)
