"""The simulated paths of a mortality model."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import CLOSED_STATISTIC, Input, Output, Routine
from pyrlt.methods.mortality.terms import INDICES, LOADINGS, RATES_AHEAD


def model_deviations(
    bx: Array,
    persistence: Array,
    shocks: Array,
    cohort_persistence: Array,
    cohort_shocks: Array,
    draws: Array,
    cohort_draws: Array,
) -> Arrays:
    """Gives one simulated path's deviations of log m from a model's central forecast, by running its processes from 0.

        k(h)            = persistence k(h-1) + sum over the past years t of draws(h,t) shocks(t)
        deviation(x, h) = sum over the terms of b(x) k(h), + g(h - x)

    The changes of the cohort effect g follow the same recursion, with their own persistence, draws and shocks. Each
    innovation is a normal mixture of the past ones, so the indices keep their covariances.
    """
    k = _autoregression(draws @ shocks.swapaxes(1, 2), persistence)
    g = _autoregression(np.einsum("suc,sc->su", cohort_draws, cohort_shocks), cohort_persistence).cumsum(axis=1)
    horizon, ages = draws.shape[1], bx.shape[-1]
    ahead = np.subtract.outer(np.arange(horizon), np.arange(ages)) + g.shape[1] - horizon
    return {"status": np.zeros(len(bx)), "deviation": k @ bx + np.where(ahead >= 0, g[:, ahead.clip(0)], 0.0)}


def _autoregression(innovations: Array, persistence: Array) -> Array:
    for step in range(1, innovations.shape[1]):
        innovations[:, step] += persistence * innovations[:, step - 1]
    return innovations


MODEL_DEVIATIONS = Routine.of(
    model_deviations,
    source="docs/mortality-models.md#paths-and-the-bootstrap",
    inputs=(
        Input("bx", LOADINGS, "from mortality_model"),
        Input("persistence", ("period_term",), "from model_forecast"),
        Input("shocks", INDICES, "likewise"),
        Input("cohort_persistence", (), "likewise"),
        Input("cohort_shocks", ("birth_year",), "likewise"),
        Input("draws", ("year_ahead", "year"), "standard normal"),
        Input("cohort_draws", ("birth_ahead", "birth_year"), "likewise"),
    ),
    settings={},
    outputs=(Output("deviation", RATES_AHEAD, CLOSED_STATISTIC, "from the central forecast", finite=True),),
    batch=100,
)
