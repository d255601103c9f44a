"""Births and women at the ages of motherhood, noting only the completions that change a rate."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from pyrlt.data.completion import MissingData
from pyrlt.data.schedules import Step
from pyrlt.data.territory import year_end
from pyrlt.labelled import Labelled, labelled
from pyrlt.methods.arrays import Array
from pyrlt.methods.fertility.terms import MOTHER_AGES
from pyrlt.projection.context import Context
from pyrlt.projection.scope import years_by_age

YOUNGEST, OLDEST = MOTHER_AGES[0], MOTHER_AGES[-1]
USUAL_AGES = range(YOUNGEST + 1, OLDEST)  # offices often give no row beyond these


def by_cohort(context: Context) -> bool:
    return context.settings.fertility.age == "reached"


def exact_ages(context: Context, ages: xr.DataArray) -> xr.DataArray:
    """Returns how old the mothers of each age are, on average, when they give birth."""
    return ages + (0.0 if by_cohort(context) else 0.5)


def missing(context: Context, region: str, year: int) -> str | None:
    try:
        context.view.schedule("births_by_age", region, "total", year)
        for date in (year, year + 1):
            if context.view.schedule("population", region, "female", date).top <= OLDEST:
                return f"the women of {region} on 1 January {date} are not by single age up to {OLDEST}"
    except MissingData as error:
        return str(error)
    return None


def counted(context: Context, region: str, date: int) -> bool:
    """Says whether the women on 1 January are known at every age of motherhood."""
    place = ("population", region, "female", date)
    return context.view.covers(*place) and context.view.schedule(*place).top > OLDEST


def last_year_by_age(context: Context) -> int:
    """Returns the nation's last year with a schedule, or the base year if none is recent enough."""
    years = years_by_age(context.settings, context.scope.base)
    return next((year for year in years if not missing(context, context.scope.nation, year)), years[0])


def by_year(context: Context, regions: Sequence[str], years: Sequence[int]) -> Labelled:
    """Returns the `births`, and the women at the `start` and at the `end`; missing in a year that lacks any."""
    counts = np.full((3, len(regions), len(years), len(MOTHER_AGES)), np.nan)
    for r, region in enumerate(regions):
        for y, year in enumerate(years):
            if not missing(context, region, year):
                counts[:, r, y] = births(context, region, year), *women(context, region, year)
    by_name = zip(("births", "start", "end"), counts, strict=True)
    return {name: labelled(values, region=regions, year=years, age=MOTHER_AGES) for name, values in by_name}


def births(context: Context, region: str, year: int) -> Array:
    """Returns births by the mother's age. Younger and older mothers join the first and the last age."""
    counts = _counts(context, "births_by_age", region, "total", year, USUAL_AGES, by_cohort(context))
    return np.add.reduceat(counts, [0, *MOTHER_AGES[1:]])


def women(context: Context, region: str, year: int) -> tuple[Array, Array]:
    """Returns the women behind each of a year's rates, at its start and at its end.

    Those at the end stand for both, if the start was not counted.
    """
    first = year if counted(context, region, year) else year + 1
    in_january = range(YOUNGEST - 1, OLDEST) if by_cohort(context) else MOTHER_AGES
    tables = {year: "population", year + 1: year_end(context.view.dataset)}
    start, end = (
        _counts(context, tables[date], region, "female", date, ages)[ages]
        for date, ages in ((first, in_january), (year + 1, MOTHER_AGES))
    )
    return start, end


def _counts(
    context: Context, table: str, region: str, sex: str, year: int, ages: range, age_reached: bool = False
) -> Array:
    schedule = context.view.schedule(table, region, sex, year, age_reached)
    steps = (_within(context, table, step, ages, schedule.top) for step in schedule.steps)
    context.view.record(tuple(step for step in steps if step is not None))
    return schedule.counts


def _within(context: Context, table: str, step: Step, ages: range, top: int) -> Step | None:
    """Returns the step, if it touches these ages."""
    if step.rule == "open-age":
        return step if top in range(ages.stop) else None
    counts, key = context.view.counts(table), (step.region, step.sex, step.year)
    if counts is None or key not in counts.spans or step.rule not in ("absent-ages", "single-ages"):
        return step
    first, last, _, count = (column[counts.spans[key]] for column in counts.columns)
    age = np.arange(ages.start, ages.stop)
    within = (first[:, None] <= age) & (last[:, None] >= age)  # row x age
    if step.rule == "absent-ages":
        absent = int((~within.any(axis=0)).sum())
        return step._replace(cells=absent) if absent else None
    return step if within[(first < last) & (count > 0)].any() else None
