"""Net migration from the population accounts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyrlt.data.ages import TOP
from pyrlt.data.anomalies.breaks import population_breaks
from pyrlt.data.territory import year_end
from pyrlt.engines.identity import of_regions, of_years
from pyrlt.languages import Message
from pyrlt.methods.arrays import Array, Arrays
from pyrlt.projection.context import Context
from pyrlt.projection.scope import BOTH_SEXES
from pyrlt.projection.seams import REACH, find_seams


class Accounts(NamedTuple):
    """All are missing in a year that a region's data do not cover, or that is a break or a seam."""

    net: Array  # region x year x sex x age reached
    per_head: Array  # region x year
    end: Array  # each cohort's people at the end of the year; 0 where the data give it no balance


def population_accounts(context: Context, regions: Sequence[str], years: Sequence[int]) -> Accounts:
    """Works out each cohort's net migration in each year, from the populations, births and deaths."""
    breaks, seams = population_breaks(context.view.dataset), _seams(context, years)
    usable = _covered(context, regions, years)
    for r, y in np.argwhere(usable).tolist():
        if years[y] + 1 in breaks.get(regions[r], ()):
            usable[r, y] = False
            context.note_log.add("info", Message("accounts-break"), regions[r], 1, [years[y]])
    if seams:
        usable[:, np.isin(years, seams)] = False
        context.note_log.add("info", Message("accounts-break.seam"), context.scope.nation, len(seams), seams)
    counts = _counts(context, regions, years, usable)
    found = context.run.require_by_position(
        "net_migration", (of_regions(regions), of_years(years)), None, remedy=None, **counts
    )
    counted = np.where(np.arange(TOP + 1) < counts["top"][..., None, None], counts["end"], 0.0)
    counted[np.isnan(counts["births"]), 0] = 0
    net, counted = (np.where(usable[..., None, None], values, np.nan) for values in (found["net"], counted))
    return Accounts(net, np.where(usable, found["per_head"], np.nan), counted)


def _seams(context: Context, years: Sequence[int]) -> list[int]:
    """Returns those of the years in which the nation's estimates were revised. The regions' were revised with them."""
    aside, nation = context.aside(), [context.scope.nation]
    around = range(min(years) - REACH, min(max(years) + REACH, context.scope.base) + 1)
    counts = _counts(aside, nation, around, _covered(aside, nation, around))
    seams = find_seams(**{name: counts[name][0] for name in ("start", "end", "deaths", "lower", "top")})
    return [year for year, is_seam in zip(around, seams, strict=True) if is_seam and year in years]


def _needed(context: Context, year: int) -> tuple[tuple[str, int], ...]:
    return ("population", year), (year_end(context.view.dataset), year + 1), ("deaths", year)


def _covered(context: Context, regions: Sequence[str], years: Sequence[int]) -> np.ndarray:
    """Returns region x year: whether the data have the deaths, and the people at both ends."""

    def covered(region: str, year: int) -> bool:
        has_all = all(
            context.view.covers(table, region, sex, date)
            for table, date in _needed(context, year)
            for sex in BOTH_SEXES
        )
        return has_all and (region, year) not in context.without_deaths

    return np.array([[covered(region, year) for year in years] for region in regions], dtype=bool)


def _counts(context: Context, regions: Sequence[str], years: Sequence[int], usable: np.ndarray) -> Arrays:
    """Returns the inputs of `net_migration`, which are 0 in a year that is not usable."""
    view, shape = context.view, (*usable.shape, len(BOTH_SEXES))
    start, end, deaths, lower = np.zeros((4, *shape, TOP + 1))
    births, top = np.zeros(shape), np.zeros(usable.shape)
    for r, y in np.argwhere(usable).tolist():
        region, year, tops = regions[r], years[y], []
        for s, sex in enumerate(BOTH_SEXES):
            first, last, died = (context.schedule(table, region, sex, date) for table, date in _needed(context, year))
            start[r, y, s], end[r, y, s] = first.counts, last.counts
            deaths[r, y, s], lower[r, y, s] = died.counts, died.lower
            born = view.births(region, sex, year)
            births[r, y, s] = born.count
            view.record(born.steps if np.isfinite(born.count) else ())
            tops += [first.top, last.top, died.top]
        top[r, y] = min(tops)
    return {"start": start, "end": end, "births": births, "deaths": deaths, "lower": lower, "top": top}
