"""The join of a projected table and its closure."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Routine
from pyrlt.methods.graduation.smoothing_spline import smoothing_spline


def blend_closure(q: Array, cut: Array, ages: float, penalty: float) -> Arrays:
    """Smooths a closed table around the age at which its closure starts.

        s    = the cubic smoothing spline of log q, over the ages within 2 `ages` of the cut
        q(x) = min(1, exp(s(x))),  at the ages within `ages` of the cut

    A q of 0 has no weight, and q stays 1 at omega. A series with no cut, or with fewer than three ages to fit, stays as
    it is.
    """
    blended, omega, reach = q.copy(), q.shape[1] - 1, int(ages)
    for first_replaced in np.unique(cut[~np.isnan(cut)]).astype(int):
        window = np.arange(max(first_replaced - 2 * reach, 0), min(first_replaced + 2 * reach, omega) + 1)
        if len(window) < 3:
            continue
        rows = np.flatnonzero(cut == first_replaced)
        values = q[np.ix_(rows, window)]
        spline = smoothing_spline(np.log(np.where(values > 0, values, np.nan)), np.ones(values.shape), penalty)
        replaced = (spline["status"][:, None] == 0) & (np.abs(window - first_replaced) <= reach) & (window < omega)
        blended[np.ix_(rows, window)] = np.where(replaced, np.minimum(np.exp(spline["smooth"]), 1.0), values)
    return {"status": np.zeros(len(q)), "q": blended}


BLEND_CLOSURE = Routine.of(
    blend_closure,
    source="docs/projection-methods.md#projected-rates",
    inputs=(Input("q", ("table_age",), "closed quotients"), Input("cut", (), "first age that the closure replaced")),
    settings={"ages": "ages replaced on each side of the cut", "penalty": "lambda of the smoothing spline"},
    outputs=(Output("q", ("table_age",), CLOSED_FORM, "the blended quotients", finite=True, probability=True),),
)
