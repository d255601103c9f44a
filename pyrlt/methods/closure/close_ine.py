"""The closure of INE's published tables."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, settled
from pyrlt.methods.closure.close_table import CLOSE_TABLE, closed_outputs, data_stop, denuit_goderniaux, join
from pyrlt.methods.closure.terms import SMOOTHED


def close_ine(
    q: Array,
    deaths: Array,
    exposure: Array,
    parent_q: Array,
    omega: float,
    fit_from: float,
    fit_to: float,
    cut: float,
    smooth_from: float,
    smooth_to: float,
) -> Arrays:
    """Closes a table as Statistics Portugal's program does: by a log-quadratic curve, with a smoothed join.

        c    = sum(w log q) / sum(w²),  with w = (omega - x)²       over the fitted ages that have 0 < q < 1
        q(x) = exp(c w)                                             from the cut
        q(x) = the geometric mean of q(x-2) to q(x+2)               at each smoothed age in turn, from the youngest

    The means are taken in place, so the two younger values are already smoothed. That is what INE's tables show, though
    its documents do not say so.
    """
    observed = (settled(exposure) > 0) & ~np.isnan(q)
    usable = observed & (np.arange(q.shape[1]) <= fit_to)
    tail = denuit_goderniaux(q, usable, int(omega), np.array([int(fit_from)]), cut)
    first_replaced = np.minimum(cut, data_stop(observed))

    def smooth(closed: Array, logs: Array) -> Array:
        for age in range(int(smooth_from), int(smooth_to) + 1):
            logs[:, age] = logs[:, age - 2 : age + 3].mean(axis=1)  # the two younger ages are already smoothed
            closed[:, age] = np.exp(logs[:, age])
        return closed

    closed, borrowed = join(q, parent_q, tail.q, first_replaced, smooth)
    return closed_outputs(closed, borrowed, tail, first_replaced, deaths, exposure)


CLOSE_INE = CLOSE_TABLE.with_twin(
    close_ine,
    source="Denuit and Goderniaux (2005); INE (2013); docs/methods.md#closure",
    settings={
        "omega": "the age at which q is 1",
        "fit_from": "youngest age fitted",
        "fit_to": "oldest age fitted",
        "cut": "first age replaced",
        **SMOOTHED,
    },
    refusals={status: CLOSE_TABLE.refusals[status] for status in (1, 2)},
)
