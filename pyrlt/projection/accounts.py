"""Net migration from the population accounts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyrlt.contract import Array
from pyrlt.data.ages import TOP
from pyrlt.data.anomalies.breaks import population_breaks
from pyrlt.data.territory import year_end
from pyrlt.engines.identity import of_regions, of_years
from pyrlt.languages import Message
from pyrlt.projection.context import Context
from pyrlt.projection.scope import BOTH_SEXES


class Accounts(NamedTuple):
    """All are missing in a year that a region's data do not cover, or that is a break."""

    net: Array  # region x year x sex x age reached
    per_head: Array  # region x year
    end: Array  # each cohort's people at the end of the year; 0 where the data give it no balance


def population_accounts(context: Context, regions: Sequence[str], years: Sequence[int]) -> Accounts:
    """Works out each cohort's net migration in each year, from the populations, births and deaths."""
    view, shape = context.view, (len(regions), len(years), len(BOTH_SEXES))
    start, end, deaths, lower = np.zeros((4, *shape, TOP + 1))
    births, top, known = np.zeros(shape), np.zeros(shape[:2]), np.zeros(shape[:2], dtype=bool)
    breaks = population_breaks(view.dataset)
    for r, y in np.ndindex(*shape[:2]):
        region, year = regions[r], years[y]
        needed = (("population", year), (year_end(view.dataset), year + 1), ("deaths", year))
        if not all(view.covers(table, region, sex, date) for table, date in needed for sex in BOTH_SEXES):
            continue
        if (region, year) in context.without_deaths:
            continue
        if year + 1 in breaks.get(region, ()):
            context.note_log.add("info", Message("accounts-break"), region, 1, [year])
            continue
        tops = []
        for s, sex in enumerate(BOTH_SEXES):
            first, last, died = (context.schedule(table, region, sex, date) for table, date in needed)
            start[r, y, s], end[r, y, s] = first.counts, last.counts
            deaths[r, y, s], lower[r, y, s] = died.counts, died.lower
            born = view.births(region, sex, year)
            births[r, y, s] = born.count
            view.record(born.steps if np.isfinite(born.count) else ())
            tops += [first.top, last.top, died.top]
        top[r, y], known[r, y] = min(tops), True
    counts = {"start": start, "end": end, "births": births, "deaths": deaths, "lower": lower, "top": top}
    found = context.run.require("net_migration", (of_regions(regions), of_years(years)), **counts)  # type: ignore[arg-type]
    counted = np.where(np.arange(TOP + 1) < top[..., None, None], end, 0.0)
    counted[np.isnan(births), 0] = 0
    net, counted = (np.where(known[..., None, None], values, np.nan) for values in (found["net"], counted))
    return Accounts(net, np.where(known, found["per_head"], np.nan), counted)
