"""Residual moves between regions."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio, settled
from pyrlt.methods.contract import CLOSED_STATISTIC, Input, Output, Routine
from pyrlt.methods.graduation.smoothing_spline import smoothing_spline
from pyrlt.methods.migration.terms import LARGEST_RATE, PAST
from pyrlt.methods.population.cohorts import a_year_older

YEARS = 5


def residual_migration(
    start: Array, end: Array, births: Array, deaths: Array, lower: Array, international: Array, penalty: float
) -> Arrays:
    """Estimates a region's rate of net moves from other regions, as what the other components leave unexplained.

        expected(x) = start(x-1) - L(x) - U(x-1) + international(x)     x is the age reached, and start(-1) the births
        rate(x)     = sum(end - expected) / sum(expected)               over the last five years

    L and U are the deaths in the lower and the upper Lexis triangle. Each sex's rates are smoothed over age by a cubic
    spline that is weighted by the people expected, and then held within ±0.25.
    """
    expected = a_year_older(start - (deaths - lower)) - lower + international
    expected[..., 0] += births
    expected, observed = (values[:, :, -YEARS:].sum(axis=2).reshape(-1, start.shape[-1]) for values in (expected, end))
    expected = np.where(settled(expected) > 0, expected, 0.0)
    weight = np.nan_to_num(ratio(expected, expected.mean(axis=1, keepdims=True)))
    spline = smoothing_spline(ratio(observed - expected, expected), weight, penalty)
    rate = np.clip(np.where(spline["status"][:, None] == 0, spline["smooth"], 0.0), -LARGEST_RATE, LARGEST_RATE)
    return {"status": np.zeros(len(start)), "rate": rate.reshape(len(start), 2, -1)}


RESIDUAL_MIGRATION = Routine.of(
    residual_migration,
    source="docs/projection-methods.md#migration",
    inputs=(
        Input("start", PAST, "people at the start of each year, by completed age"),
        Input("end", PAST, "people at its end"),
        Input("births", ("sex", "year"), "births"),
        Input("deaths", PAST, "deaths by completed age"),
        Input("lower", PAST, "those of them in the lower Lexis triangle"),
        Input("international", PAST, "net international migrants, by age reached"),
    ),
    settings={"penalty": "lambda of the smoothing spline"},
    outputs=(Output("rate", ("sex", "cohort_age"), CLOSED_STATISTIC, "within -0.25 and 0.25", finite=True),),
)
