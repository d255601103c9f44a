"""The observed years of a migration flow."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, settled
from pyrlt.methods.contract import CLOSED_STATISTIC, Input, Output, Routine
from pyrlt.methods.terms import PEOPLE

RECENT_YEARS = 5


def flow_history(counts: Array, population: Array, open_age: Array) -> Arrays:
    """Spreads a flow's open age group over single ages, and measures its recent mean and how much its total moves.

        count(x) = (the group's count) P(x) / (the group's P)       P is the base population
        sigma    = the standard deviation of log total(t) - log total(t-1)

    The group is spread equally if it has nobody. sigma is 0 with under three years, or with a year of no migrants.
    """
    is_open = (np.arange(counts.shape[-1]) >= open_age[:, None])[:, None]
    pattern = population * is_open
    pattern = np.where(settled(pattern.sum(axis=2, keepdims=True)) > 0, pattern, is_open)
    pattern = (pattern / pattern.sum(axis=2, keepdims=True))[:, :, None]
    counts = np.where(is_open[:, None], (counts * is_open[:, None]).sum(axis=3, keepdims=True) * pattern, counts)

    totals, sigma = counts.sum(axis=(1, 3)), np.zeros(len(counts))
    if totals.shape[1] >= 3:
        steady = (settled(totals) > 0).all(axis=1)
        sigma[steady] = np.diff(np.log(totals[steady]), axis=1).std(axis=1, ddof=1)
    mean = counts[:, :, -RECENT_YEARS:].mean(axis=2)
    return {"status": np.zeros(len(counts)), "counts": counts, "mean": mean, "sigma": sigma}


FLOW_HISTORY = Routine.of(
    flow_history,
    source="docs/projection-methods.md#migration",
    inputs=(
        Input("counts", ("sex", "year", "cohort_age"), "migrants in consecutive years"),
        Input("population", ("sex", "cohort_age"), "the base population"),
        Input("open_age", (), "the counts from this age on are summed, then spread like the population"),
    ),
    settings={},
    outputs=(
        Output("counts", ("sex", "year", "cohort_age"), PEOPLE, "with the open group spread", finite=True),
        Output("mean", ("sex", "cohort_age"), PEOPLE, "their mean over the last five years at most", finite=True),
        Output("sigma", (), CLOSED_STATISTIC, "standard deviation of the yearly change in the log total", finite=True),
    ),
)
