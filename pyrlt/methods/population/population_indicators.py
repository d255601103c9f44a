"""Summary measures of a projected population."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio, settled
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Routine
from pyrlt.methods.population.cohorts import a_year_older
from pyrlt.methods.population.terms import FERTILITY_AGE
from pyrlt.methods.terms import AHEAD

MOTHERS = np.arange(14, 51)


def population_indicators(base: Array, population: Array, births: Array, fertility_age: str) -> Arrays:
    """Summary measures of a projected population.

    Computes the size, broad age groups, dependency ratios and fertility of each year.
    """
    young, working, old = np.moveaxis(np.add.reduceat(population.sum(axis=2), [0, 15, 65], axis=2), -1, 0)
    women = np.concatenate([base[:, None], population], axis=1)[:, :, 1]
    january, exact_age = (a_year_older(women), MOTHERS) if fertility_age == "reached" else (women, MOTHERS + 0.5)
    rates = np.nan_to_num(_per(births, (women[:, 1:, MOTHERS] + january[:, :-1, MOTHERS]) / 2))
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


INDICATORS = {
    "population": "everyone, at the end of the year",
    "tfr": "total fertility: births over the mean women, summed over ages that have women",
    "mean_age_at_birth": "mean of age + 1/2 (or of the age reached), weighed by those rates; missing with no births",
    "ageing_index": "100 old / young; each ratio is missing where its denominator is 0",
    "young_dependency": "100 young / working",
    "old_age_dependency": "100 old / working",
    "potential_support": "100 working / old",
    "young": "people aged 0-14",
    "working": "people aged 15-64",
    "old": "people aged 65 and over",
}


POPULATION_INDICATORS = Routine.of(
    population_indicators,
    inputs=(
        Input("base", ("sex", "cohort_age"), "people at the end of the base year"),
        Input("population", (*AHEAD, "sex", "cohort_age"), "people at the end of each year"),
        Input("births", (*AHEAD, "mother_age"), "births"),
    ),
    settings=FERTILITY_AGE,
    outputs=tuple(
        Output(name, AHEAD, CLOSED_FORM, text, finite=name == "population") for name, text in INDICATORS.items()
    ),
    batch=100,
)
