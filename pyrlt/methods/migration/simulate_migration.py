"""How far a path's net migration lies from the central one."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio
from pyrlt.methods.contract import CLOSED_STATISTIC, Input, Output, Routine
from pyrlt.methods.mortality.simulate_index import responses
from pyrlt.methods.terms import AHEAD

USUAL_SD, USUAL_YEARS = 0.005, 30  # a country's past is a poor guide, so it is pooled with what happens elsewhere
LEVEL_ERROR, PERSISTENCE, DEGREES = 0.3, 0.85, 4


def simulate_migration(index: Array, draws: Array, growth: Array, as_rates: Array) -> Arrays:
    """One path of net migration about its central forecast: an error in its level, and heavy-tailed shocks that fade.

    V is the variance of the past net migrants per head, and d one fewer than the known years. From x(0) = 0,

        sd^2 = (d V + 30 * 0.005^2) / (d + 30)
        x(h) = 0.85 x(h-1) + sqrt(1 - 0.85^2) t(h)
        deviation(h) = sd (0.3 z + x(h)) growth(h)

    t(h) is Student's t with four degrees of freedom and a variance of 1. A loss does not take the factor growth(h)
    where the emigrants are rates.
    """
    known = (~np.isnan(index)).sum(axis=1, keepdims=True)
    squares = np.nansum((index - ratio(np.nansum(index, axis=1, keepdims=True), known)) ** 2, axis=1, keepdims=True)
    sd = np.sqrt((squares + USUAL_YEARS * USUAL_SD**2) / (np.maximum(known - 1, 0) + USUAL_YEARS))
    shocks = draws[:, 1:, 0] * np.sqrt((DEGREES - 2) / (draws[:, 1:, 1:] ** 2).sum(axis=2))
    left_of_each, _ = responses(growth.shape[1], 0, PERSISTENCE)
    fading = np.sqrt(1 - PERSISTENCE**2) * shocks @ left_of_each.T
    per_head = sd * (LEVEL_ERROR * draws[:, :1, 0] + fading)
    follows_cohorts = (per_head < 0) & (as_rates[:, None] == 1)
    return {"status": np.zeros(len(index)), "deviation": np.where(follows_cohorts, per_head, per_head * growth)}


SIMULATE_MIGRATION = Routine.of(
    simulate_migration,
    inputs=(
        Input("index", ("year",), "net migrants per head in past years; missing where they are unknown"),
        Input("draws", ("draw", "event"), "standard normal: a row of five for each of h = 0, 1 ... horizon"),
        Input("growth", AHEAD, "the central population at the start of each year, over the base population"),
        Input("as_rates", (), "1 if the emigrants will follow the size of their cohort"),
    ),
    settings={},
    outputs=(Output("deviation", AHEAD, CLOSED_STATISTIC, "per head of the base population", finite=True),),
    source="docs/forecast-methods.md",
)
