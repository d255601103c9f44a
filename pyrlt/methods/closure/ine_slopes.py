"""How e0 and e65 depend on each q before Statistics Portugal's closure."""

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
    """The derivatives of e0 and e65 by each q before INE's closure, through its fit and its smoothing.

    Follows the chain rule backwards through the smoothing, from its oldest age down, and then through the fit.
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
    inputs=tuple(entry for entry in EXPECTANCY_SLOPES.inputs if entry.name != "held"),
    settings={"fit_to": "oldest age fitted", **SMOOTHED},
)
