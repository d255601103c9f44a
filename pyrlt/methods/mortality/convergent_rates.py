"""Death rates along trends that give way to the long run."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import CLOSED_STATISTIC, Input, Output, Routine


def convergent_rates(log_m: Array, long: Array, gap: Array, ahead: Array, persistence: float) -> Arrays:
    """Death rates some years ahead, along trends that give way to the long run.

    Adds up the yearly changes long + (trend - long) phi^h.
    """
    trend, years = np.minimum(long + gap, 0.0), ahead[:, None]
    carried = persistence * (1 - persistence**years) / (1 - persistence)
    return {"status": np.zeros(len(ahead)), "log_m": log_m + long * years + (trend - long) * carried, "trend": trend}


CONVERGENT_RATES = Routine.of(
    convergent_rates,
    inputs=(
        Input("log_m", ("age",), "the log rates of the last year observed; missing where the data stop"),
        Input("long", ("age",), "the long-run yearly change"),
        Input("gap", ("age",), "the smoothed gap of the recent trend to it"),
        Input("ahead", (), "whole years from the last year observed"),
    ),
    settings={"persistence": "phi, from 0 to below 1"},
    outputs=(
        Output("log_m", ("age",), CLOSED_STATISTIC, "missing where the input is"),
        Output("trend", ("age",), CLOSED_STATISTIC, "min(long + gap, 0)", finite=True),
    ),
)
