"""The death rates that convergent mortality starts from."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio
from pyrlt.methods.contract import CLOSED_FORM, CLOSED_STATISTIC, Input, Output, Routine
from pyrlt.methods.poisson import only_exposed

PRIOR_DEATHS = 400  # a year's rates are within about 5% of their trend
REACH = 15  # years of age, at which a neighbour's weight is 0


def convergent_start(
    deaths: Array, exposure: Array, time: Array, long: Array, gap: Array, start: str, min_deaths: float
) -> Arrays:
    """The last year's death rates, between its trend and its observed rates by how precise those are.

    Fits each age's level along its trend, and moves it towards the last year's rate as far as that has deaths.
    """
    deaths, exposure = only_exposed(deaths, exposure)
    total = deaths.sum(axis=1)
    lived = (exposure * np.exp(np.minimum(long + gap, 0)[:, None] * time[..., None])).sum(axis=1)
    # Half a death at the rate of the ages around keeps an age with no deaths from a rate of 0, or one far too high.
    rate = ratio(total + 0.5, np.where(lived > 0, lived + 0.5 * _around(lived) / (_around(total) + 0.5), 0.0))
    if start == "observed":
        rate *= nearby_ratio(deaths[:, -1], exposure[:, -1] * rate)
        rate *= (deaths[:, -1] + PRIOR_DEATHS) / (exposure[:, -1] * rate + PRIOR_DEATHS)
    return {"status": np.zeros(len(time)), "log_m": np.log(rate), "weight": (total + 0.5) / (total + 0.5 + min_deaths)}


def nearby_ratio(deaths: Array, expected: Array) -> Array:
    """Gives the deaths over those expected around each age, shrunk towards 1."""
    deaths = np.where(expected > 0, deaths, 0.0)
    return (_around(deaths) + PRIOR_DEATHS) / (_around(np.nan_to_num(expected)) + PRIOR_DEATHS)


def _around(counts: Array) -> Array:
    age = np.arange(counts.shape[1])
    return np.asarray(counts @ np.maximum(1 - np.abs(age[:, None] - age) / REACH, 0))


CONVERGENT_START = Routine.of(
    convergent_start,
    inputs=(
        Input("deaths", ("year", "age"), "deaths"),
        Input("exposure", ("year", "age"), "person-years; 0 in a cell that is left out"),
        Input("time", ("year",), "years from the last one, so 0 or less"),
        Input("long", ("age",), "the long-run yearly change of log m"),
        Input("gap", ("age",), "the smoothed gap of the recent trend to it"),
    ),
    settings={
        "start": '"observed", or "fitted" for the trend alone',
        "min_deaths": "the deaths over all years that give an age about half the full weight",
    },
    outputs=(
        Output("log_m", ("age",), CLOSED_STATISTIC, "before smoothing; missing at an age with no exposure"),
        Output("weight", ("age",), CLOSED_FORM, "of each age in the smoothing", finite=True),
    ),
)
