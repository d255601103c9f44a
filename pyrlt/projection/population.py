"""The scenarios: cohort components for the nation and its regions."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd
import xarray as xr

from pyrlt.labelled import Labelled, joined, stacked, to_frame
from pyrlt.methods.indicators import INDICATORS
from pyrlt.output.compact import to_compact_frame
from pyrlt.projection.additions import refuse_shortfall
from pyrlt.projection.cohorts import (
    CONTROLS,
    OTHER_CHANGES,
    Cohorts,
    at_once,
    components_of_change,
    from_the_base,
    project_units,
    published_sums,
)
from pyrlt.projection.context import Context
from pyrlt.projection.diagnostics import NOISE, SCALING_MARGINS, note_cuts, note_missed_targets, note_scaling
from pyrlt.projection.fertility import Fertility
from pyrlt.projection.last_age import with_open_group
from pyrlt.projection.migration import Migration
from pyrlt.projection.mortality import LifeTables
from pyrlt.projection.moves.projected import count_moves, moves_frames
from pyrlt.projection.scenario_inputs import Given, ScenarioInputs
from pyrlt.projection.structure import age_groups, measures
from pyrlt.projection.totals import project_to_totals

EVENTS = ("births", *CONTROLS, *OTHER_CHANGES)


class Population(NamedTuple):
    stocks: xr.DataArray  # the published regions' people by scenario, sex and age, from the base year on
    frames: dict[str, pd.DataFrame]
    central: Cohorts | None  # the inputs of the central scenario, if the run has paths


class Outcome(NamedTuple):
    """What is published or warned of."""

    results: Labelled  # the published regions' stocks by age, and each unit's events of all ages and its cut
    measures: Labelled
    far_scaled: Labelled  # by event: the years in which scaling to the nation moved the regions' sum far


def project_scenarios(
    context: Context, tables: LifeTables, fertility: Fertility, migration: Migration, given: Given
) -> Population:
    """Projects each scenario."""
    scope, inputs = context.scope, ScenarioInputs(context, tables, fertility, migration, given)

    def outcome_of(names: Sequence[str]) -> Outcome:
        own = {name: inputs.of(name) for name in names}
        people, keys = own[names[0]]
        assumed = {key: stacked("scenario", {name: own[name].assumed[key] for name in names}) for key in keys}
        if given.totals:
            found = project_to_totals(context, own[names[0]], given.totals, names[0])
            found = {key: values.expand_dims(scenario=list(names)) for key, values in found.items()}
        else:
            found = project_units(context, Cohorts(people, assumed))
        if given.additions:
            refuse_shortfall(given.additions, found["short"])
        return _outcome(context, Cohorts(people, assumed), found)

    # In batches, since a scenario's events by age take most of the memory of a run with many regions.
    names, size = list(scope.scenarios), 1 if given.totals else at_once(context, len(scope.units))
    each = [outcome_of(names[first : first + size]) for first in range(0, len(names), size)]
    outcome = Outcome(*map(_by_scenario, zip(*each, strict=True)))
    del each
    note_cuts(context.note_log, outcome.results["cut"])
    note_scaling(context, outcome.far_scaled)
    totals = {name: published_sums(context, values) for name, values in outcome.results.items() if name in EVENTS}
    boys = context.settings.projection.boys if given.boys is None else given.boys
    frames = _frames(context, outcome.results | totals, boys, outcome.measures, tables.life_expectancy)
    frames |= moves_frames(context, migration.between, outcome.results)
    note_missed_targets(context, frames["components"], frames["indicators"])
    central = inputs.for_paths() if context.settings.paths.simulations else None
    return Population(outcome.results["stocks"], frames, central)


def _outcome(context: Context, cohorts: Cohorts, found: Labelled) -> Outcome:
    scope, far_scaled = context.scope, {}
    found |= {"additions": cohorts.assumed["additions"]} if "additions" in cohorts.assumed else {}
    if scope.regions and context.settings.projection.consistency == "top-down":
        unscaled = _unscaled(context, cohorts, found)
        for name, margin in SCALING_MARGINS.items():
            before, after = (_of_the_regions(context, events[name]) for events in (unscaled, found))
            far_scaled[name] = abs(before - after) > margin * after + NOISE
        del unscaled
    moves = count_moves(context, cohorts.assumed, found)
    base = published_sums(context, with_open_group(cohorts.base))
    found["population"] = with_open_group(found["population"])
    by_age = {name: published_sums(context, found[name]) for name in ("population", "births", "women")}
    results = {name: found[name].sum("age", skipna=False) for name in EVENTS if name in found}
    results |= {"stocks": from_the_base(base, by_age["population"]), "cut": found["cut"]} | moves
    figures = measures(context, base=base, **by_age)
    return Outcome(results, figures, far_scaled)


def _by_scenario(parts: Sequence[Labelled]) -> Labelled:
    return {name: joined("scenario", (part[name] for part in parts)) for name in parts[0]}


def _of_the_regions(context: Context, events: xr.DataArray) -> xr.DataArray:
    by_region = events.sum([name for name in events.dims if name in ("sex", "age")], skipna=False)
    return by_region.drop_sel(region=context.scope.nation).sum("region")


def _unscaled(context: Context, cohorts: Cohorts, found: Labelled) -> Labelled:
    """Returns the events that the regions' own assumptions give in their populations. Only a warning rests on it."""
    own = cohorts.assumed
    net = found["immigrants"] - found["emigrants"]
    at_risk = found["population"] - sum(found.get(name, 0) for name in OTHER_CHANGES) + found["deaths"] - net / 2
    events = {"births": own["fertility"] * found["women"], "deaths": at_risk * (1 - own["survival"])}
    # As rates or proportions, the migrants assumed are not those that any year has.
    if "proportion" in own:
        return found | events
    as_rates = own["leavers_base"].drop_sel(region=context.scope.nation).notnull().any(cohorts.base.dims)
    return own | events | {"emigrants": found["emigrants"].where(as_rates, own["emigrants"])}


def _frames(
    context: Context, totals: Labelled, boys: xr.DataArray | float, found: Labelled, expectancy: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    scope, stocks = context.scope, totals["stocks"]
    components = components_of_change(context.run, boys, stocks, totals)
    components |= {name: totals[name] for name in OTHER_CHANGES if name in totals}
    net = (totals["immigrants"] - totals["emigrants"] + totals["internal"]).sum("sex")
    figures = found | {"net_migration": net, "births": totals["births"], "deaths": totals["deaths"].sum("sex")}
    e0 = expectancy.set_index(["hypothesis", "region", "sex", "year"])["e0"].to_xarray()
    e0 = stacked("scenario", {name: e0.sel(hypothesis=each.mortality) for name, each in scope.scenarios.items()})
    for name, sex in {"e0": "total", "e0_male": "male", "e0_female": "female"}.items():
        figures[name] = e0.sel(sex=sex).reindex_like(net)
    figures = {name: figures[name] for name in INDICATORS if name in figures}
    figures |= age_groups(context, stocks.drop_sel(year=scope.base).sum("sex"))
    return {
        "population": to_compact_frame(population=stocks),
        "components": to_frame(**components),
        "indicators": to_frame(**figures),
    }
