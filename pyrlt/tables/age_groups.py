"""The age groups of a table that stays in them.

A group stands at its first age, whose `width` is its years. The width of its other ages is 0.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
import xarray as xr

from pyrlt.context import Context
from pyrlt.data.ages import AGE, WIDTH
from pyrlt.data.reported import Group
from pyrlt.languages import Message
from pyrlt.methods.arrays import Array
from pyrlt.methods.tables.terms import ABRIDGED_AGES
from pyrlt.methods.terms import INDICATORS
from pyrlt.tables.intervals import expectancies
from pyrlt.tables.stages import Batch, flagged, note


def group_widths(groups: Sequence[frozenset[Group]], ages: str) -> Array:
    """Returns the widths under `central.ages` as series x age, from the groups that each series came in."""
    return np.array([_widths(each if ages == "data" else None) for each in groups])


@lru_cache(maxsize=256)
def _widths(groups: frozenset[Group] | None) -> Array:
    """Reported groups that overlap become one, since nothing finer is known without splitting them."""
    begins = np.isin(AGE, ABRIDGED_AGES) if groups is None else np.ones(WIDTH, dtype=bool)
    for first, last in groups or ():
        begins[first + 1 : last + 1] = False
    starts = AGE[begins]
    return np.bincount(starts, np.diff(starts, append=starts[-1] + 1), WIDTH)


def group_start(width: xr.DataArray, ages: xr.DataArray) -> xr.DataArray:
    """Returns the first age of the group in which each series' age lies."""
    age = width["age"].variable
    return ages.copy(data=(age * ((width.variable > 0) & (age <= ages.variable))).max("age").values)


def at_group_starts(figures: xr.DataArray, closed: xr.Dataset) -> xr.DataArray:
    """Returns figures by age or by indicator, missing inside a group. The routines leave the next group's there."""
    if not closed.attrs["grouped"]:
        return figures
    width = expectancies(closed["width"]) if "indicator" in figures.dims else closed["width"]
    return figures.copy(data=figures.variable.where(width.variable > 0))


def note_no_e65(context: Context, batch: Batch) -> None:
    age, message = INDICATORS["e65"], Message("no-e65")
    for each, _ in flagged(batch.closed["width"].sel(age=age) == 0) if batch.closed.attrs["grouped"] else ():
        note(context, message, each, level="info")


def without_inner_ages(batch: Batch) -> Batch:
    """Returns finished tables with no e65 or a(0) that their groups do not give."""
    closed, crude, limits = batch.closed, batch.crude, batch.limits
    if not closed.attrs["grouped"]:
        return batch
    limits = limits.assign({name: at_group_starts(limits[name], closed) for name in limits if name != "vs_parent"})
    if "vs_parent" in limits:
        limits["vs_parent"] = limits["vs_parent"].where(limits["lower"].notnull(), "")
    table = batch.table.assign(ex=at_group_starts(batch.table["ex"], closed))
    crude = crude.assign(a0=crude.variables["a0"].where(closed.variables["width"].isel(age=0) == 1))
    return replace(batch, crude=crude, table=table, limits=limits)
