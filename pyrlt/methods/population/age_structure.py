"""The median age."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio, settled
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Routine
from pyrlt.methods.terms import AHEAD


def age_structure(population: Array) -> Arrays:
    """The median age of a population.

    Gives the age below which half the people are, with each age spread evenly over its year.
    """
    up_to = population.cumsum(axis=-1)
    half = up_to[..., -1:] / 2
    age = (up_to >= half).argmax(axis=-1)[..., None]
    at_age, with_age = (np.take_along_axis(counts, age, axis=-1) for counts in (population, up_to))
    median = np.where(settled(2 * half) > 0, age + 1 - ratio(with_age - half, at_age), np.nan)
    return {"status": np.zeros(len(population)), "median_age": median[..., 0]}


AGE_STRUCTURE = Routine.of(
    age_structure,
    inputs=(Input("population", (*AHEAD, "cohort_age"), "people by single age, the last an open group"),),
    settings={},
    outputs=(Output("median_age", AHEAD, CLOSED_FORM, "the lowest, if several; missing if there is nobody"),),
    batch=500,
)
