"""Migration that returns to its long-run mean."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, settled
from pyrlt.methods.contract import CLOSED_STATISTIC, Input, Output, Routine
from pyrlt.methods.migration.terms import COHORTS, PAST
from pyrlt.methods.terms import AHEAD, HORIZON, PEOPLE

RECENT_YEARS, FEWEST_YEARS = 5, 3


def reverting_migration(
    counts: Array, population: Array, horizon: float, persistence: float, z: float, widening_years: float
) -> Arrays:
    """Migrants that move from the mean of the last five known years towards the mean of all.

    Moves each cohort's migrants from their recent mean towards that of all the known years.
    """
    ahead = np.arange(1, int(horizon) + 1)
    flow = np.zeros((len(counts), len(ahead), *population.shape[1:]))
    sigma, pattern = np.zeros(len(counts)), np.empty(population.shape)
    for i, series in enumerate(counts):
        known = series[:, ~np.isnan(series).any(axis=(0, 2))]
        if known.size:
            long, recent = known.mean(axis=1), known[:, -RECENT_YEARS:].mean(axis=1)
            flow[i] = long + np.multiply.outer(persistence**ahead, recent - long)
        if known.shape[1] >= FEWEST_YEARS:
            sigma[i] = known.sum(axis=(0, 2)).std(ddof=1)
        sizes = (np.abs(known).sum(axis=1), population[i], np.ones(population.shape[1:]))
        pattern[i] = next(size / size.sum() for size in sizes if settled(size.sum()) > 0)
    spread = np.outer(z * sigma, np.sqrt(np.minimum(ahead / widening_years, 1)))
    return {"status": np.zeros(len(counts)), "flow": flow, "spread": spread, "pattern": pattern}


REVERTING_MIGRATION = Routine.of(
    reverting_migration,
    inputs=(
        Input("counts", PAST, "a flow, or net migrants; missing throughout a year that is not known"),
        Input("population", COHORTS, "the base population"),
    ),
    settings=HORIZON
    | {
        "persistence": "the yearly factor on the gap between the two means",
        "z": "the normal quantile of the outer hypotheses",
        "widening_years": "they stop widening after so many",
    },
    outputs=(
        Output("flow", (*AHEAD, *COHORTS), PEOPLE, "migrants; 0 if no year is known", finite=True),
        Output("spread", AHEAD, PEOPLE, "migrants between the central and an outer hypothesis", finite=True),
        Output("pattern", COHORTS, CLOSED_STATISTIC, "each cohort's share of further migrants", finite=True),
    ),
    sizes={"year_ahead": "horizon"},
)
