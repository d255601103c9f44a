"""The observed flows of migrants, and how they compare with the population accounts."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import xarray as xr

from pyrlt.data.completion import MissingData
from pyrlt.engines.engine import PythonEngine
from pyrlt.labelled import Labelled, labelled, labels_where, stacked
from pyrlt.languages import Message
from pyrlt.projection.accounts import population_accounts
from pyrlt.projection.context import Context
from pyrlt.projection.scope import AGES, BOTH_SEXES, FLOWS, flows_in

MIGRANTS = dict(zip(FLOWS, ("immigrants", "emigrants"), strict=True))
COMPARED_YEARS = 5
AGE_GROUPS = ((0, 14), (15, 39), (40, 64), (65, 74))  # above them the accounts are faded
# A contradiction is a yearly gap above all of these: a share of the group's people, of its migrants, and a count.
OF_PEOPLE, OF_MIGRANTS, LEAST_GAP = 0.001, 0.2, 50


def by_name(flows: xr.DataArray) -> Labelled:
    """Returns the `immigrants` and the `emigrants`, as routines and files have them."""
    return {name: flows.sel(flow=flow, drop=True) for flow, name in MIGRANTS.items()}


def by_flow(migrants: Labelled) -> xr.DataArray:
    return stacked("flow", {flow: migrants[name] for flow, name in MIGRANTS.items()})


def balance(flows: xr.DataArray) -> xr.DataArray:
    return flows.sel(flow="immigration", drop=True) - flows.sel(flow="emigration", drop=True)


def migration_years(context: Context) -> dict[str, range]:
    """Returns the nation's years, for each flow that has data and must run to the base year."""
    options, nation = context.settings.migration, context.scope.nation
    return {
        flow: context.unbroken_years("migration", options.first_year, partial(missing, context, flow, nation))
        for flow in flows_in(context.view.dataset)
        if options.needs_flows
    }


def recent_years(context: Context, count: int) -> range:
    """Returns so many years to the base year, less any before `migration.first_year`."""
    base = context.scope.base
    return range(max(base - count + 1, context.settings.migration.first_year or 0), base + 1)


def missing(context: Context, flow: str, region: str, year: int) -> str | None:
    try:
        for sex in BOTH_SEXES:
            context.view.schedule(flow, region, sex, year, age_reached=True)
    except MissingData as error:
        return str(error)
    return None


def flow_history(context: Context, flow: str, years: Sequence[int], base: xr.DataArray) -> Labelled:
    """Returns the outputs of the routine of that name, for the regions of the base population."""
    regions = base.get_index("region")
    schedules = [
        [[context.schedule(flow, r, sex, y, age_reached=True) for y in years] for sex in BOTH_SEXES] for r in regions
    ]
    counts = [[[year.counts for year in by_year] for by_year in by_sex] for by_sex in schedules]
    tops = [min(year.top for by_year in by_sex for year in by_year) for by_sex in schedules]
    return context.run.require(
        "flow_history",
        {"flow": flow},
        counts=labelled(counts, region=regions, sex=BOTH_SEXES, year=years, age=AGES),
        population=base,
        open_age=labelled(tops, region=regions),
    )


def national_flows(context: Context, years: Sequence[int], base: xr.DataArray) -> xr.DataArray:
    """Returns the observed flows, missing in a year without data. `base` has the nation as its one region."""
    nation = context.scope.nation
    counts = labelled(np.nan, region=[nation], flow=FLOWS, sex=BOTH_SEXES, year=years, age=AGES)
    for flow in flows_in(context.view.dataset):
        if known := [year for year in years if not missing(context, flow, nation, year)]:
            counts.loc[{"flow": flow, "year": known}] = flow_history(context, flow, known, base)["counts"]
    return counts


def national_balance(context: Context, years: Sequence[int]) -> xr.DataArray:
    """Returns the accounts' net migrants, and warns if no year has any."""
    net = population_accounts(context, [context.scope.nation], years).net
    if net.isnull().all():
        context.note_log.add("warning", Message("no-accounts"), context.scope.nation, len(years), years)
    return net


def reconcile(context: Context, flows: xr.DataArray, net: xr.DataArray) -> xr.DataArray:
    """Returns the flows, moved to have the balance `net` where that is known."""
    adjust = context.settings.migration.adjust
    return by_flow(context.run.require("reconcile_flows", **by_name(flows), net=net, adjust=adjust))


def note_contradictions(context: Context, base: xr.DataArray) -> None:
    """Warns of each broad age group in which the last years' flows are far from the accounts."""
    # Only a warning rests on this, so it is no matter for --strict or for the cross-check.
    aside, nation = context.aside().on(PythonEngine()), context.scope.nation
    years = recent_years(context, COMPARED_YEARS)
    flows, accounts = national_flows(aside, years, base), population_accounts(aside, [nation], years)
    known = labels_where((flows + accounts.net).notnull().all(["region", "flow", "sex", "age"]))
    if not known:
        return
    counts = xr.Dataset(by_name(flows) | {"net": accounts.net, "people": accounts.end})
    yearly = counts.where(accounts.end > 0, 0).sel(year=known).mean("year")
    for first, last in AGE_GROUPS:
        arrived, left, net, people = map(float, yearly.sel(age=slice(first, last)).sum().values())
        if abs(arrived - left - net) > max(OF_PEOPLE * people, OF_MIGRANTS * (arrived + left), LEAST_GAP):
            message = Message("flows-contradict", first=first, last=last, flows=arrived - left, accounts=net)
            context.note_log.add("warning", message, nation, len(known), known)
