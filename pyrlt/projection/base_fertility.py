"""The base year's fertility with no curve fitted: the nation's as observed, and each region's from its parent's.

A start has, by region, the `rates` of the last POOLED_YEARS, which are missing in a year in which the nation has none;
the `source` that their level rests on; how many years were `pooled`; and the `ratio` to the parent.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from pyrlt.data.territory import year_end
from pyrlt.labelled import Labelled, joined, labelled, stacked
from pyrlt.languages import Message
from pyrlt.methods.fertility.terms import MOTHER_AGES
from pyrlt.projection import mothers
from pyrlt.projection.context import Arguments, Context
from pyrlt.projection.scope import BOTH_SEXES, generations

TREND_YEARS, POOLED_YEARS = 10, 5
PRIOR_BIRTHS = 50  # as if regions differed from their parents by about 14%


def national_start(context: Context) -> tuple[xr.Dataset, xr.DataArray]:
    """Returns the nation's start, and the rates observed by age in its last TREND_YEARS with any."""
    scope, options, run = context.scope, context.settings.fertility, context.run.require
    last = mothers.last_year_by_age(context)
    years = range(max(options.first_year or 0, last - TREND_YEARS + 1), last + 1)
    found = run("fertility_rates", **mothers.by_year(context, [scope.nation], years), min_births=options.min_births)
    history, source, pooled = found["rates"], "births-by-age", found["pooled"].sel(year=last).item()
    rates, late = [history], range(last + 1, scope.base + 1)
    for year in late:
        alone: Arguments = {"nation_births": np.nan, "nation_infants": np.nan, "prior": 0, "min_births": 0}
        reference = history.sel(year=[last]).assign_coords(year=[year])
        counts = _counts(context, [scope.nation], [year])
        rates.append(run("borrow_fertility", {"period": str(year)}, reference=reference, **counts, **alone)["rates"])
    if late:
        context.note_log.add("info", Message("schedule-scaled", last=last), scope.nation, len(late), late)
        source, pooled = "births", 1
    described = {"source": source, "pooled": pooled, "ratio": np.nan}
    start = xr.Dataset({name: labelled(value, region=[scope.nation]) for name, value in described.items()})
    start["rates"] = joined("year", rates).reindex(year=range(scope.base - POOLED_YEARS + 1, scope.base + 1))
    return start, history.sel(region=scope.nation, drop=True)


def with_regional_starts(context: Context, regions: Sequence[str], starts: xr.Dataset) -> xr.Dataset:
    """Adds the regions' starts to the nation's, working down through the regions between."""
    scope, hierarchy, years = context.scope, context.view.dataset.hierarchy, starts["year"].values.tolist()
    shared: Arguments = {
        "nation_births": [_all_births(context, scope.nation, year) for year in years],
        "nation_infants": [_infants(context.aside(), scope.nation, year) for year in years],
        "prior": PRIOR_BIRTHS,
        "min_births": context.settings.fertility.min_births,
    }
    for codes in generations(hierarchy, regions):
        counts, parents = _counts(context, codes, years), [next(hierarchy.ancestors(code)) for code in codes]
        reference = starts["rates"].sel(region=parents).assign_coords(region=codes)
        found = xr.Dataset(context.run.require("borrow_fertility", reference=reference, **counts, **shared))
        found["source"] = _source(counts).where(found["pooled"] != 0, "parent")
        starts = xr.concat([starts, found.drop_vars("status")], "region", join="exact")
    return starts


def _counts(context: Context, regions: Sequence[str], years: Sequence[int]) -> Labelled:
    """Returns the women of each year, and the best that the data say of their births."""
    births, start, end = np.full((3, len(regions), len(years), len(MOTHER_AGES)), np.nan)
    total, infants = np.full((2, len(regions), len(years)), np.nan)
    for r, y in np.ndindex(*total.shape):
        region, year = regions[r], years[y]
        if not mothers.counted(context, region, year + 1):
            continue
        start[r, y], end[r, y] = mothers.women(context, region, year)
        if context.view.covers("births_by_age", region, "total", year):
            births[r, y] = mothers.births(context, region, year)
        elif np.isnan((born := context.view.births(region, "total", year)).count):
            infants[r, y] = _infants(context, region, year)
        else:
            total[r, y] = born.count
            context.view.record(born.steps)
    by_age, all_ages = {"births": births, "start": start, "end": end}, {"total": total, "infants": infants}
    found = {name: labelled(values, region=regions, year=years, age=MOTHER_AGES) for name, values in by_age.items()}
    return found | {name: labelled(values, region=regions, year=years) for name, values in all_ages.items()}


def _all_births(context: Context, region: str, year: int) -> float:
    if context.view.covers("births_by_age", region, "total", year):
        return float(context.view.schedule("births_by_age", region, "total", year).counts.sum())
    return context.view.births(region, "total", year).count


def _infants(context: Context, region: str, year: int) -> float:
    if not all(context.view.covers("population", region, sex, year + 1) for sex in BOTH_SEXES):
        return np.nan
    return sum(
        float(context.schedule(year_end(context.view.dataset), region, sex, year + 1).counts[0]) for sex in BOTH_SEXES
    )


def _source(counts: Labelled) -> xr.DataArray:
    """Names what each region's last year with any count has. No year has two kinds."""
    by_age = counts["births"].sel(age=mothers.YOUNGEST, drop=True)
    kinds = stacked("source", {"births-by-age": by_age, "births": counts["total"], "infants": counts["infants"]})
    return (kinds.notnull() * kinds["year"]).max("year").idxmax("source")
