"""From completed counts to crude quotients."""

from functools import lru_cache

import numpy as np
import xarray as xr

from pyrlt.context import Context
from pyrlt.data.ages import TOP, single_ages
from pyrlt.data.completion import Completion
from pyrlt.data.reported import Group
from pyrlt.data.schedules import Schedules
from pyrlt.data.territory import gain
from pyrlt.languages import Message
from pyrlt.methods.arrays import Array
from pyrlt.tables.counts import period_counts
from pyrlt.tables.series import Series, labeller
from pyrlt.tables.stages import Batch, Figures, flagged, gathered, note


def crude_quotients(context: Context, top: xr.DataArray, first_age: int = 0, **counts: Figures) -> xr.Dataset:
    """Follows the cohorts through the inputs of the routine `crude_quotients`, whose single ages stop at `top`."""
    least = context.settings.crude.min_infant_deaths
    found = context.run.attempt("crude_quotients", **counts, min_infant_deaths=least)
    exposure = found["exposure"]
    age = exposure["age"].variable
    unexposed = exposure.copy(data=(exposure.variable == 0) & (age >= first_age) & (age < top.variable))
    flawed = note_exposure(context, found["capped"] == 1, unexposed)
    counted = {name: found[name] for name in ("deaths", "exposure", "q", "a0")}
    return gathered(counted, {"completed": flawed, "top": top}).assign_attrs(basis="cohorts", first_age=first_age)


def observe(context: Context, view: Completion, series: list[Series], parent_a0: Figures) -> Batch:
    """Finds the crude quotients of each series from the data. The periods must be of one length."""
    counts, label = period_counts(view, series), labeller(series)
    completed = counts.record(view)
    deaths_top, population_top = counts.deaths.top, counts.population.top
    lower = single_ages(counts.deaths.lower, deaths_top)
    upper = np.maximum(single_ages(counts.deaths.counts, deaths_top) - lower, 0)
    # A cohort that crosses a change of territory is followed at its size after the change.
    gained = gain(counts.year_end, counts.population)
    lower[:, :-1] *= gained[..., :TOP]
    crude = crude_quotients(
        context,
        top=label(np.minimum(deaths_top.min(axis=1), population_top.min(axis=1))),
        first_age=view.dataset.first_age,
        lower=label(lower, "year", "age"),
        upper=label(upper, "year", "age"),
        population=label(single_ages(counts.population.counts, population_top), "cohort", "age"),
        births=label(counts.births * gained[..., 0], "cohort"),
        parent_a0=parent_a0,
    )
    halved = "series", np.isclose(lower, upper, equal_nan=True)[:, [0, -1], 1:].all(axis=(1, 2))
    group = ("series", "age"), group_starts(counts.deaths)
    return Batch(crude.assign(group=group, completed=crude.variables["completed"] | completed, halved=halved))


def note_exposure(context: Context, capped: xr.DataArray, unexposed: xr.DataArray) -> xr.DataArray:
    """Notes the ages whose deaths were capped or that have no exposure, and returns which series have any."""
    for flags, key in ((capped, "exposure.deaths-capped"), (unexposed, "exposure.none")):
        message = Message(key)
        for each, cells in flagged(flags):
            note(context, message, each, cells, "completion")
    return capped.copy(data=capped.variable | unexposed.variable).any("age")


def group_starts(deaths: Schedules) -> Array:
    """Returns, for each series and age, where its group begins. Groups that overlap become one."""
    return np.array([_group_starts(groups) for groups in deaths.groups])


@lru_cache(maxsize=256)
def _group_starts(groups: frozenset[Group]) -> Array:
    begins = np.ones(TOP, dtype=bool)
    for first, last in groups:
        begins[first + 1 : last + 1] = False
    return np.maximum.accumulate(np.where(begins, np.arange(TOP), 0.0))
