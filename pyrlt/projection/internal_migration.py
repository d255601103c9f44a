"""Moves between regions, from what the last years leave unexplained."""

import numpy as np

from pyrlt.data.ages import TOP
from pyrlt.data.territory import year_end
from pyrlt.engines.identity import of_regions
from pyrlt.errors import InputError
from pyrlt.methods.arrays import Array
from pyrlt.projection.context import Context
from pyrlt.projection.flows import missing
from pyrlt.projection.people import people
from pyrlt.projection.scope import BOTH_SEXES, FLOWS, flows_in

YEARS, PENALTY = 5, 100


def residual_years(context: Context) -> list[int]:
    last = context.scope.base
    if "births" not in context.view.dataset.counts:
        raise InputError('migration.internal = "residual" needs births.csv, which is missing. Add it, or use "none".')
    years = [year for year in range(last - YEARS + 1, last + 1) if _observed(context, year)]
    if not years:
        raise InputError(
            f'migration.internal = "residual" needs the births of every region, and its deaths and populations by '
            f'single age to 100+, in one of the {YEARS} years to {last}. Add them, or use "none".'
        )
    return years


def internal_rates(context: Context, base: Array) -> Array:
    """Returns the rates of moving, as region x sex x age. `base` is the regions' base population."""
    regions, years = context.scope.regions, residual_years(context)
    deaths = [[[context.schedule("deaths", r, sex, year) for year in years] for sex in BOTH_SEXES] for r in regions]
    births = [[[context.view.births(r, sex, year) for year in years] for sex in BOTH_SEXES] for r in regions]
    context.view.record(
        tuple(step for by_sex in births for by_year in by_sex for each in by_year for step in each.steps)
    )
    return context.run.require_by_position(
        "residual_migration",
        (of_regions(regions),),
        years,
        start=np.stack([people(context, regions, year - 1) for year in years], axis=2),
        end=np.stack([people(context, regions, year, table=year_end(context.view.dataset)) for year in years], axis=2),
        births=[[[each.count for each in by_year] for by_year in by_sex] for by_sex in births],
        deaths=[[[each.counts for each in by_year] for by_year in by_sex] for by_sex in deaths],
        lower=[[[each.lower for each in by_year] for by_year in by_sex] for by_sex in deaths],
        international=np.stack([_international(context, year, base) for year in years], axis=2),
        penalty=PENALTY,
    )["rate"]


def _observed(context: Context, year: int) -> bool:
    view, needed = context.view, (("deaths", year), ("population", year), ("population", year + 1))
    return all(
        not np.isnan(view.births(region, sex, year).count)
        and all(view.covers(t, region, sex, y) and view.schedule(t, region, sex, y).top == TOP for t, y in needed)
        for region in context.scope.regions
        for sex in BOTH_SEXES
    )


def _international(context: Context, year: int, base: Array) -> Array:
    """Returns net migrants as the projection would have given them: the regions' own, or the nation's by population."""
    scope, net = context.scope, np.zeros(base.shape)
    for flow, sign in zip(FLOWS, (1, -1), strict=True):
        if flow not in flows_in(context.view.dataset) or missing(context, flow, scope.nation, year):
            continue
        own = not any(missing(context, flow, region, year) for region in scope.regions)
        regions = scope.regions if own else scope.units[:1]
        schedules = [[context.schedule(flow, r, sex, year, age_reached=True) for sex in BOTH_SEXES] for r in regions]
        counts = context.run.require_by_position(
            "flow_history",
            ([f"{flow} {year}"], of_regions(regions)),
            [year],
            counts=[[[each.counts] for each in by_sex] for by_sex in schedules],
            population=base if own else base.sum(axis=0),
            open_age=[min(each.top for each in by_sex) for by_sex in schedules],
        )["mean"][0]
        if not own:
            weight = np.repeat(base.sum(axis=(1, 2))[:, None], counts.size, axis=1)
            axes, free = ([f"{flow} {year}"],), np.zeros(len(base))
            counts = context.run.require_by_position(
                "share_out", axes, total=counts.ravel(), weight=weight, fixed=free
            )["parts"]
        net += sign * counts.reshape(base.shape)
    return net
