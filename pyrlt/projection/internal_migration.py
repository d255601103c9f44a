"""Moves between regions, from what the last years leave unexplained."""

from itertools import product

import numpy as np
import xarray as xr

from pyrlt.data.ages import TOP
from pyrlt.data.territory import year_end
from pyrlt.errors import InputError
from pyrlt.labelled import stacked
from pyrlt.projection.accounts import account_counts
from pyrlt.projection.context import Context
from pyrlt.projection.flows import flow_history, missing
from pyrlt.projection.people import counted
from pyrlt.projection.scaling import share_out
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


def internal_rates(context: Context, base: xr.DataArray) -> xr.DataArray:
    """Returns the rates of moving, by region, sex and age. `base` is the regions' base population."""
    years = residual_years(context)
    for region, sex, year in product(context.scope.regions, BOTH_SEXES, years):
        counted(context, region, sex, year - 1)
        counted(context, region, sex, year, year_end(context.view.dataset))
    counts = account_counts(context, dict.fromkeys(context.scope.regions, years), years)
    del counts["top"]  # these years have single ages throughout
    abroad = stacked("year", {year: _international(context, year, base) for year in years})
    return context.run.require("residual_migration", **counts, international=abroad, penalty=PENALTY)["rate"]


def _observed(context: Context, year: int) -> bool:
    view, needed = context.view, (("deaths", year), ("population", year), ("population", year + 1))
    return all(
        not np.isnan(view.births(region, sex, year).count)
        and all(view.covers(t, region, sex, y) and view.schedule(t, region, sex, y).top == TOP for t, y in needed)
        for region in context.scope.regions
        for sex in BOTH_SEXES
    )


def _international(context: Context, year: int, base: xr.DataArray) -> xr.DataArray:
    """Returns net migrants as the projection would have given them: the regions' own, or the nation's by population."""
    scope, net = context.scope, xr.zeros_like(base)
    for flow, sign in zip(FLOWS, (1, -1), strict=True):
        if flow not in flows_in(context.view.dataset) or missing(context, flow, scope.nation, year):
            continue
        if any(missing(context, flow, region, year) for region in scope.regions):
            national = flow_history(context, flow, [year], base.sum("region").expand_dims(region=[scope.nation]))
            net += sign * share_out(
                context.run, national["mean"].squeeze("region", drop=True), base.sum(["sex", "age"])
            )
        else:
            net += sign * flow_history(context, flow, [year], base)["mean"]
    return net
