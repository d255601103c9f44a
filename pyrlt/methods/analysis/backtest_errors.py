"""Measures of a projection's errors."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio
from pyrlt.methods.contract import CLOSED_STATISTIC, EXACT, Input, Output, Routine
from pyrlt.methods.terms import PEOPLE


def backtest_errors(observed: Array, projected: Array, lower: Array, upper: Array) -> Arrays:
    """Measures of error over a set of cases. A case counts if it has both an observed and a projected figure.

    Gives the errors, their means, and how often each kind of limits held.
    """
    error = projected - observed
    counted = ~np.isnan(error)
    cases, size = counted.sum(axis=1, dtype=float), np.nansum(np.abs(error), axis=1)
    limited = counted[:, None] & ~np.isnan(lower + upper)
    within = limited & (lower <= observed[:, None]) & (observed[:, None] <= upper)
    return {
        "status": np.zeros(len(error)),
        "error": error,
        "cases": cases,
        "mean_error": ratio(np.nansum(error, axis=1), cases),
        "mean_abs_error": ratio(size, cases),
        "relative_error": ratio(size, np.where(counted, np.abs(observed), 0).sum(axis=1)),
        "held": ratio(within.sum(axis=2), limited.sum(axis=2)),
    }


BACKTEST_ERRORS = Routine.of(
    backtest_errors,
    inputs=(
        Input("observed", ("case",), "what happened; missing if unknown"),
        Input("projected", ("case",), "what was projected"),
        Input("lower", ("limit", "case"), "the lower ends of some kinds of limits; missing if there are none"),
        Input("upper", ("limit", "case"), "their upper ends"),
    ),
    settings={},
    outputs=(
        Output("error", ("case",), PEOPLE, "projected less observed"),
        Output("cases", (), EXACT, "how many count", finite=True),
        Output("mean_error", (), PEOPLE, "missing with no cases, as are the rest"),
        Output("mean_abs_error", (), PEOPLE, "the mean size of the error"),
        Output("relative_error", (), CLOSED_STATISTIC, "the summed sizes of the errors over those of the observed"),
        Output("held", ("limit",), CLOSED_STATISTIC, "the share of the cases with limits that lie within them"),
    ),
    batch=200,
)
