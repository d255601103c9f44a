"""Log death rates moved along a direction."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import CLOSED_STATISTIC, Input, Output, Routine
from pyrlt.methods.mortality.terms import ALL_AHEAD


def shifted_rates(log_m: Array, direction: Array, shift: Array) -> Arrays:
    """Log death rates moved along a direction.

    Computes log_m + direction shift.
    """
    return {"status": np.zeros(len(shift)), "log_m": log_m + direction[:, None] * shift[:, :, None]}


SHIFTED_RATES = Routine.of(
    shifted_rates,
    inputs=(
        Input("log_m", ALL_AHEAD, "log rates; missing where the data stop"),
        Input("direction", ("age",), "the response of each age"),
        Input("shift", ("year_ahead",), "each year's move"),
    ),
    settings={},
    outputs=(Output("log_m", ALL_AHEAD, CLOSED_STATISTIC, "log_m + direction shift"),),
)
