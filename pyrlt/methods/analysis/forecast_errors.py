"""The errors of a projection."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio
from pyrlt.methods.contract import CLOSED_FORM, CLOSED_STATISTIC, EXACT, Input, Output, Routine


def forecast_errors(observed: Array, projected: Array, lower: Array, upper: Array) -> Arrays:
    """Compares projected values with those observed, year by year and over all the observed years.

        error          = projected - observed
        change         = projected / observed - 1
        relative_error = sum |error| / sum |observed|

    A year's limits hold if lower <= observed <= upper. Each mean is over the years that have its figure.
    """
    error = projected - observed
    within = np.where(np.isnan(observed + lower + upper), np.nan, (lower <= observed) & (observed <= upper))
    yearly = {"error": error, "change": ratio(projected, observed) - 1, "within_limits": within}
    terms = {"mean_error": error, "mean_abs_error": np.abs(error), "limits_held": within}
    means = {name: ratio(np.nansum(each, axis=1), np.isfinite(each).sum(axis=1)) for name, each in terms.items()}
    compared = np.where(np.isnan(error), 0, np.abs(observed))
    means["relative_error"] = ratio(np.nansum(np.abs(error), axis=1), compared.sum(axis=1))
    return {"status": np.zeros(len(error)), "years": np.isfinite(error).sum(axis=1, dtype=float), **yearly, **means}


FORECAST_ERRORS = Routine.of(
    forecast_errors,
    source="docs/backtests.md#files",
    inputs=(
        Input("observed", ("year",), "missing in a year that was not observed"),
        Input("projected", ("year",), "the projected values"),
        Input("lower", ("year",), "their lower limits; missing if there are none"),
        Input("upper", ("year",), "their upper limits; likewise"),
    ),
    settings={},
    outputs=(
        Output("error", ("year",), CLOSED_FORM, "projected less observed"),
        Output("change", ("year",), CLOSED_FORM, "the error over the observed value; missing unless that is positive"),
        Output("within_limits", ("year",), EXACT, "1 if the limits hold the observed value, else 0; or missing"),
        Output("years", (), EXACT, "how many years have an error", finite=True),
        Output("mean_error", (), CLOSED_STATISTIC, "the mean of the errors; missing with none"),
        Output("mean_abs_error", (), CLOSED_FORM, "the mean of their sizes; likewise"),
        Output("relative_error", (), CLOSED_FORM, "their summed sizes over those of the observed", diagnostic=True),
        Output("limits_held", (), CLOSED_FORM, "the mean of within_limits; missing with none"),
    ),
)
