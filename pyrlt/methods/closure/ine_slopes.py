"""The slopes of life expectancy through INE's closure."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, settled
from pyrlt.methods.closure.expectancy_slopes import (
    EXPECTANCY_SLOPES,
    slope_outputs,
    table_slopes,
    through_denuit_goderniaux,
)
from pyrlt.methods.closure.terms import SMOOTHED


def ine_slopes(
    q: Array,
    exposure: Array,
    closed: Array,
    ax: Array,
    cut: Array,
    fit_from: Array,
    fit_to: float,
    smooth_from: float,
    smooth_to: float,
) -> Arrays:
    """Gives the derivatives of e0 and e65 by each q before `close_ine`, for the delta method.

        de(a) / dQ(y) = -l(y) (1 - ax(y) + e(y+1)) / l(a)       Q is the closed q, and y is from the age a on
        slope(x)      = sum over y of de(a) / dQ(y) dQ(y) / dq(x)

    The closure takes its means in place, so dQ / dq goes back through them from the oldest down, and then through the
    fit. Each mean passes a fifth of its derivative by log q to each of its five values. The cut age counts as known.
    """
    age = np.arange(closed.shape[1])
    beyond = ((0, 0), (0, len(age) - q.shape[1]))
    own = np.pad(q, beyond, constant_values=np.nan)
    in_fit = (age >= fit_from[:, None]) & (age <= fit_to) & (np.pad(settled(exposure), beyond) > 0)
    smoothed = np.broadcast_to((age >= smooth_from) & (age <= smooth_to), closed.shape)
    by_closed = table_slopes(closed, ax)
    in_means = by_closed * (closed * smoothed)[:, None]
    for x in range(int(smooth_to), int(smooth_from) - 1, -1):
        share = in_means[:, :, [x]] / 5
        in_means[:, :, x] = 0
        in_means[:, :, x - 2 : x + 3] += share
    slope = through_denuit_goderniaux(by_closed, own, closed, cut, in_fit, smoothed, in_means)
    return slope_outputs(slope[:, :, : q.shape[1]])


INE_SLOPES = EXPECTANCY_SLOPES.with_twin(
    ine_slopes,
    source="docs/small-area-methods.md#from-the-closed-table-to-q",
    inputs=tuple(entry for entry in EXPECTANCY_SLOPES.inputs if entry.name != "held"),
    settings={"fit_to": "oldest age fitted", **SMOOTHED},
)
