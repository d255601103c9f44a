"""A graduation by reported age group."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio, settled
from pyrlt.methods.contract import CLOSED_FORM, CLOSED_STATISTIC, EXACT, Input, Output, Routine
from pyrlt.methods.graduation.terms import GROUP
from pyrlt.methods.terms import DEATHS, EXPOSURE


def pool_ages(deaths: Array, exposure: Array, q: Array, group: Array) -> Arrays:
    """Pools a graduation into the age groups in which the deaths were reported, so that it is tested on real counts.

        d = sum(d),    E = sum(E),    q = sum(E q) / sum(E)         over the ages of each group

    A group stands at its first age and its other ages are empty, so `fit_tests` can take the result as it is.
    """
    used = (settled(exposure) > 0) & (q > 0) & (q < 1)
    cell = (group.astype(int) + q.shape[1] * np.arange(len(q))[:, None]).ravel()
    counts = [*np.where(used, [deaths, exposure * q, exposure], 0.0), np.ones(q.shape)]
    observed, expected, exposed, width = (np.bincount(cell, c.ravel(), q.size).reshape(q.shape) for c in counts)
    mean_q = ratio(expected, exposed)
    return {
        "status": np.zeros(len(q)),
        "deaths": observed,
        "exposure": exposed,
        "q": mean_q,
        "crude_q": ratio(observed, exposed),
        "residual": ratio(observed - expected, np.sqrt(expected * (1 - mean_q))),
        "width": np.where(exposed > 0, width, np.nan),
    }


POOL_AGES = Routine.of(
    pool_ages,
    source="docs/methods.md#tests-of-a-graduation",
    inputs=(
        DEATHS,
        EXPOSURE,
        Input("q", ("age",), "the graduated quotients; an age counts if it has exposure and 0 < q < 1"),
        GROUP,
    ),
    settings={},
    outputs=(
        Output("deaths", ("age",), CLOSED_FORM, "the sum of d; 0 at a group's other ages", finite=True),
        Output("exposure", ("age",), CLOSED_FORM, "the sum of E; 0 likewise", finite=True),
        Output("q", ("age",), CLOSED_FORM, "the sum of E q over that of E; missing with no exposure", probability=True),
        Output("crude_q", ("age",), CLOSED_FORM, "deaths / exposure; missing likewise", probability=True),
        Output("residual", ("age",), CLOSED_STATISTIC, "(d - E q) / sqrt(E q (1 - q)) of these; missing likewise"),
        Output("width", ("age",), EXACT, "how many ages below 100 the group has; missing likewise"),
    ),
)
