"""How much each component has moved from year to year, and deviations of that size for the years ahead."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyrlt.engines.identity import Axes, Label
from pyrlt.engines.runner import Runner
from pyrlt.languages import Message
from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.fertility.terms import MOTHER_AGES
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


def mortality_index(context: Context) -> Array:
    """Returns the nation's index as sex x past year. The convergent model takes shocks and chance out of it."""
    past = past_mortality(context, past_years(context))
    index = past.calm if context.settings.mortality.model == "convergent" else past.observed
    return _or_usual(context, index.transpose("sex", "year").values)


def past_fertility(context: Context) -> Arguments:
    """Returns what `simulate_fertility` needs to know of the nation."""
    aside, nation, years = context.aside(), context.scope.nation, past_years(context)
    counts = np.full((3, len(years), len(MOTHER_AGES)), np.nan)
    for y, year in enumerate(years):
        if not mothers.missing(aside, nation, year):
            counts[:, y] = mothers.births(aside, nation, year), *mothers.women(aside, nation, year)
    births, start, end = counts
    tfr = totals = births.sum(axis=1)
    if not np.isnan(counts).all():
        axes = ([Label(f"{nation} by year", nation)],)
        inputs: Arguments = {"births": births, "start": start, "end": end, "min_births": 0}
        tfr = context.run.require_by_position("fertility_rates", axes, years, **inputs)["tfr"]
    last = totals[~np.isnan(totals)][-1:].sum()
    return {"tfr": tfr, "births": totals, "start_births": start_births(context, last), "usual": USUAL_FERTILITY_CHANGE}


def start_births(context: Context, yearly: Array) -> Array:
    """Returns about how many births the start of fertility is pooled from, in an area that has so many a year."""
    return np.clip(context.settings.fertility.min_births, yearly, POOLED_YEARS * yearly)


def fertility_spread(context: Context) -> Array:
    """Returns the standard deviation of the nation's deviations in fertility, by projected year."""
    horizon, axes = len(context.scope.years), (["fertility spread"],)
    inputs: Arguments = past_fertility(context) | {"draws": np.zeros(horizon + 2), "horizon": horizon}
    return context.run.require_by_position("simulate_fertility", axes, past_years(context), **inputs)["sd"][0]


def deviations(run: Runner, component: str, axes: Axes, index: Array, draws: Array) -> Arrays:
    """Returns the `deviation` of each series for its draws, which are ... x (horizon + 1) x past year, and its `sd`."""
    settings = PROCESSES[component]._asdict() | {"horizon": draws.shape[-2] - 1}
    years = range(run.projected[0] - index.shape[-1], run.projected[0])
    return run.require_by_position("simulate_index", axes, years, index=index, draws=draws, **settings)


def mortality_spread(context: Context, sexes: Sequence[object], index: Array) -> Array:
    """Returns the standard deviation of the deviations in mortality, as sex x projected year."""
    no_draws, axes = np.zeros((len(context.scope.years) + 1, index.shape[-1])), (["mortality spread"], sexes)
    return deviations(context.run, "mortality", axes, _or_usual(context, index), no_draws)["sd"][0]


def _or_usual(context: Context, index: Array) -> Array:
    """Replaces an index that has too few changes to draw from by one that goes up and down by the usual amount."""
    too_few = np.isfinite(np.diff(index)).sum(axis=-1, keepdims=True) < FEWEST
    if too_few.any():
        context.note_log.add("info", Message("no-variability", usual=USUAL_MORTALITY_CHANGE))
    return np.where(too_few, USUAL_MORTALITY_CHANGE * (np.arange(index.shape[-1]) % 2), index)
