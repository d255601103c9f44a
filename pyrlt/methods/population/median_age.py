"""The median age."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio, settled
from pyrlt.methods.contract import Input, Routine
from pyrlt.methods.indicators import outputs_of
from pyrlt.methods.terms import AHEAD


def median_age(population: Array) -> Arrays:
    """The age below which half the people are, with each age spread evenly over its year.

    It is x + (P / 2 - B(x)) / P(x), where P is everyone, B(x) those below age x, and x the first age at which
    B(x + 1) reaches P / 2. It is missing if there is nobody.
    """
    people = population.sum(axis=2)
    up_to = people.cumsum(axis=-1)
    half = up_to[..., -1:] / 2
    age = (up_to >= half).argmax(axis=-1)[..., None]
    at_age, with_age = (np.take_along_axis(counts, age, axis=-1) for counts in (people, up_to))
    median = np.where(settled(2 * half) > 0, age + 1 - ratio(with_age - half, at_age), np.nan)
    return {"status": np.zeros(len(population)), "median_age": median[..., 0]}


MEDIAN_AGE = Routine.of(
    median_age,
    inputs=(Input("population", (*AHEAD, "sex", "cohort_age"), "people at the end of each year"),),
    settings={},
    outputs=outputs_of("median_age"),
    source="docs/projections.md",
    batch=500,
)
