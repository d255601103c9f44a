"""The forecast of convergent mortality."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio
from pyrlt.methods.contract import CLOSED_STATISTIC, Input, Output, Reason, Routine
from pyrlt.methods.graduation.smoothing_spline import smoothing_spline
from pyrlt.methods.mortality.terms import ALL_AHEAD
from pyrlt.methods.poisson import only_exposed
from pyrlt.methods.terms import AHEAD, SURFACE

TREND_PENALTY = 100
PRIOR_DEATHS = 400  # a year's rates are within about 5% of their trend
REACH = 15  # years of age, at which a neighbour's weight is 0
REMAINING = 0.5  # of a shock's excess, after a year


def convergent_forecast(
    deaths: Array,
    exposure: Array,
    time: Array,
    long: Array,
    gap: Array,
    weight: Array,
    last_deaths: Array,
    last_exposure: Array,
    last_time: Array,
    ahead: Array,
    start: str,
    last_age: float,
    min_deaths: float,
    penalty: float,
    persistence: float,
) -> Arrays:
    """Forecasts death rates whose recent trend at each age gives way to a long-run rate of decline.

    The trend is min(long + g, 0), where g is the gap smoothed over ages. The jump-off is each age's level on its
    trend, moved towards the last calm year's rate by (deaths + 400) / (expected + 400), and smoothed from age 1.
    Then log m(h) = jump-off + long h + (trend - long) (phi + ... + phi^h). If the last year observed is one of a
    shock, its excess over that path is added, halved for each year after it.
    """
    trend = np.minimum(long + smoothing_spline(gap, weight, TREND_PENALTY)["smooth"], 0.0)
    deaths, exposure = only_exposed(deaths, exposure)
    total, lived = deaths.sum(axis=1), (exposure * np.exp(trend[:, None] * time[..., None])).sum(axis=1)
    # Half a death at the rate of the ages around keeps an age with no deaths from a rate of 0, or one far too high.
    rate = ratio(total + 0.5, np.where(lived > 0, lived + 0.5 * _around(lived) / (_around(total) + 0.5), 0.0))
    if start == "observed":
        rate *= _nearby_ratio(deaths[:, -1], exposure[:, -1] * rate)
        rate *= (deaths[:, -1] + PRIOR_DEATHS) / (exposure[:, -1] * rate + PRIOR_DEATHS)
    jump_off, smoothed = np.log(rate), np.s_[:, 1 : int(last_age) + 1]
    spline = smoothing_spline(jump_off[smoothed], ((total + 0.5) / (total + 0.5 + min_deaths))[smoothed], penalty)
    jump_off[smoothed] = spline["smooth"]

    years = np.column_stack([last_time, ahead])[..., None]
    carried = persistence * (1 - persistence**years) / (1 - persistence)
    path = jump_off[:, None] + long[:, None] * years + (trend - long)[:, None] * carried
    shocked = (last_time[:, None] > 0) & (start == "observed")
    excess = np.where(shocked, np.log(_nearby_ratio(last_deaths, last_exposure * np.exp(path[:, 0]))), 0.0)
    log_m = path[:, 1:] + excess[:, None] * REMAINING ** (years[:, 1:] - years[:, :1])
    return {"status": spline["status"], "trend": trend, "jump_off": jump_off, "excess": excess, "log_m": log_m}


def _nearby_ratio(deaths: Array, expected: Array) -> Array:
    """Gives the deaths over those expected around each age, shrunk towards 1."""
    deaths = np.where(expected > 0, deaths, 0.0)
    return (_around(deaths) + PRIOR_DEATHS) / (_around(np.nan_to_num(expected)) + PRIOR_DEATHS)


def _around(counts: Array) -> Array:
    age = np.arange(counts.shape[1])
    return np.asarray(counts @ np.maximum(1 - np.abs(age[:, None] - age) / REACH, 0))


CONVERGENT_FORECAST = Routine.of(
    convergent_forecast,
    source="docs/forecast-methods.md",
    inputs=(
        Input("deaths", SURFACE, "deaths in the calm years"),
        Input("exposure", SURFACE, "their person-years; 0 in a cell that is left out"),
        Input("time", ("year",), "years from the last calm one, so 0 or less"),
        Input("long", ("age",), "from age_trends: the long-run yearly change of log m"),
        Input("gap", ("age",), "likewise: the gap of the recent trend to it"),
        Input("weight", ("age",), "likewise: of each gap in the smoothing"),
        Input("last_deaths", ("age",), "deaths in the last year observed"),
        Input("last_exposure", ("age",), "its person-years; 0 at an age that is left out"),
        Input("last_time", (), "its years from the last calm one; 0 if it is calm"),
        Input("ahead", AHEAD, "the projected years, from the last calm one"),
    ),
    settings={
        "start": '"observed", or "fitted" for the trend alone and no excess',
        "last_age": "the jump-off is smoothed from age 1 to this one",
        "min_deaths": "the deaths over all years that give an age about half the full weight in that smoothing",
        "penalty": "its lambda; missing to choose it by GCV",
        "persistence": "phi, from 0 to below 1",
    },
    outputs=(
        Output("trend", ("age",), CLOSED_STATISTIC, "the recent yearly change of log m", finite=True),
        Output("jump_off", ("age",), CLOSED_STATISTIC, "log m; missing at an unsmoothed age with no exposure"),
        Output("excess", ("age",), CLOSED_STATISTIC, "of log m in the last year observed; else 0", finite=True),
        Output("log_m", ALL_AHEAD, CLOSED_STATISTIC, "the forecast; missing where the jump-off is"),
    ),
    refusals={1: Reason("fewer than three points have weight")},
)
