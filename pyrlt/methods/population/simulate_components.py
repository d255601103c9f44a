"""Births, deaths and migration on a simulated path."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio, settled
from pyrlt.methods.contract import CLOSED_FORM, CLOSED_STATISTIC, Input, Output, Routine
from pyrlt.methods.migration.terms import LARGEST_RATE
from pyrlt.methods.terms import AHEAD, CACHED_SERIES, PEOPLE

MOVERS = 0.1  # the share of a region's people who come or go in a year
MOTHERS, COHORTS = (*AHEAD, "mother_age"), (*AHEAD, "sex", "cohort_age")


def simulate_components(
    fertility: Array,
    survival: Array,
    immigrants: Array,
    emigrants: Array,
    moving_rate: Array,
    fertility_deviation: Array,
    migration_deviation: Array,
    moving_deviation: Array,
    births: Array,
    deaths: Array,
    people: Array,
    nation: Array,
    net: Array,
    draws: Array,
) -> Arrays:
    """The rates and migrants of one region on one path: its deviations, and the chance in births, deaths and moves.

    Fertility is multiplied by exp(fertility_deviation). For chance, fertility and 1 - survival are multiplied by
    (sqrt(N - 1/4) + z/2)^2 / N, where N is the central births or deaths, and at least 1/4. The counts then vary about
    as Poisson counts do.

    Migrants are shared among the sexes and ages as the mean size of the nation's net migrants is, or else as its
    people are. With s = migration_deviation people(1), max(s, 0) more arrive and max(-s, 0) more leave. With
    m = moving_deviation + z sqrt(0.1 / max(people, 1)), the rate of moving gains m share sum(nation) / nation, within
    -1/4 and 1/4, and nothing where the nation has nobody.
    """
    pattern = np.fmax(np.abs(net), 0).sum(axis=1) / np.maximum((~np.isnan(net)).sum(axis=1), 1)
    pattern = np.where(settled(pattern.sum(axis=(1, 2), keepdims=True)) > 0, pattern, nation)
    share = np.nan_to_num(ratio(pattern, pattern.sum(axis=(1, 2), keepdims=True)))
    migrants = (migration_deviation * people[:, :1])[..., None, None]
    per_head = np.nan_to_num(ratio(share * nation.sum(axis=(1, 2), keepdims=True), nation * (settled(nation) > 0)))
    moving = moving_deviation + draws[..., 3] * np.sqrt(MOVERS / np.maximum(people, 1))
    return {
        "status": np.zeros(len(people)),
        "fertility": fertility * (_by_chance(births, draws[..., 0]) * np.exp(fertility_deviation))[..., None],
        "survival": np.maximum(1 - (1 - survival) * _by_chance(deaths, draws[..., 1:3])[..., None], 0),
        "immigrants": immigrants + np.maximum(migrants, 0) * share[:, None],
        "emigrants": emigrants + np.maximum(-migrants, 0) * share[:, None],
        "moving_rate": moving_rate + np.clip(moving[..., None, None] * per_head[:, None], -LARGEST_RATE, LARGEST_RATE),
    }


def _by_chance(expected: Array, draws: Array) -> Array:
    """Gives a count over its mean. The root of a Poisson count is about normal, with a variance of a quarter."""
    variance = 1 / np.maximum(4 * expected, 1)
    return (np.sqrt(1 - variance) + draws * np.sqrt(variance)) ** 2


SIMULATE_COMPONENTS = Routine.of(
    simulate_components,
    inputs=(
        Input("fertility", MOTHERS, "the central rates"),
        Input("survival", COHORTS, "the path's survival ratios"),
        Input("immigrants", COHORTS, "the central immigrants"),
        Input("emigrants", COHORTS, "the central emigrants"),
        Input("moving_rate", COHORTS, "the central rates of moving between regions"),
        Input("fertility_deviation", AHEAD, "of log fertility"),
        Input("migration_deviation", AHEAD, "of the nation's net migrants per head of its base population"),
        Input("moving_deviation", AHEAD, "of the region's own net migrants per head"),
        Input("births", AHEAD, "those of the central scenario"),
        Input("deaths", (*AHEAD, "sex"), "likewise"),
        Input("people", AHEAD, "likewise, at the start of each year"),
        Input("nation", ("sex", "cohort_age"), "the nation's base population"),
        Input("net", ("year", "sex", "cohort_age"), "the nation's net migrants in past years; missing if unknown"),
        Input("draws", (*AHEAD, "event"), "standard normal: for the births, each sex's deaths, and the moves"),
    ),
    settings={},
    outputs=(
        Output("fertility", MOTHERS, CLOSED_FORM, "the path's rates", finite=True),
        Output("survival", COHORTS, CLOSED_FORM, "its survival ratios, with chance; at least 0", finite=True),
        Output("immigrants", COHORTS, PEOPLE, "its immigrants", finite=True),
        Output("emigrants", COHORTS, PEOPLE, "its emigrants", finite=True),
        Output("moving_rate", COHORTS, CLOSED_STATISTIC, "its rates of moving", finite=True),
    ),
    batch=100,
    python_batch=CACHED_SERIES,
    source="docs/forecast-methods.md",
)
