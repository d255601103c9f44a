"""Reverting migration."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, settled
from pyrlt.methods.contract import CLOSED_STATISTIC, Input, Output, Routine
from pyrlt.methods.migration.terms import COHORTS, PAST
from pyrlt.methods.terms import AHEAD, HORIZON, PEOPLE

RECENT_YEARS, FEWEST_YEARS = 5, 3


def reverting_migration(
    counts: Array, population: Array, horizon: float, persistence: float, z: float, widening_years: float
) -> Arrays:
    """Forecasts each cohort's migrants as a return from their recent mean to their long-run mean.

        flow(h)   = long + (recent - long) persistence^h        h years ahead
        spread(h) = z sigma sqrt(min(h / widening_years, 1))

    recent is the mean of the last five known years, and long that of all. sigma is the standard deviation of the yearly
    total, or 0 with under three years. The cohorts share further migrants by the mean size of their counts, or with no
    migration by the base population.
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
    source="docs/forecast-methods.md#reverting-migration",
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
