"""The Lee-Carter model of death rates that come with no counts."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import Input, Output, Reason, Routine, Tolerance
from pyrlt.methods.terms import SURFACE

NOTHING = 1e-8
SINGULAR_VECTORS = Tolerance(1e-8, 1e-10)


def lee_carter_rates(rate: Array, first_age: float, last_age: float) -> Arrays:
    """Fits Lee-Carter to death rates by least squares, through the singular value decomposition.

        log m(x,t) = ax + bx kt,    with the bx adding up to 1 and the kt to 0

    ax is the mean of log m over the years, and bx and kt are the first singular vectors of what is left. Every age and
    year has the same weight. `last` is the log rate of the last year, from which a forecast may start.
    """
    fitted = slice(int(first_age), int(last_age) + 1)
    log_m = np.log(rate[:, :, fitted])
    level = log_m.mean(axis=1)
    by_year, values, by_age = np.linalg.svd(log_m - level[:, None], full_matrices=False)
    total = by_age[:, 0].sum(axis=1, keepdims=True)
    moves = (values[:, :1] > NOTHING) & (np.abs(total) > NOTHING)
    ax, bx, last = np.full((3, len(rate), rate.shape[2]), np.nan)
    ax[:, fitted], bx[:, fitted], last[:, fitted] = level, by_age[:, 0] / np.where(moves, total, 1), log_m[:, -1]
    kt = by_year[:, :, 0] * values[:, :1] * total
    return {"status": np.where(moves[:, 0], 0.0, 1.0), "ax": ax, "bx": bx, "kt": kt, "last": last}


LEE_CARTER_RATES = Routine.of(
    lee_carter_rates,
    source="Lee and Carter (1992); docs/projection-methods.md#rates-with-no-counts",
    inputs=(Input("rate", SURFACE, "central death rates, which are above 0 at the fitted ages"),),
    settings={"first_age": "youngest age fitted", "last_age": "oldest age fitted"},
    outputs=(
        Output("ax", ("age",), SINGULAR_VECTORS, "level of log m; missing outside the fitted ages"),
        Output("bx", ("age",), SINGULAR_VECTORS, "response to kt; missing outside the fitted ages"),
        Output("kt", ("year",), SINGULAR_VECTORS, "the index of mortality", finite=True),
        Output("last", ("age",), SINGULAR_VECTORS, "log m of the last year; missing outside the fitted ages"),
    ),
    refusals={
        1: Reason("the death rates have no common change over the years", "check the years, or use more of them")
    },
)
