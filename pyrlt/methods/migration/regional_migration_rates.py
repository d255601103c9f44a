"""A region's rates of net migration, beside the nation's."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio, settled
from pyrlt.methods.contract import CLOSED_STATISTIC, Input, Output, Routine
from pyrlt.methods.graduation.smoothing_spline import smoothing_spline
from pyrlt.methods.migration.terms import COHORTS, LARGEST_RATE, PAST
from pyrlt.methods.terms import AHEAD, HORIZON


def regional_migration_rates(
    net: Array,
    end: Array,
    parent_net: Array,
    parent_end: Array,
    parent_excess: Array,
    prior: float,
    penalty: float,
    horizon: float,
    persistence: float,
) -> Arrays:
    """Estimates how far a region's rates of net migration lie above the nation's, and lets that excess fade.

    In each past year, P = max(end - net, 0), and the parent's rate r is its net / (end - net), or 0 with nobody.
    For each sex and cohort, with sums over the years, the excess over the parent is sum (net - r P) / (sum P + prior).
    It is smoothed over ages by the cubic spline, with that denominator as the weight, and added to the parent's own
    excess. The rate h years ahead is this total, held within -0.25 and 0.25, times persistence^h.
    """
    stayers, parent_stayers = np.maximum(end - net, 0), parent_end - parent_net
    parent_rate = np.where(settled(parent_stayers) > 0, ratio(parent_net, parent_stayers), 0.0)
    gained, weight = (net - parent_rate * stayers).sum(axis=2), stayers.sum(axis=2) + prior
    ages = net.shape[-1]
    smooth = smoothing_spline((gained / weight).reshape(-1, ages), weight.reshape(-1, ages), penalty)["smooth"]
    excess = parent_excess + smooth.reshape(gained.shape)
    left = persistence ** np.arange(1, int(horizon) + 1)
    rate = np.clip(excess, -LARGEST_RATE, LARGEST_RATE)[:, None] * left[:, None, None]
    return {"status": np.zeros(len(net)), "excess": excess, "rate": rate}


REGIONAL_MIGRATION_RATES = Routine.of(
    regional_migration_rates,
    source="docs/forecast-methods.md#the-regions-own-migration",
    inputs=(
        Input("net", PAST, "net migrants; 0 in a year that is not known"),
        Input("end", PAST, "people at the end of the year; 0 where the balance is not known"),
        Input("parent_net", PAST, "the parent's net migrants"),
        Input("parent_end", PAST, "the parent's people"),
        Input("parent_excess", COHORTS, "how far the parent's rates lie above the nation's"),
    ),
    settings={"prior": "people with the parent's rate who are added to each cohort", "penalty": "lambda of the spline"}
    | HORIZON
    | {"persistence": "the yearly factor on the excess"},
    outputs=(
        Output("excess", COHORTS, CLOSED_STATISTIC, "the yearly rate less the nation's, in the past", finite=True),
        Output("rate", (*AHEAD, *COHORTS), CLOSED_STATISTIC, "the same, in the years ahead", finite=True),
    ),
    sizes={"year_ahead": "horizon"},
)
