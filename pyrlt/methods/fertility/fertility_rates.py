"""Observed fertility rates."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio, settled
from pyrlt.methods.contract import CLOSED_FORM, EXACT, Input, Output, Reason, Routine

FEWEST_BIRTHS = 100


def fertility_rates(births: Array, start: Array, end: Array, min_births: float) -> Arrays:
    """Divides the births at each age by the mean number of women in the year.

        f(x) = births(x) / ((start(x) + end(x)) / 2)
        tfr  = sum of f(x)

    A year with fewer than `min_births` is pooled with the years before it, and then with those after it, as far as they
    run without a gap.
    """
    women = (start + end) / 2
    present = ~np.isnan(births + women).any(axis=2)
    years = present.shape[1]
    summed_births, summed_women, pooled = births.copy(), women.copy(), np.ones(present.shape)
    for direction in (-1, 1):
        series, year = np.nonzero(present)
        for distance in range(1, years):
            other = year + direction * distance
            short = settled(summed_births[series, year].sum(axis=1)) < min_births
            growing = short & (other >= 0) & (other < years) & present[series, other % years]
            series, year, other = series[growing], year[growing], other[growing]
            summed_births[series, year] += births[series, other]
            summed_women[series, year] += women[series, other]
            pooled[series, year] += 1
    rates = np.where(settled(summed_women) > 0, ratio(summed_births, summed_women), 0.0)
    rates[~present] = np.nan
    too_few = present[:, -1] & (settled(summed_births[:, -1].sum(axis=1)) < min(FEWEST_BIRTHS, min_births))
    return {
        "status": too_few.astype(float),
        "rates": rates,
        "tfr": rates.sum(axis=2),
        "pooled": np.where(present, pooled, np.nan),
    }


FERTILITY_RATES = Routine.of(
    fertility_rates,
    source="docs/projection-methods.md#fertility",
    inputs=(
        Input("births", ("year", "mother_age"), "births; missing in a year that the region lacks"),
        Input("start", ("year", "mother_age"), "women at the start of the year; likewise"),
        Input("end", ("year", "mother_age"), "women at its end; likewise"),
    ),
    settings={"min_births": "a year is pooled with those before it, then after it, until they have so many births"},
    outputs=(
        Output("rates", ("year", "mother_age"), CLOSED_FORM, "pooled; 0 with no women; missing in a year lacking"),
        Output("tfr", ("year",), CLOSED_FORM, "their sum"),
        Output("pooled", ("year",), EXACT, "how many years each pools; missing in a year lacking", diagnostic=True),
    ),
    refusals={
        1: Reason(
            "it has under 100 births in all", "use a higher projection.level, or your own rates in fertility.file"
        )
    },
)
