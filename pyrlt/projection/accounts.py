"""Net migration from the population accounts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from pyrlt.data.anomalies.breaks import population_breaks
from pyrlt.data.territory import year_end
from pyrlt.labelled import Labelled, labelled, labels_where
from pyrlt.languages import Message
from pyrlt.projection.context import Context
from pyrlt.projection.scope import AGES, BOTH_SEXES
from pyrlt.projection.seams import REACH, find_seams


class Accounts(NamedTuple):
    """By region and year. All are missing in a year that a region's data do not cover, or that is a break or a seam."""

    net: xr.DataArray  # also by sex and age reached
    per_head: xr.DataArray
    end: xr.DataArray  # each cohort's people at the end of the year; 0 where the data give it no balance


def population_accounts(context: Context, regions: Sequence[str], years: Sequence[int]) -> Accounts:
    """Works out each cohort's net migration in each year, from the populations, births and deaths."""
    breaks, seams = population_breaks(context.view.dataset), _seams(context, years)
    usable = {region: [year for year in years if _covered(context, region, year)] for region in regions}
    for region, covered in usable.items():
        broken = [year for year in covered if year + 1 in breaks.get(region, ())]
        usable[region] = [year for year in covered if year not in (*broken, *seams)]
        for year in broken:
            context.note_log.add("info", Message("accounts-break"), region, 1, [year])
    if seams:
        context.note_log.add("info", Message("accounts-break.seam"), context.scope.nation, len(seams), seams)
    counts = account_counts(context, usable, years)
    found, age = context.run.require("net_migration", **counts), counts["end"]["age"]
    counted = counts["end"].where((age < counts["top"]) & ((age > 0) | counts["births"].notnull()), 0)
    known = labelled([[year in usable[region] for year in years] for region in regions], region=regions, year=years)
    return Accounts(found["net"].where(known), found["per_head"].where(known), counted.where(known))


def _seams(context: Context, years: Sequence[int]) -> list[int]:
    """Returns those of the years in which the nation's estimates were revised. The regions' were revised with them."""
    aside, nation = context.aside(), context.scope.nation
    around = range(min(years) - REACH, min(max(years) + REACH, context.scope.base) + 1)
    counts = account_counts(aside, {nation: [year for year in around if _covered(aside, nation, year)]}, around)
    seams = find_seams(**{name: counts[name].sel(region=nation) for name in counts if name != "births"})
    return [year for year in labels_where(seams) if year in years]


def _needed(context: Context, year: int) -> tuple[tuple[str, int], ...]:
    return ("population", year), (year_end(context.view.dataset), year + 1), ("deaths", year)


def _covered(context: Context, region: str, year: int) -> bool:
    """Says whether the data have the deaths, and the people at both ends."""
    places = ((table, region, sex, date) for table, date in _needed(context, year) for sex in BOTH_SEXES)
    return all(context.view.covers(*place) for place in places) and (region, year) not in context.without_deaths


def account_counts(context: Context, usable: dict[str, list[int]], years: Sequence[int]) -> Labelled:
    """Returns the inputs of `net_migration`. `usable` has each region's years, and they are 0 in any other."""
    view, shape = context.view, (len(usable), len(years), len(BOTH_SEXES))
    by_age = {name: np.zeros((*shape, len(AGES))) for name in ("start", "end", "deaths", "lower")}
    births, top = np.zeros(shape), np.zeros(shape)
    for r, region in enumerate(usable):
        for year in usable[region]:
            for s, sex in enumerate(BOTH_SEXES):
                start, end, died = (context.schedule(table, region, sex, at) for table, at in _needed(context, year))
                born, cell = view.births(region, sex, year), (r, years.index(year), s)
                view.record(born.steps if np.isfinite(born.count) else ())
                births[cell], top[cell] = born.count, min(start.top, end.top, died.top)
                for name, counts in zip(by_age, (start.counts, end.counts, died.counts, died.lower), strict=True):
                    by_age[name][cell] = counts
    labels = {"region": list(usable), "year": years, "sex": BOTH_SEXES}
    found = {name: labelled(counts, **labels, age=AGES) for name, counts in by_age.items()}
    return found | {"births": labelled(births, **labels), "top": labelled(top, **labels).min("sex")}
