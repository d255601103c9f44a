"""The ages outside a model's range."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import CLOSED_STATISTIC, Input, Output, Routine
from pyrlt.methods.mortality.terms import ALL_AHEAD, RATES_AHEAD

FADE = 20


def join_ages(inner: Array, outer: Array, first_age: float) -> Arrays:
    """Completes a model's log death rates with those of another model, which is moved to meet it at each end.

        log m(x) = outer(x) + gap(first) max(0, 1 - (first - x) / 20)       below the first age fitted
        log m(x) = outer(x) + gap(last)                                     above the last

    The gap is inner - outer. So it fades over 20 ages towards the young, and stays at the old ages.
    """
    first, stop = int(first_age), int(first_age) + inner.shape[-1]
    gap = inner - outer[..., first:stop]
    young = outer[..., :first] + gap[..., :1] * np.maximum(1 - np.arange(first, 0, -1) / FADE, 0)
    old = outer[..., stop:] + gap[..., -1:]
    return {"status": np.zeros(len(inner)), "log_m": np.concatenate([young, inner, old], axis=-1)}


JOIN_AGES = Routine.of(
    join_ages,
    source="docs/mortality-models.md#the-forecast",
    inputs=(
        Input("inner", RATES_AHEAD, "log rates, or their deviations, at the fitted ages"),
        Input("outer", ALL_AHEAD, "the other model's; missing where the data stop"),
    ),
    settings={"first_age": "youngest age fitted"},
    outputs=(Output("log_m", ALL_AHEAD, CLOSED_STATISTIC, "missing outside the fitted ages where outer is"),),
    batch=100,
)
