"""The observed flows of migrants, and how they compare with the population accounts."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pyrlt.data.completion import MissingData
from pyrlt.engines.engine import PythonEngine
from pyrlt.engines.identity import Axes, of_regions, of_years
from pyrlt.languages import Message
from pyrlt.methods.arrays import Array, Arrays
from pyrlt.projection.accounts import population_accounts
from pyrlt.projection.context import Context
from pyrlt.projection.scope import BOTH_SEXES, FLOWS, flows_in

COMPARED_YEARS = 5
AGE_GROUPS = ((0, 14), (15, 39), (40, 64), (65, 74))  # above them the accounts are faded
# A contradiction is a yearly gap above all of these: a share of the group's people, of its migrants, and a count.
OF_PEOPLE, OF_MIGRANTS, LEAST_GAP = 0.001, 0.2, 50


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


def flow_history(context: Context, flow: str, regions: Sequence[str], years: Sequence[int], base: Array) -> Arrays:
    """Returns the outputs of the routine of that name, by region."""
    schedules = [
        [[context.schedule(flow, r, sex, y, age_reached=True) for y in years] for sex in BOTH_SEXES] for r in regions
    ]
    history = context.run.require_by_position(
        "flow_history",
        ([flow], of_regions(regions)),
        years,
        counts=[[[year.counts for year in by_year] for by_year in by_sex] for by_sex in schedules],
        population=base,
        open_age=[min(year.top for by_year in by_sex for year in by_year) for by_sex in schedules],
    )
    return {name: values[0] for name, values in history.items()}


def national_flows(context: Context, years: Sequence[int], base: Array) -> Array:
    """Returns flow x year x sex x age, missing in a year without data. `base` is the nation's population."""
    nation, counts = context.scope.nation, np.full((len(FLOWS), len(years), *base.shape), np.nan)
    for flow in flows_in(context.view.dataset):
        if known := [y for y, year in enumerate(years) if not missing(context, flow, nation, year)]:
            history = flow_history(context, flow, [nation], [years[y] for y in known], base)
            counts[FLOWS.index(flow), known] = history["counts"][0].swapaxes(0, 1)
    return counts


def national_balance(context: Context, years: Sequence[int]) -> Array:
    """Returns the accounts' net migrants as year x sex x age, and warns if no year has any."""
    net = population_accounts(context, [context.scope.nation], years).net[0]
    if np.isnan(net).all():
        context.note_log.add("warning", Message("no-accounts"), context.scope.nation, len(years), years)
    return net


def reconcile(context: Context, years: Sequence[int], flows: Array, net: Array) -> Array:
    """Returns the nation's flows (flow x year x sex x age), moved to have the balance `net` where that is known."""
    axes: Axes = (of_regions([context.scope.nation]), of_years(years))
    found = context.run.require_by_position(
        "reconcile_flows",
        axes,
        immigrants=flows[0],
        emigrants=flows[1],
        net=net,
        adjust=context.settings.migration.adjust,
    )
    return np.concatenate([found["immigrants"], found["emigrants"]])


def note_contradictions(context: Context, base: Array) -> None:
    """Warns of each broad age group in which the last years' flows are far from the accounts."""
    # Only a warning rests on this, so it is no matter for --strict or for the cross-check.
    aside, nation = replace(context.aside(), engine=PythonEngine()), context.scope.nation
    years = recent_years(context, COMPARED_YEARS)
    flows, accounts = national_flows(aside, years, base), population_accounts(aside, [nation], years)
    known = ~np.isnan(flows.sum(axis=0) + accounts.net[0]).any(axis=(1, 2))
    if not known.any():
        return
    counted = accounts.end[0, known] > 0
    arrived, left, net, people = (
        (values * counted).sum(axis=1).mean(axis=0)
        for values in (*flows[:, known], accounts.net[0, known], accounts.end[0, known])
    )
    for first, last in AGE_GROUPS:
        ages = slice(first, last + 1)
        by_flows, by_accounts = float((arrived - left)[ages].sum()), float(net[ages].sum())
        margin = max(OF_PEOPLE * people[ages].sum(), OF_MIGRANTS * (arrived + left)[ages].sum(), LEAST_GAP)
        if abs(by_flows - by_accounts) > margin:
            message = Message("flows-contradict", first=first, last=last, flows=by_flows, accounts=by_accounts)
            context.note_log.add("warning", message, nation, int(known.sum()), np.array(years)[known].tolist())
