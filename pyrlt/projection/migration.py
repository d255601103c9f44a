"""Projected international migration of the nation and its regions."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyrlt.data.ages import TOP
from pyrlt.engines.identity import Axes, Label, of_regions, of_sexes, of_years
from pyrlt.languages import Message
from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.population.cohorts import a_year_older
from pyrlt.output.compact import compact_frame
from pyrlt.projection.context import Arguments, Context, positions
from pyrlt.projection.diagnostics import note_crossing
from pyrlt.projection.flows import (
    flow_history,
    migration_years,
    missing,
    national_balance,
    national_flows,
    note_contradictions,
    reconcile,
)
from pyrlt.projection.people import people
from pyrlt.projection.regional_moves import moving_rates
from pyrlt.projection.reverting import reverting_flows
from pyrlt.projection.scope import BOTH_SEXES, CENTRAL, DIRECTIONS, FLOWS, HYPOTHESES
from pyrlt.settings.projection import FlowTargets, Hypothesis

FEWEST_YEARS, FEWEST_MIGRANTS = 5, 100
AGES = TOP + 1
RECONCILED = [f"reconciled {flow}" for flow in FLOWS]


class Migration(NamedTuple):
    hypotheses: tuple[str, ...]
    flows: Array  # flow x hypothesis x unit x year x sex x age reached
    moves: Array | None = None  # rates of moving between regions: unit x year x sex x age reached
    as_rates: Array | None = None  # hypothesis x unit: 1 if the emigrants are those who would leave the base population


def model_migration(context: Context) -> Migration:
    """Forecasts the nation's flows, corrects their totals to the targets, and shares them among the regions."""
    scope, options = context.scope, context.settings.migration
    base, observed = people(context, scope.units, scope.base), migration_years(context)
    if options.source == "flows":
        note_contradictions(context, base[0])
        for flow in (flow for flow in FLOWS if flow not in observed):
            context.note_log.add("warning", Message("no-migration", flow=Message(f"projected.{flow}")))
    # The product-ratio model takes logarithms of each flow, which a balance alone does not give.
    if options.model == "product-ratio" and (options.source == "flows" or len(observed) == len(FLOWS)):
        central, sigma = _product_ratio(context, observed, base[:1])
        pattern, totals = central[:, None], _national_totals(context, central.sum(axis=(2, 3)), sigma)
    else:
        pattern = reverting_flows(context, base[0], _targets(context, options.targets))
        totals = pattern.sum(axis=(3, 4))
    pattern, totals = pattern.reshape(*pattern.shape[:2], 1, len(scope.years), -1), totals[:, :, None]

    by_cohort = bool(scope.regions) and options.internal == "accounts"
    if by_cohort:
        pattern = _by_cohort(context, pattern, base[1:])
    if scope.regions:
        weights = pattern[:, :, 1:].sum(axis=-1) if by_cohort else _weights(context, observed, base[1:])[:, None]
        regional = _regional_totals(context, totals[:, :, 0], weights)
        if scope.with_population and context.settings.projection.consistency == "bottom-up":
            totals = regional.sum(axis=2, keepdims=True)
        totals = np.concatenate([totals, regional], axis=2)
    axes = (FLOWS, HYPOTHESES, of_regions(scope.units))
    if by_cohort and options.region_targets:
        # With the nation's ages, a region that has a target never takes more of a cohort than the nation has.
        pattern = np.where(_has_target(context)[..., None, None], pattern[:, :, :1], pattern)
    flows = context.run.require_by_position("scale_to_total", axes, values=pattern, total=totals)["values"]
    if by_cohort and options.region_targets and context.settings.projection.consistency == "top-down":
        flows[:, :, 1:] = _rest_shared(context, flows)
    return Migration(HYPOTHESES, flows.reshape(*flows.shape[:-1], len(BOTH_SEXES), AGES))


def with_rates(context: Context, migration: Migration) -> Migration:
    """Adds what the settings make a rate of those who are there: the emigrants, and the regions' own moves."""
    scope, options, as_rates = context.scope, context.settings.migration, None
    if options.emigration == "rates" and migration.as_rates is not None:
        as_rates = migration.as_rates
    elif options.emigration == "rates":
        counts = _has_target(context)[FLOWS.index("emigration"), [HYPOTHESES.index(h) for h in migration.hypotheses]]
        for u in positions(counts.any(axis=0)):
            context.note_log.add("info", Message("emigrants-as-counts"), scope.units[u])
        as_rates = 1.0 - (counts | counts[:, :1])
    moves = moving_rates(context) if scope.regions and options.internal == "accounts" else None
    return migration._replace(moves=moves, as_rates=as_rates)


def _has_target(context: Context) -> np.ndarray:
    """Returns flow x hypothesis x unit: whether a target of that hypothesis, or of the central one, sets the flow."""
    options = context.settings.migration
    given = [options.targets, *(options.region_targets.get(region, {}) for region in context.scope.regions)]
    own = _flows_set(np.stack([_targets(context, each) for each in given], axis=1))
    return own | own[:, [CENTRAL]]


def _flows_set(targets: Array) -> np.ndarray:
    """Returns flow x ..., from targets that are ... x kind x year. A net target sets both flows."""
    has_in, has_out, has_net = np.moveaxis(~np.isnan(targets).all(axis=-1), -1, 0)
    return np.stack([has_in | has_net, has_out | has_net])


def _rest_shared(context: Context, flows: Array) -> Array:
    """Returns the regions' flows, where those without a target share what the others leave of each cohort."""
    axes = ([f"{flow} of the other regions" for flow in FLOWS], HYPOTHESES, of_years(context.scope.years))
    inputs: Arguments = {"total": flows[:, :, 0], "weight": flows[:, :, 1:].swapaxes(2, 3)}
    fixed = _has_target(context)[:, :, None, 1:]
    return context.run.require_by_position("share_out", axes, fixed=fixed, **inputs)["parts"].swapaxes(2, 3)


def _product_ratio(context: Context, observed: Mapping[str, range], base: Array) -> tuple[Array, Array]:
    """Returns the nation's central flows (flow x year x sex x age), and each one's sigma."""
    nation = context.scope.units[:1]
    central, sigma = np.zeros((len(FLOWS), len(context.scope.years), *base.shape[1:])), np.zeros(len(FLOWS))
    if context.settings.migration.source == "flows":
        histories = {flow: flow_history(context, flow, nation, years, base) for flow, years in observed.items()}
    else:
        both = range(max(years.start for years in observed.values()), context.scope.base + 1)
        flows = reconcile(context, both, national_flows(context, both, base[0]), national_balance(context, both))
        inputs: Arguments = {"counts": flows.swapaxes(1, 2)[:, None], "population": base, "open_age": TOP}
        found = context.run.require_by_position("flow_history", (RECONCILED, of_regions(nation)), both, **inputs)
        histories = {flow: {name: values[f] for name, values in found.items()} for f, flow in enumerate(FLOWS)}
        observed = dict.fromkeys(FLOWS, both)
    for flow, history in histories.items():
        f = FLOWS.index(flow)
        (central[f],), (sigma[f],) = _forecast(context, flow, nation, observed[flow], history), history["sigma"]
    return central, sigma


def _weights(context: Context, observed: Mapping[str, range], base: Array) -> Array:
    """Returns flow x region x year: the regions' own forecast flows if all have data, and else their people."""
    regions = context.scope.regions
    weights = np.tile(base.sum(axis=(1, 2))[:, None], (len(FLOWS), 1, len(context.scope.years)))
    for flow, years in observed.items():
        gaps = [year for year in years if any(missing(context, flow, region, year) for region in regions)]
        if shared := range(max(gaps, default=years[0] - 1) + 1, years.stop):
            history = flow_history(context, flow, regions, shared, base)
            weights[FLOWS.index(flow)] = _forecast(context, flow, regions, shared, history).sum(axis=(2, 3))
        else:
            context.note_log.add("warning", Message("population-shares", flow=Message(f"projected.{flow}")))
    return weights


def _by_cohort(context: Context, national: Array, base: Array) -> Array:
    """Adds the regions to the units of `national`, with each cohort's migrants shared by its people in the base."""
    cohorts = a_year_older(base)
    cohorts[..., 0] = base[..., 0]
    axes = ([f"{flow} by cohort" for flow in FLOWS], HYPOTHESES[: national.shape[1]], of_years(context.scope.years))
    weight, free = cohorts.reshape(len(base), -1), np.zeros(len(base))
    parts = context.run.require_by_position("share_out", axes, total=national[:, :, 0], weight=weight, fixed=free)[
        "parts"
    ]
    return np.concatenate([national, parts.swapaxes(2, 3)], axis=2)


def _forecast(context: Context, flow: str, regions: Sequence[str], years: range, history: Arrays) -> Array:
    """Returns the central flow, as region x year x sex x age."""
    options, horizon = context.settings.migration, len(context.scope.years)
    counts, forecast = history["counts"], np.repeat(history["mean"][:, None], horizon, axis=1)
    enough = (counts.sum(axis=3).round(6) >= FEWEST_MIGRANTS).all(axis=(1, 2)) & (len(years) >= FEWEST_YEARS)
    modelled = positions(enough)
    if modelled:
        axes = (of_regions((regions[r] for r in modelled), flow + " {}"), of_sexes(BOTH_SEXES), of_years(years))
        spline = context.run.attempt_by_position("p_spline", axes, counts=counts[modelled], exposure=np.ones(AGES))
        smoothed = positions(~spline["status"].any(axis=(1, 2)))
        modelled = [modelled[index] for index in smoothed]
    if modelled:
        forecast[modelled] = context.run.require_by_position(
            "forecast_flow_arima" if options.product == "auto" else "forecast_flow",
            (of_regions((regions[r] for r in modelled), flow + " {}"),),
            years,
            log_counts=spline["log_rate"][smoothed],
            horizon=horizon,
            **options.model_dump(include={"box_cox", "decay", "components"}),
        )["flow"]
    for r in set(range(len(regions))) - set(modelled):
        context.note_log.add("warning", Message("migration-held", flow=Message(f"projected.{flow}")), regions[r])
    return forecast


def _targets(context: Context, given: Mapping[Hypothesis, FlowTargets]) -> Array:
    """Returns hypothesis x kind x year."""
    by_hypothesis = (given.get(hypothesis, FlowTargets()) for hypothesis in HYPOTHESES)
    return np.array([[context.path(by_year) for _, by_year in targets] for targets in by_hypothesis])


def _corrected(
    context: Context, axes: Axes, totals: Array, sigma: Array, direction: ArrayLike, targets: Array
) -> Array:
    options = context.settings.migration.model_dump(include={"z", "widening_years"})
    options |= {"immigrants": totals[0], "emigrants": totals[1], "sigma": sigma, "direction": direction}
    found = context.run.require_by_position("migration_totals", axes, targets=targets, **options)
    return np.stack([found["immigrants"], found["emigrants"]])


def _national_totals(context: Context, model: Array, sigma: Array) -> Array:
    """Returns flow x hypothesis x year. The outer hypotheses start from the corrected central one."""
    nation, targets = context.scope.nation, _targets(context, context.settings.migration.targets)
    central = _corrected(context, (of_regions([nation], "central {} alone"),), model, sigma, 0, targets[CENTRAL])
    return _corrected(
        context, ([Label(f"{h} {nation}", nation) for h in HYPOTHESES],), central, sigma, DIRECTIONS, targets
    )


def _regional_totals(context: Context, national: Array, weights: Array) -> Array:
    """Returns flow x hypothesis x region x year. The outer hypotheses start from the corrected central one."""
    regions, given = context.scope.regions, context.settings.migration.region_targets
    free = np.zeros(len(regions))
    totals = context.run.require_by_position(
        "share_out", (FLOWS, HYPOTHESES), total=national, weight=weights, fixed=free
    )["parts"]
    targets = np.stack([_targets(context, given.get(region, {})) for region in regions], axis=1)
    if np.isnan(targets).all():
        return totals
    only = [CENTRAL]
    central = _with_targets(context, ["central alone"], national[:, only], totals[:, only], targets[only])
    moved = context.carry((FLOWS, HYPOTHESES, of_regions(regions)), totals, totals[:, only], central, by="ratio")
    return _with_targets(context, HYPOTHESES, national, moved, targets)


def _with_targets(context: Context, labels: Sequence[str], national: Array, totals: Array, targets: Array) -> Array:
    """Corrects the regions to their targets. Top-down, those without one share what the others leave of a flow."""
    totals = _corrected(context, (labels, of_regions(context.scope.regions)), totals, np.zeros(len(FLOWS)), 0, targets)
    if context.settings.projection.consistency == "bottom-up":
        return totals
    axes = ([f"{flow} with targets" for flow in FLOWS], labels)
    return context.run.require_by_position("share_out", axes, total=national, weight=totals, fixed=_flows_set(targets))[
        "parts"
    ]


def migration_frame(context: Context, migration: Migration) -> pd.DataFrame:
    """Returns the assumed migrants as a frame, and warns if the hypotheses cross."""
    immigrants, emigrants = migration.flows.swapaxes(3, 4)
    years = context.scope.years[: immigrants.shape[3]]
    axes = {"hypothesis": migration.hypotheses, "region": context.scope.units, "sex": BOTH_SEXES, "year": years}
    net = (immigrants - emigrants).sum(axis=(2, 4))
    note_crossing(context, "net", migration.hypotheses, context.scope.units, net)
    # These say how the run took the counts, so that the file gives the same population when it is fed back.
    taken = {} if migration.as_rates is None else {"as_rates": migration.as_rates[..., None, None, None] == 1}
    taken |= {} if migration.moves is None else {"with_moves": np.array(True)}
    return compact_frame(axes | {"age": range(AGES)}, immigrants=immigrants, emigrants=emigrants, **taken)
