"""Projected death rates after a shock."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import CLOSED_STATISTIC, Input, Output, Routine
from pyrlt.methods.mortality.convergent_start import nearby_ratio
from pyrlt.methods.terms import AHEAD

REMAINING = 0.5  # of the excess, after a year


def fade_shock(log_m: Array, ahead: Array, calm: Array, deaths: Array, exposure: Array) -> Arrays:
    """Adds to projected death rates what is left of the excess of the last year observed.

    Adds the last year's excess of log m, halved for each year ahead.
    """
    excess = np.log(nearby_ratio(deaths, exposure * np.exp(calm)))
    faded = log_m + excess[:, None] * REMAINING ** ahead[..., None]
    return {"status": np.zeros(len(calm)), "log_m": faded, "excess": excess}


FADE_SHOCK = Routine.of(
    fade_shock,
    inputs=(
        Input("log_m", (*AHEAD, "age"), "the log rates that the calm years give; missing where the data stop"),
        Input("ahead", AHEAD, "whole years from the last year observed"),
        Input("calm", ("age",), "the log rates that they give for that year"),
        Input("deaths", ("age",), "its deaths"),
        Input("exposure", ("age",), "its person-years; 0 at an age that is left out"),
    ),
    settings={},
    outputs=(
        Output("log_m", (*AHEAD, "age"), CLOSED_STATISTIC, "missing where the input is"),
        Output("excess", ("age",), CLOSED_STATISTIC, "of log m, in the last year observed", finite=True),
    ),
)
