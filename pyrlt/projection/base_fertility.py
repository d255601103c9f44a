"""The base year's fertility with no curve fitted: the nation's as observed, and each region's from its parent's."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyrlt.data.territory import year_end
from pyrlt.engines.identity import of_regions, of_years
from pyrlt.languages import Message
from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.fertility.terms import MOTHER_AGES
from pyrlt.projection import mothers
from pyrlt.projection.context import Arguments, Context, positions
from pyrlt.projection.scope import BOTH_SEXES, generations

TREND_YEARS, POOLED_YEARS = 10, 5
PRIOR_BIRTHS = 50  # as if regions differed from their parents by about 14%


class Start(NamedTuple):
    rates: Array  # the last POOLED_YEARS x mother's age; missing in a year in which the nation has none
    source: str  # what the level rests on: "births-by-age", "births", "infants" or "parent"
    pooled: float
    ratio: float = np.nan  # to the parent


def national_start(context: Context) -> tuple[Start, Array]:
    """Returns the nation's rates up to the base year, and those observed by age in its last TREND_YEARS with any."""
    scope, options, run = context.scope, context.settings.fertility, context.run.require_by_position
    last = mothers.last_year_by_age(context)
    years = range(max(options.first_year or 0, last - TREND_YEARS + 1), last + 1)
    births, start, end = mothers.by_year(context, scope.nation, years)
    axes = (of_regions([scope.nation], "{} lately"),)
    found = run("fertility_rates", axes, years, births=births, start=start, end=end, min_births=options.min_births)
    history, pooled = found["rates"][0], found["pooled"][0, -1]
    rates = [np.full((POOLED_YEARS, len(MOTHER_AGES)), np.nan), history]
    if late := range(last + 1, scope.base + 1):
        counts: Arguments = {name: values[:, None] for name, values in _counts(context, scope.nation, late).items()}
        counts |= {"nation_births": [np.nan], "nation_infants": [np.nan], "prior": 0, "min_births": 0}
        scaled = run("borrow_fertility", (*axes, of_years(late)), reference=history[-1:], **counts)
        rates.append(scaled["rates"][0, :, 0])
        context.note_log.add("info", Message("schedule-scaled", last=last), scope.nation, len(late), late)
    source, pooled = ("births", 1) if late else ("births-by-age", pooled)
    return Start(np.concatenate(rates)[-POOLED_YEARS:], source, pooled), history


def regional_starts(context: Context, regions: Sequence[str], nation: Start) -> list[Start]:
    """Returns the regions' rates, worked out from the nation down through the regions between."""
    scope, hierarchy = context.scope, context.view.dataset.hierarchy
    years = range(scope.base - POOLED_YEARS + 1, scope.base + 1)
    shared: Arguments = {
        "nation_births": [_all_births(context, scope.nation, year) for year in years],
        "nation_infants": [_infants(context.aside(), scope.nation, year) for year in years],
        "prior": PRIOR_BIRTHS,
        "min_births": context.settings.fertility.min_births,
    }
    starts = {scope.nation: nation}
    for codes in generations(hierarchy, regions):
        counts = [_counts(context, code, years) for code in codes]
        inputs: Arguments = {name: [each[name] for each in counts] for name in counts[0]}
        inputs["reference"] = [starts[next(hierarchy.ancestors(code))].rates for code in codes]
        found = context.run.require_by_position("borrow_fertility", (of_regions(codes),), years, **inputs, **shared)
        for r, code in enumerate(codes):
            source = _source(counts[r]) if found["pooled"][r] else "parent"
            starts[code] = Start(found["rates"][r], source, found["pooled"][r], found["ratio"][r])
    return [starts[code] for code in regions]


def _counts(context: Context, region: str, years: range) -> Arrays:
    """Returns the women of each year, and the best that the data say of their births."""
    births, start, end = np.full((3, len(years), len(MOTHER_AGES)), np.nan)
    total, infants = np.full((2, len(years)), np.nan)
    for y, year in enumerate(years):
        if not mothers.counted(context, region, year + 1):
            continue
        start[y], end[y] = mothers.women(context, region, year)
        if context.view.covers("births_by_age", region, "total", year):
            births[y] = mothers.births(context, region, year)
        elif np.isnan((born := context.view.births(region, "total", year)).count):
            infants[y] = _infants(context, region, year)
        else:
            total[y] = born.count
            context.view.record(born.steps)
    return {"births": births, "start": start, "end": end, "total": total, "infants": infants}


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


def _source(counts: Arrays) -> str:
    """Names what the last year with any count has."""
    known = ~np.isnan([counts["births"][:, 0], counts["total"], counts["infants"]])
    return ("births-by-age", "births", "infants")[known[:, positions(known.any(axis=0))[-1]].argmax()]
