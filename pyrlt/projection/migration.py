"""Projected international migration of the nation and its regions."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from pyrlt.data.ages import TOP
from pyrlt.labelled import Labelled, joined, labelled, labels_where
from pyrlt.languages import Message
from pyrlt.output.compact import to_compact_frame
from pyrlt.projection.cohorts import by_age_reached
from pyrlt.projection.context import Context
from pyrlt.projection.diagnostics import note_crossing
from pyrlt.projection.flows import (
    balance,
    by_flow,
    by_name,
    flow_history,
    migration_years,
    missing,
    national_balance,
    national_flows,
    note_contradictions,
    reconcile,
)
from pyrlt.projection.hypotheses import directions, holding, with_constant
from pyrlt.projection.moves.rates import rates_of_moving, with_own_balance
from pyrlt.projection.people import people
from pyrlt.projection.regional_moves import moving_rates
from pyrlt.projection.reverting import reverting_flows
from pyrlt.projection.scaling import scale_to_total, share_out
from pyrlt.projection.scope import AGES, BOTH_SEXES, FLOWS
from pyrlt.settings.projection import FlowTargets

FEWEST_YEARS, FEWEST_MIGRANTS = 5, 100
COHORTS = ("sex", "age")


class Migration(NamedTuple):
    flows: xr.DataArray  # by hypothesis, region, flow, year, sex and age reached
    moves: xr.DataArray | None = None  # rates of moving between regions, by region, year, sex and age reached
    held_moves: xr.DataArray | None = None  # the same under the hypothesis constant, where they do not fade
    as_rates: xr.DataArray | None = None  # by hypothesis and region: whether the emigrants follow their cohorts
    proportions: xr.DataArray | None = None  # net migrants per person, by hypothesis, region, year, sex and age
    between: Mapping[str, Any] | None = None  # the outputs of rates_of_moving, from the table of moves


def model_migration(context: Context) -> Migration:
    """Forecasts the flows of each hypothesis. The constant one has the mean of the last years."""
    migration = _forecast_migration(context)
    if "migration" not in context.scope.held:
        return migration
    constant = _forecast_migration(holding(context, "migration")).flows.sel(hypothesis="central", drop=True)
    return migration._replace(flows=with_constant(migration.flows, constant))


def _forecast_migration(context: Context) -> Migration:
    """Forecasts the nation's flows, corrects their totals to the targets, and shares them among the regions."""
    scope, options = context.scope, context.settings.migration
    base, observed = people(context, scope.units), migration_years(context)
    nation, targets = base.sel(region=[scope.nation]), _targets(context, [scope.nation])
    if options.source == "flows":
        note_contradictions(context, nation)
        for flow in (flow for flow in FLOWS if flow not in observed):
            context.note_log.add("warning", Message("no-migration", flow=Message(f"projected.{flow}")))
    # The product-ratio model takes logarithms of each flow, which a balance alone does not give.
    if options.model == "product-ratio" and (options.source == "flows" or len(observed) == len(FLOWS)):
        pattern, sigma = _product_ratio(context, observed, nation)
        central = _corrected(context, pattern.sum(COHORTS), targets.sel(hypothesis="central"), sigma)
        totals = _corrected(context, central, targets, sigma, directions(context, "migration"))
    else:
        pattern = reverting_flows(context, nation, targets)
        totals = pattern.sum(COHORTS)
    if not scope.regions:
        return Migration(scale_to_total(context.run, pattern, totals))
    national = (values.sel(region=scope.nation, drop=True) for values in (pattern, totals))
    flows = _with_regions(context, observed, base.drop_sel(region=scope.nation), *national)
    if options.internal != "moves" or not options.uses_regional_accounts:
        return Migration(flows)
    between, free = rates_of_moving(context), [code for code in scope.regions if not options.region_targets.get(code)]
    return Migration(with_own_balance(context, flows, base, between["net"], free), between=between)


def _with_regions(
    context: Context, observed: Mapping[str, range], base: xr.DataArray, pattern: xr.DataArray, national: xr.DataArray
) -> xr.DataArray:
    """Returns the flows of the nation and the regions, from the nation's totals and their pattern by sex and age."""
    scope, options, run = context.scope, context.settings.migration, context.run
    top_down, by_cohort = context.settings.projection.consistency == "top-down", options.uses_regional_accounts
    if by_cohort:
        own = share_out(run, pattern, by_age_reached(base).where(base["age"] > 0, base))
        weights = own.sum(COHORTS)
        if options.region_targets:
            # With the nation's ages, a region that has a target never takes more of a cohort than the nation has.
            own = own.where(~_has_target(context).drop_sel(region=scope.nation), pattern)
        pattern = joined("region", [pattern.expand_dims(region=[scope.nation]), own])
    else:
        weights = _weights(context, observed, base)
    regional = _regional_totals(context, national, weights)
    national = regional.sum("region") if scope.with_population and not top_down else national
    flows = scale_to_total(run, pattern, joined("region", [national.expand_dims(region=[scope.nation]), regional]))
    if by_cohort and options.region_targets and top_down:
        # The regions without a target share what the others leave of each cohort.
        regions = {"region": list(scope.regions)}
        fixed = _has_target(context).sel(regions)
        flows.loc[regions] = share_out(run, flows.sel(region=scope.nation), flows.sel(regions), fixed)
    return flows


def with_rates(context: Context, migration: Migration) -> Migration:
    """Adds what the settings make a rate of those who are there: the emigrants, and the regions' own moves."""
    scope, options, as_rates = context.scope, context.settings.migration, None
    if options.emigration == "rates" and migration.as_rates is not None:
        as_rates = migration.as_rates
    elif options.emigration == "rates":
        counts = _has_target(context).sel(flow="emigration", drop=True)
        counts = counts.reindex(hypothesis=migration.flows["hypothesis"], fill_value=False)
        for region in labels_where(counts.any("hypothesis")):
            context.note_log.add("info", Message("emigrants-as-counts"), region)
        as_rates = ~(counts | counts.sel(region=scope.nation, drop=True))
    moves = moving_rates(context) if scope.regions and options.internal == "accounts" else None
    if scope.regions and options.internal == "moves" and migration.between is None:
        migration = migration._replace(between=rates_of_moving(context))
    if moves is not None and "migration" in scope.held:
        migration = migration._replace(held_moves=moving_rates(holding(context, "migration")))
    return migration._replace(moves=moves, as_rates=as_rates)


def _targets(context: Context, regions: Sequence[str]) -> xr.DataArray:
    """Returns the targets for each flow and for net migration, missing where there is none."""
    scope, options = context.scope, context.settings.migration
    given = [options.targets if code == scope.nation else options.region_targets.get(code, {}) for code in regions]
    names = scope.hypotheses["migration"]
    values = [[[context.by_year(each) for _, each in own.get(h, FlowTargets())] for own in given] for h in names]
    return labelled(values, hypothesis=names, region=regions, target=FlowTargets.model_fields, year=scope.years)


def _flows_set(targets: xr.DataArray) -> xr.DataArray:
    """Says which flows the targets set. A net target sets both."""
    has = targets.notnull().any("year").rename(target="flow")
    return has.sel(flow=list(FLOWS)) | has.sel(flow="net", drop=True)


def _has_target(context: Context) -> xr.DataArray:
    """Says whether a target of the hypothesis, or of the central one, sets a region's flow."""
    own = _flows_set(_targets(context, context.scope.units))
    return own | own.sel(hypothesis="central", drop=True)


def _product_ratio(
    context: Context, observed: Mapping[str, range], base: xr.DataArray
) -> tuple[xr.DataArray, xr.DataArray]:
    """Returns the nation's central flows, and each one's sigma."""
    scope = context.scope
    if context.settings.migration.source == "flows":
        histories = {flow: flow_history(context, flow, years, base) for flow, years in observed.items()}
    else:
        both = range(max(years.start for years in observed.values()), scope.base + 1)
        flows = reconcile(context, national_flows(context, both, base), national_balance(context, both))
        found = context.run.require("flow_history", counts=flows, population=base, open_age=TOP)
        histories = {flow: {name: each.sel(flow=flow, drop=True) for name, each in found.items()} for flow in FLOWS}
    central = labelled(0.0, region=[scope.nation], flow=FLOWS, year=scope.years, sex=BOTH_SEXES, age=AGES)
    sigma = labelled(0.0, flow=FLOWS)
    for flow, history in histories.items():
        central.loc[{"flow": flow}] = _forecast(context, flow, history)
        sigma.loc[flow] = history["sigma"].item()
    return central, sigma


def _weights(context: Context, observed: Mapping[str, range], base: xr.DataArray) -> xr.DataArray:
    """Returns the regions' own forecast totals of a flow if all have data, and else their people."""
    scope = context.scope
    weights = base.sum(COHORTS).expand_dims(flow=list(FLOWS), year=list(scope.years)).copy()
    for flow, years in observed.items():
        gaps = [year for year in years if any(missing(context, flow, region, year) for region in scope.regions)]
        if shared := range(max(gaps, default=years[0] - 1) + 1, years.stop):
            forecast = _forecast(context, flow, flow_history(context, flow, shared, base))
            weights.loc[{"flow": flow}] = forecast.sum(COHORTS)
        else:
            context.note_log.add("warning", Message("population-shares", flow=Message(f"projected.{flow}")))
    return weights


def _forecast(context: Context, flow: str, history: Labelled) -> xr.DataArray:
    """Returns each region's central flow: the model's, or the recent mean where there is too little to fit."""
    options, years, about = context.settings.migration, context.scope.years, {"flow": flow}
    counts, forecast = history["counts"], history["mean"].expand_dims(year=list(years)).copy()
    if context.holding:
        return forecast
    enough = (counts.sum("age").round(6) >= FEWEST_MIGRANTS).all(["sex", "year"])
    if modelled := labels_where(enough & (counts.sizes["year"] >= FEWEST_YEARS)):
        given = counts.sel(region=modelled)
        spline = context.apart().run.attempt("p_spline", about, counts=given, exposure=1, first_age=0)
        modelled = labels_where((spline["status"] == 0).all(["sex", "year"]))
    if modelled:
        forecast.loc[{"region": modelled}] = context.run.require(
            "forecast_flow_arima" if options.product == "auto" else "forecast_flow",
            about,
            log_counts=spline["log_rate"].sel(region=modelled),
            horizon=len(years),
            **options.model_dump(include={"box_cox", "decay", "components"}),
        )["flow"]
    for region in counts.get_index("region").drop(modelled):
        context.note_log.add("warning", Message("migration-held", flow=Message(f"projected.{flow}")), region)
    return forecast


def _corrected(
    context: Context,
    totals: xr.DataArray,
    targets: xr.DataArray,
    sigma: xr.DataArray,
    direction: xr.DataArray | float = 0,
) -> xr.DataArray:
    options = context.settings.migration.model_dump(include={"z", "widening_years"})
    inputs = by_name(totals) | {"targets": targets, "sigma": sigma, "direction": direction}
    return by_flow(context.run.require("migration_totals", **inputs, **options))


def _regional_totals(context: Context, national: xr.DataArray, weights: xr.DataArray) -> xr.DataArray:
    """Shares the nation's totals among the regions. The outer hypotheses start from the corrected central one."""
    totals, targets = share_out(context.run, national, weights), _targets(context, context.scope.regions)
    if targets.isnull().all():
        return totals
    central = {"hypothesis": ["central"]}
    corrected = _with_targets(context, national.sel(central), totals.sel(central), targets.sel(central))
    before, after = (values.sel(hypothesis="central", drop=True) for values in (totals, corrected))
    moved = context.meet_targets(totals, before=before, after=after, by="ratio")
    return _with_targets(context, national, moved, targets)


def _with_targets(
    context: Context, national: xr.DataArray, totals: xr.DataArray, targets: xr.DataArray
) -> xr.DataArray:
    """Corrects the regions to their targets. Top-down, those without one share what the others leave of a flow."""
    totals = _corrected(context, totals, targets, labelled(0.0, flow=FLOWS))
    if context.settings.projection.consistency == "bottom-up":
        return totals
    return share_out(context.run, national, totals, _flows_set(targets))


def migration_frame(context: Context, migration: Migration) -> pd.DataFrame:
    """Returns the assumed migrants as a frame, and warns if the hypotheses cross."""
    note_crossing(context, "net", balance(migration.flows.sum(COHORTS)))
    # These say how the run took the counts, so that the file gives the same population when it is fed back.
    taken = {} if migration.as_rates is None else {"as_rates": migration.as_rates}
    sets_aside = context.view.dataset.moves is not None and context.settings.migration.internal != "moves"
    if migration.moves is not None or (sets_aside and context.scope.regions and context.scope.with_population):
        taken["with_moves"] = xr.DataArray(migration.moves is not None)
    shares = {} if migration.proportions is None else {"proportion": migration.proportions}
    return to_compact_frame(**by_name(migration.flows), **shares, **taken)
