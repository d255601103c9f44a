"""People scaled to totals that may overlap."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio
from pyrlt.methods.contract import Input, Output, Routine
from pyrlt.methods.terms import PEOPLE

MOST_ROUNDS, SETTLED = 10_000, 1e-14
CELLS = ("region", "sex", "cohort_age")


def meet_totals(population: Array, group: Array, total: Array) -> Arrays:
    """Scales people to totals by iterative proportional fitting. A layer holds groups of cells that do not overlap.

        population = population total / (the sum of the population in the cell's group)

    A group with nobody shares its total equally. The layers take turns, until a round moves no cell by over 1e-14 of
    its people plus one, or for 10,000 rounds. Totals that contradict each other are not all met.
    """
    fitted = [
        _fit(people.ravel(), layers.reshape(len(layers), -1).astype(int), totals)
        for people, layers, totals in zip(population, group, total, strict=True)
    ]
    return {"status": np.zeros(len(population)), "population": np.reshape(fitted, population.shape)}


def _fit(people: Array, layers: np.ndarray, totals: Array) -> Array:
    totals = np.append(np.nan, totals)  # group 0 has the cells that are left alone
    for _ in range(MOST_ROUNDS):
        before = people
        for group in layers:
            present = np.bincount(group, people)[group]
            share = np.where(present > 0, ratio(people, present), 1 / np.bincount(group)[group])
            people = np.where(group > 0, share * totals[group], people)
        if (abs(people - before) <= SETTLED * (people + 1)).all():
            break
    return people


MEET_TOTALS = Routine.of(
    meet_totals,
    source="docs/projection-methods.md#additions-and-totals",
    inputs=(
        Input("population", CELLS, "the people, or other weights; 0 or more"),
        Input("group", ("layer", *CELLS), "the number of the cell's total, from 1; 0 for none"),
        Input("total", ("cell",), "what each group is to add up to; 0 or more"),
    ),
    settings={},
    outputs=(Output("population", CELLS, PEOPLE, "the scaled people", finite=True),),
    batch=50,
)
