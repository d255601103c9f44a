"""How much each component has moved from year to year, and deviations of that size for the years ahead."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from pyrlt.labelled import Labelled, labelled
from pyrlt.languages import Message
from pyrlt.projection import mothers
from pyrlt.projection.base_fertility import POOLED_YEARS
from pyrlt.projection.context import Arguments, Context
from pyrlt.projection.past_mortality import past_mortality

CHANGES = 30  # the years of the past that deviations are drawn from
FEWEST = 5
USUAL_FERTILITY_CHANGE, USUAL_MORTALITY_CHANGE = 0.03, 0.02  # the standard deviations of yearly changes in the logs


class Process(NamedTuple):
    """The settings of `simulate_index` for one component."""

    of: str
    persistence: float
    retention: float


# Chosen once by back-tests on twelve countries, and the same for all. docs/forecast-methods.md explains them.
PROCESSES = {
    "mortality": Process("changes", 0.0, 0.97),
    "moving": Process("levels", 0.9, 0.0),
}


def past_years(context: Context) -> range:
    return range(context.scope.base - CHANGES, context.scope.base + 1)


def mortality_index(context: Context) -> xr.DataArray:
    """Returns the nation's index by sex and past year. The convergent model takes shocks and chance out of it."""
    past = past_mortality(context, past_years(context))
    index = past.calm if context.settings.mortality.model == "convergent" else past.observed
    too_few = index.diff("year").count("year") < FEWEST
    if too_few.any():
        context.note_log.add("info", Message("no-variability", usual=USUAL_MORTALITY_CHANGE))
    up_and_down = labelled(np.arange(CHANGES + 1) % 2, year=past_years(context))
    return index.where(~too_few, USUAL_MORTALITY_CHANGE * up_and_down)


def mortality_spread(context: Context) -> xr.DataArray:
    """Returns the standard deviation of the deviations in mortality, by sex and projected year."""
    no_draws = xr.DataArray(np.zeros(len(context.scope.years) + 1), dims="draw")
    return deviations(context, "mortality", mortality_index(context), no_draws)["sd"]


def deviations(context: Context, component: str, index: xr.DataArray, draws: xr.DataArray) -> Labelled:
    """Returns the `deviation` of each series for its draws, which are for h = 0, 1 ... horizon, and its `sd`."""
    settings = PROCESSES[component]._asdict() | {"horizon": draws.sizes["draw"] - 1}
    return context.run.require("simulate_index", {"component": component}, index=index, draws=draws, **settings)


def past_fertility(context: Context) -> Arguments:
    """Returns what `simulate_fertility` needs to know of the nation."""
    nation = context.scope.nation
    counts = mothers.by_year(context.aside(), [nation], past_years(context))
    tfr = births = counts["births"].sel(region=nation, drop=True).sum("age", skipna=False)
    if births.notnull().any():
        found = context.run.require("fertility_rates", {"rates": "by year"}, **counts, min_births=0)
        tfr = found["tfr"].sel(region=nation, drop=True)
    last = births.dropna("year").tail(year=1).sum()
    return {"tfr": tfr, "births": births, "start_births": start_births(context, last), "usual": USUAL_FERTILITY_CHANGE}


def start_births(context: Context, yearly: xr.DataArray) -> xr.DataArray:
    """Returns about how many births the start of fertility is pooled from, in an area that has so many a year."""
    return xr.full_like(yearly, context.settings.fertility.min_births).clip(yearly, POOLED_YEARS * yearly)


def fertility_spread(context: Context) -> xr.DataArray:
    """Returns the standard deviation of the nation's deviations in fertility, by projected year."""
    horizon, about = len(context.scope.years), {"component": "fertility"}
    given = past_fertility(context) | {"draws": np.zeros(horizon + 2), "horizon": horizon}
    return context.run.require("simulate_fertility", about, **given)["sd"]
