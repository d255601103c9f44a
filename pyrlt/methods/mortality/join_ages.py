"""A model's ages, completed with those of another."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import CLOSED_STATISTIC, Input, Output, Routine
from pyrlt.methods.mortality.terms import ALL_AHEAD, RATES_AHEAD

FADE = 20


def join_ages(inner: Array, outer: Array, first_age: float) -> Arrays:
    """Completes a model's ages with another's. The gap at the first age fades over 20 ages, and that at the last
    stays.

    Moves the outer ages by the gap at the nearest fitted one. Towards the young, that gap fades.
    """
    first, stop = int(first_age), int(first_age) + inner.shape[-1]
    gap = inner - outer[..., first:stop]
    young = outer[..., :first] + gap[..., :1] * np.maximum(1 - np.arange(first, 0, -1) / FADE, 0)
    old = outer[..., stop:] + gap[..., -1:]
    return {"status": np.zeros(len(inner)), "log_m": np.concatenate([young, inner, old], axis=-1)}


JOIN_AGES = Routine.of(
    join_ages,
    inputs=(
        Input("inner", RATES_AHEAD, "log rates, or their deviations, at the fitted ages"),
        Input("outer", ALL_AHEAD, "the other model's; missing where the data stop"),
    ),
    settings={"first_age": "youngest age fitted"},
    outputs=(Output("log_m", ALL_AHEAD, CLOSED_STATISTIC, "missing outside the fitted ages where outer is"),),
    batch=100,
)
