"""Observed populations, as the cohort components need them."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import xarray as xr

from pyrlt.data.ages import TOP
from pyrlt.data.schedules import Schedule
from pyrlt.errors import InputError
from pyrlt.labelled import labelled
from pyrlt.languages import Message
from pyrlt.projection.context import Context
from pyrlt.projection.open_ages import old_people
from pyrlt.projection.scaling import scale_to_total
from pyrlt.projection.scope import AGES, BOTH_SEXES


def counted(context: Context, region: str, sex: str, year: int, table: str = "population") -> Schedule:
    """Returns the people on 31 December, who must be known to the last age."""
    schedule = context.schedule(table, region, sex, year + 1)
    if np.isnan(schedule.counts[schedule.top]):
        raise InputError(
            f"The population of {region} {sex} at the end of {year} stops at age {schedule.top - 1}. "
            f"Add a row for the age {schedule.top}+, with 0 if there is nobody."
        )
    return schedule


def people(context: Context, regions: Sequence[str], pattern: xr.DataArray | None = None) -> xr.DataArray:
    """Returns the base population by region, sex and age. With a `pattern`, an open group below 100 is spread.

    Under Kannisto's closure the nation's own people take the place of the pattern, where the data give them.
    """
    year = context.scope.base
    schedules = {key: counted(context, *key, year) for key in product(regions, BOTH_SEXES)}
    short: dict[tuple[str, int], list[str]] = {}  # the regions, by sex and open age
    for (region, sex), schedule in schedules.items():
        if schedule.top < TOP:
            short.setdefault((sex, schedule.top), []).append(region)
    by_sex = [[schedules[region, sex].counts for sex in BOTH_SEXES] for region in regions]
    counts = labelled(by_sex, region=regions, sex=BOTH_SEXES, age=AGES)
    if pattern is None or not short:
        return counts
    pattern = _national_pattern(context, pattern)
    for (sex, top), codes in short.items():
        group = {"sex": [sex], "age": slice(top, None)}
        total = counts.sel(region=codes, sex=[sex], age=top, drop=True).expand_dims(year=[year])
        spread = scale_to_total(context.run, pattern.sel(group), total)
        counts.loc[group | {"region": codes}] = spread.sel(year=year, drop=True)
        for code in codes:
            context.note_log.add("completion", Message("open-age.base"), code, TOP + 1 - top, [year])
    return counts


def _national_pattern(context: Context, stationary: xr.DataArray) -> xr.DataArray:
    """Returns the nation's people by sex and single age. Those of its open group are a stable population's."""
    if not context.settings.closure.in_projections.model.fits_open_group:
        return stationary
    stable, scope = old_people(context), context.scope
    tops = [counted(context, scope.nation, sex, scope.base).top for sex in BOTH_SEXES]
    top, nation = labelled(tops, sex=BOTH_SEXES), people(context, [scope.nation]).sel(region=scope.nation, drop=True)
    own = nation.where((nation["age"] < top) | (top == TOP), stable)
    return own.where(own.where(own["age"] >= top, 0).sum("age", skipna=False) > 0, stationary)
