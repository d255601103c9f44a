"""Summary measures of a projected population."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio, settled
from pyrlt.methods.contract import Input, Routine
from pyrlt.methods.indicators import outputs_of
from pyrlt.methods.population.cohorts import a_year_older
from pyrlt.methods.population.terms import MOTHERS_AGES
from pyrlt.methods.terms import AHEAD


def population_indicators(
    base: Array, population: Array, births: Array, women: Array, fertility_age: str, youngest_mother: float
) -> Arrays:
    """The size, broad age groups, dependency ratios and fertility of a population in each year.

    The young are aged 0-14, those of working age 15-64, and the old 65 or more. A ratio is missing where its
    denominator is 0. The rate f(x) is the births at age x over the mothers at risk, or 0 with none. Where those are
    missing, they are the mean of the women at both ends of the year. Then tfr = sum f(x), and mean_age_at_birth =
    sum (x + 1/2) f(x) / tfr, missing with no births. By the age reached, the women at the start of the year are those
    aged x - 1, and x takes the place of x + 1/2.
    """
    young, working, old = np.moveaxis(np.add.reduceat(population.sum(axis=2), [0, 15, 65], axis=2), -1, 0)
    ages = int(youngest_mother) + np.arange(births.shape[-1])
    if np.isnan(women).any():
        female = np.concatenate([base[:, None], population], axis=1)[:, :, 1]
        january = a_year_older(female) if fertility_age == "reached" else female
        women = np.where(np.isnan(women), (female[:, 1:, ages] + january[:, :-1, ages]) / 2, women)
    rates, exact_age = np.nan_to_num(_per(births, women)), ages + (0 if fertility_age == "reached" else 0.5)
    return {
        "status": np.zeros(len(base)),
        "population": young + working + old,
        "tfr": rates.sum(axis=2),
        "mean_age_at_birth": _per(rates @ exact_age, rates.sum(axis=2)),
        "ageing_index": _per(100 * old, young),
        "young_dependency": _per(100 * young, working),
        "old_age_dependency": _per(100 * old, working),
        "potential_support": _per(100 * working, old),
        "young": young,
        "working": working,
        "old": old,
    }


def _per(numerator: Array, denominator: Array) -> Array:
    return ratio(numerator, np.where(settled(denominator) > 0, denominator, 0.0))


POPULATION_INDICATORS = Routine.of(
    population_indicators,
    inputs=(
        Input("base", ("sex", "cohort_age"), "people at the end of the base year"),
        Input("population", (*AHEAD, "sex", "cohort_age"), "people at the end of each year"),
        Input("births", (*AHEAD, "mother_age"), "births"),
        Input("women", (*AHEAD, "mother_age"), "the mothers at risk, or missing"),
    ),
    settings=MOTHERS_AGES,
    outputs=outputs_of("population_indicators"),
    source="docs/projections.md",
    batch=100,
)
