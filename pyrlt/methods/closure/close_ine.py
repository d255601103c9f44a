"""Closure of a table as Statistics Portugal's program does it."""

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
    """Closes a table as INE's program does: log q = c (omega - x)^2 from the cut, then smoothing in place.

    Takes q = exp(c (omega - x)²) from the cut, and then smooths the ages around it one after the other.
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
    settings={
        "omega": "the age at which q is 1",
        "fit_from": "youngest age fitted",
        "fit_to": "oldest age fitted",
        "cut": "first age replaced",
        **SMOOTHED,
    },
    refusals={status: CLOSE_TABLE.refusals[status] for status in (1, 2)},
)
