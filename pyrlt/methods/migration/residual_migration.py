"""Moves between regions, as what the other components leave unexplained."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio, settled
from pyrlt.methods.contract import CLOSED_STATISTIC, Input, Output, Routine
from pyrlt.methods.graduation.smoothing_spline import smoothing_spline
from pyrlt.methods.population.cohorts import a_year_older

YEARS = 5
LARGEST_RATE = 0.25


def residual_migration(
    start: Array, end: Array, births: Array, deaths: Array, lower: Array, international: Array, penalty: float
) -> Arrays:
    """A region's smoothed rate of change that births, deaths and international migration leave unexplained.

    Smooths the rate of change that births, deaths and international migration leave unexplained.
    """
    expected = a_year_older(start - (deaths - lower)) - lower + international
    expected[..., 0] += births
    expected, observed = (values[:, :, -YEARS:].sum(axis=2).reshape(-1, start.shape[-1]) for values in (expected, end))
    expected = np.where(settled(expected) > 0, expected, 0.0)
    weight = np.nan_to_num(ratio(expected, expected.mean(axis=1, keepdims=True)))
    spline = smoothing_spline(ratio(observed - expected, expected), weight, penalty)
    rate = np.clip(np.where(spline["status"][:, None] == 0, spline["smooth"], 0.0), -LARGEST_RATE, LARGEST_RATE)
    return {"status": np.zeros(len(start)), "rate": rate.reshape(len(start), 2, -1)}


_PAST = ("sex", "year", "cohort_age")


RESIDUAL_MIGRATION = Routine.of(
    residual_migration,
    inputs=(
        Input("start", _PAST, "people at the start of each year, by completed age"),
        Input("end", _PAST, "people at its end"),
        Input("births", ("sex", "year"), "births"),
        Input("deaths", _PAST, "deaths by completed age"),
        Input("lower", _PAST, "those of them in the lower Lexis triangle"),
        Input("international", _PAST, "net international migrants, by age reached"),
    ),
    settings={"penalty": "lambda of the smoothing spline"},
    outputs=(Output("rate", ("sex", "cohort_age"), CLOSED_STATISTIC, "within -0.25 and 0.25", finite=True),),
)
