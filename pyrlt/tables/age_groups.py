"""The age groups of a table that stays in them.

A group stands at its first age, whose `width` is its years. The width of its other ages is 0.
"""

from bisect import bisect
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
import xarray as xr

from pyrlt.context import Context
from pyrlt.data.ages import AGE, WIDTH
from pyrlt.data.dataset import Dataset
from pyrlt.data.layouts import FORMER, PEOPLE
from pyrlt.data.reported import Group
from pyrlt.languages import Message
from pyrlt.methods.arrays import Array
from pyrlt.methods.tables.terms import ABRIDGED_AGES
from pyrlt.methods.terms import INDICATORS
from pyrlt.reading.fields import OPEN
from pyrlt.settings import Settings
from pyrlt.tables.areas import Area
from pyrlt.tables.stages import Batch, flagged, note

_OF_RATES = ("deaths", *PEOPLE, FORMER)


def group_widths(groups: Sequence[frozenset[Group]], ages: str | tuple[int, ...]) -> Array:
    """Returns the widths under `central.ages` as series x age, from the groups that each series came in."""
    return np.array([_widths(each if ages == "data" else _first_ages(ages)) for each in groups])


def _first_ages(ages: str | tuple[int, ...]) -> tuple[int, ...]:
    return tuple(ABRIDGED_AGES) if isinstance(ages, str) else ages


@lru_cache(maxsize=256)
def _widths(groups: frozenset[Group] | tuple[int, ...]) -> Array:
    """Takes first ages, or reported groups. Any that overlap become one, since nothing finer is known."""
    begins = np.isin(AGE, groups) if isinstance(groups, tuple) else np.ones(WIDTH, dtype=bool)
    for first, last in () if isinstance(groups, tuple) else groups:
        begins[first + 1 : last + 1] = False
    starts = AGE[begins]
    return np.bincount(starts, np.diff(starts, append=starts[-1] + 1), WIDTH)


def reported_widths(groups: Sequence[frozenset[Group]], open_age: np.ndarray) -> Array:
    """Returns the widths of the data's own groups, of which the open one starts at `open_age`."""
    below = group_widths(groups, "data").clip(0, open_age[:, None] - AGE) * (open_age[:, None] > AGE)
    return below + (open_age[:, None] == AGE)


def stay_whole(groups: Iterable[Group], ages: str | tuple[int, ...]) -> bool:
    """Tells whether each closed group lies within one of a table's groups under `central.ages`."""
    if ages in ("single", "data"):
        return ages == "data"
    starts = _first_ages(ages)
    return all(bisect(starts, first) == bisect(starts, last) for first, last in groups if last != OPEN)


def needs_no_splitting(dataset: Dataset, settings: Settings, areas: Iterable[Area]) -> bool:
    """Tells whether the data have groups, and every table of a run would only add their parts up again."""
    conventions, tables = settings.central, [each for each in dataset.counts.values() if each.name in _OF_RATES]
    groups = {group for each in tables for group in each.groups}
    return (
        bool(groups)
        and stay_whole(groups, conventions.ages)
        and settings.tables.basis == "central"
        and all(area.method == "crude" for area in areas)
        and all(closure.model.keeps_groups for closure in settings.closure.variants)
        # These two need the Lexis triangles of single ages.
        and conventions.a0 != "lexis"
        and not any(each.by_age_reached for each in tables)
    )


def group_start(width: xr.DataArray, ages: xr.DataArray) -> xr.DataArray:
    """Returns the first age of the group in which each series' age lies."""
    age = width["age"].variable
    return ages.copy(data=(age * ((width.variable > 0) & (age <= ages.variable))).max("age").values)


def given_ex(table: xr.Dataset, closed: xr.Dataset) -> xr.DataArray:
    """Returns e by age, missing inside a group. The routines leave the next group's there."""
    return table["ex"].where(closed["width"] > 0) if closed.attrs["grouped"] else table["ex"]


def without_inner_ages(context: Context, batch: Batch) -> Batch:
    """Returns finished tables with no a(0) or e65 that their groups do not give."""
    if not batch.closed.attrs["grouped"]:
        return batch
    a0 = batch.crude.variables["a0"].where(batch.closed.variables["width"].isel(age=0) == 1)
    batch = replace(batch, crude=batch.crude.assign(a0=a0))
    lacking = batch.closed["width"].sel(age=INDICATORS["e65"], drop=True) == 0
    if not lacking.any():
        return batch
    for each, _ in flagged(lacking):
        note(context, Message("no-e65"), each, level="info")
    limits = batch.limits
    if limits:
        known = ~lacking | (limits["indicator"] != "e65")
        names = [name for name in limits if "indicator" in limits[name].dims]
        limits = limits.assign(
            {name: limits[name].where(known, "" if name == "vs_parent" else np.nan) for name in names}
        )
    return replace(batch, table=batch.table.assign(ex=given_ex(batch.table, batch.closed)), limits=limits)
