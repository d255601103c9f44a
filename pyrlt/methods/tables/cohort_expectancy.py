"""Cohort life expectancy."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Routine
from pyrlt.methods.terms import EXPECTANCY_AGES


def cohort_expectancy(q: Array, ax: Array, remnant: float) -> Arrays:
    """Gives the life expectancy of those who are exactly 0, or 65, at the start of each year, as they grow older.

        l(0) = 1,    l(k+1) = l(k) (1 - q(x+k, t+k))        for the age x in the year t
        e    = sum over k of l(k+1) + ax(x+k, t+k) (l(k) - l(k+1))

    Those who outlive the horizon keep the last year's table. If their share is above `remnant`, e is missing.
    """
    count, years, ages = q.shape
    outputs = {"status": np.zeros(count)}
    for first_age in EXPECTANCY_AGES:
        elapsed = np.arange(ages - first_age)
        year = np.arange(years)[:, None] + elapsed
        cohort_q, cohort_ax = (values[:, np.minimum(year, years - 1), first_age + elapsed] for values in (q, ax))
        after = np.cumprod(1 - cohort_q, axis=2)
        before = np.concatenate([np.ones((count, years, 1)), after[:, :, :-1]], axis=2)
        outliving = np.where(year < years, after, 1.0).min(axis=2)
        lived = (after + cohort_ax * cohort_q * before).sum(axis=2)
        outputs[f"e{first_age}"] = np.where(outliving <= remnant, lived, np.nan)
        if first_age == 0:
            outputs["outliving"] = outliving
    return outputs


COHORT_EXPECTANCY = Routine.of(
    cohort_expectancy,
    source="docs/projection-methods.md#projected-rates",
    inputs=(
        Input("q", ("year_ahead", "table_age"), "each year's closed table; 1 from its omega on"),
        Input("ax", ("year_ahead", "table_age"), "mean time lived in the year of age by those who die in it"),
    ),
    settings={"remnant": "largest share of a cohort that may outlive the horizon; it keeps the last year's table"},
    outputs=(
        Output("e0", ("year_ahead",), CLOSED_FORM, "missing where the horizon does not cover the cohort"),
        Output("e65", ("year_ahead",), CLOSED_FORM, "likewise"),
        # With a short horizon, this is the only figure that the engines have to compare.
        Output("outliving", ("year_ahead",), CLOSED_FORM, "share of the newborn alive at the end of the horizon"),
    ),
    batch=100,
)
