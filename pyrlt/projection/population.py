"""The scenarios: cohort components for the nation and its regions."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pyrlt.data.ages import TOP
from pyrlt.data.sums import differs
from pyrlt.errors import InputError
from pyrlt.labelled import Labelled, joined, stacked, to_frame
from pyrlt.languages import Message
from pyrlt.methods.indicators import INDICATORS
from pyrlt.output.compact import to_compact_frame
from pyrlt.projection.additions import additions_of, read_additions, refuse_shortfall
from pyrlt.projection.boys import read_boys
from pyrlt.projection.cohorts import (
    CONTROLS,
    Cohorts,
    at_once,
    by_age_reached,
    components_of_change,
    from_the_base,
    project_units,
    published_sums,
)
from pyrlt.projection.context import Context
from pyrlt.projection.diagnostics import NOISE, SCALING_MARGINS, note_cuts, note_missed_targets, note_scaling
from pyrlt.projection.fertility import Fertility
from pyrlt.projection.flows import by_name
from pyrlt.projection.internal_migration import internal_rates
from pyrlt.projection.last_age import ONE_OPEN_GROUP, oldest_ages, with_open_group
from pyrlt.projection.migration import Migration
from pyrlt.projection.mortality import LifeTables
from pyrlt.projection.moves import rates_in_scenario
from pyrlt.projection.people import people
from pyrlt.projection.people_rows import Rows
from pyrlt.projection.projected_moves import count_moves, moves_frames
from pyrlt.projection.scaling import share_out
from pyrlt.projection.structure import age_groups, measures
from pyrlt.projection.totals import project_to_totals, read_totals
from pyrlt.reading.table import Source
from pyrlt.settings.projection import CONSTANT, Scenario

OTHER_CHANGES = ("internal", "additions", "adjustment")  # a run has the last two only with their tables
EVENTS = ("births", *CONTROLS, *OTHER_CHANGES)


class Given(NamedTuple):
    """The user's tables that bear on the population alone. Each is None where the run has none."""

    additions: Rows | None
    totals: Rows | None
    boys: xr.DataArray | None


class Population(NamedTuple):
    stocks: xr.DataArray  # the published regions' people by scenario, sex and age, from the base year on
    frames: dict[str, pd.DataFrame]
    central: Cohorts  # the inputs of the central scenario


class Outcome(NamedTuple):
    """What is published or warned of."""

    results: Labelled  # the published regions' stocks by age, and each unit's events of all ages and its cut
    measures: Labelled
    far_scaled: Labelled  # by event: the years in which scaling to the nation moved the regions' sum far


def check_base(context: Context) -> None:
    """Raises InputError unless the regions' base populations add up to about the nation's."""
    scope = context.scope
    nation, *regions = people(context, scope.units).sum(["sex", "age"], skipna=False).values
    if regions and differs(sum(regions), nation):
        raise InputError(
            f"At the end of {scope.base} the regions have {sum(regions):,.0f} people and {scope.nation} has "
            f"{nation:,.0f}. Add the missing regions, or project the nation alone with projection.level = 0."
        )


def read_given(context: Context, files: Mapping[str, Source]) -> Given:
    return Given(
        read_additions(context, files["additions"]) if "additions" in files else None,
        read_totals(context, files["totals"]) if "totals" in files else None,
        read_boys(context.run, files["boys"], context.scope.years[: context.scope.horizon])
        if "boys" in files
        else None,
    )


def project_scenarios(
    context: Context, tables: LifeTables, fertility: Fertility, migration: Migration, given: Given
) -> Population:
    """Projects each scenario."""
    scope = context.scope
    lived = tables.lived.sel(region=list(scope.units), year=slice(scope.to))
    central = _central_scenario(mortality=lived, fertility=fertility.rates, migration=migration.flows)
    first = lived.sel(hypothesis=central.mortality, region=scope.nation, year=scope.base + 1, drop=True)
    stationary = first.sel(age=slice(TOP))
    stationary = stationary.where(stationary["age"] < TOP, first.sel(age=slice(TOP, None)).sum("age"))
    base = _consistent(context, people(context, scope.units, stationary))
    survival = context.run.require("survival_ratios", Lx=lived, **ONE_OPEN_GROUP)["survival"]
    oldest = oldest_ages(context, base, lived, first, tables.open_age)
    del lived, first
    internal = xr.zeros_like(base)
    if scope.regions and context.settings.migration.internal == "residual":
        internal = internal_rates(context, base.drop_sel(region=scope.nation)).reindex_like(base, fill_value=0.0)

    def cohorts(scenario: Scenario) -> Cohorts:
        assumed = {
            "survival": survival.sel(hypothesis=scenario.mortality, drop=True),
            "fertility": fertility.rates.sel(hypothesis=scenario.fertility, year=slice(scope.to), drop=True),
            "own_fertility": fertility.fixed.sel(hypothesis=scenario.fertility, drop=True),
        }
        assumed |= {} if given.boys is None else {"yearly_boys": given.boys}
        return Cohorts(base, assumed | _migrants(context, base, migration, scenario.migration, internal))

    def inputs(name: str, scenario: Scenario, to_last_age: bool = True) -> Cohorts:
        own = cohorts(scenario)
        if given.additions:
            own.assumed["additions"] = additions_of(context, given.additions, name, cohorts(central))
        return oldest.extend(own, scenario.mortality) if oldest and to_last_age else own

    def outcome_of(names: Sequence[str]) -> Outcome:
        own = {name: inputs(name, scope.scenarios[name]) for name in names}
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
    around = inputs("central", central, to_last_age=False)
    if given.totals and context.settings.paths.simulations:
        # Totals are a projection too, so the paths take the central scenario's adjustment and keep their own spread.
        adjustment = project_to_totals(context, around, given.totals, "central")["adjustment"]
        around.assumed["additions"] = around.assumed.get("additions", 0) + adjustment
    return Population(outcome.results["stocks"], frames, around)


def _central_scenario(**components: xr.DataArray) -> Scenario:
    """Returns the central hypotheses, or else the first: a user's file need have only those that the scenarios take."""
    given = {name: values.get_index("hypothesis") for name, values in components.items()}
    return Scenario.model_validate({name: "central" if "central" in each else each[0] for name, each in given.items()})


def _migrants(
    context: Context, base: xr.DataArray, migration: Migration, hypothesis: str, internal: xr.DataArray
) -> Labelled:
    """Returns the inputs of project_population that move people."""
    scope, nobody = context.scope, xr.zeros_like(base)
    no_flow = nobody.expand_dims(year=range(scope.base + 1, scope.to + 1))
    assumed = dict.fromkeys(("immigrants", "emigrants", "moving_rate"), no_flow)
    assumed |= {"internal_rate": nobody, "leavers_base": nobody * np.nan, "own_emigrants": nobody.any(["sex", "age"])}
    assumed |= {} if migration.proportions is None else {"proportion": no_flow}
    assumed |= rates_in_scenario(migration.between, hypothesis)
    if hypothesis == "none":
        return assumed
    if migration.proportions is not None:
        assumed["proportion"] = migration.proportions.sel(hypothesis=hypothesis, year=slice(scope.to), drop=True)
    assumed |= by_name(migration.flows.sel(hypothesis=hypothesis, year=slice(scope.to), drop=True))
    moves = migration.held_moves if hypothesis == CONSTANT else migration.moves
    assumed |= {"internal_rate": internal, "moving_rate": no_flow if moves is None else moves}
    if migration.as_rates is not None:
        as_rates = migration.as_rates.sel(hypothesis=hypothesis, drop=True)
        own = assumed["own_emigrants"] = ~as_rates & as_rates.any("region")
        if own.any():
            as_rates = as_rates & ~((base["region"] == scope.nation) & _all_kept(context, assumed["emigrants"], own))
        assumed["leavers_base"] = by_age_reached(base).where(as_rates)
    return assumed


def _all_kept(context: Context, emigrants: xr.DataArray, own: xr.DataArray) -> xr.DataArray:
    """Marks the cohorts whose emigrants all leave regions that keep their counts, as the nation then must."""
    regions = emigrants.drop_sel(region=context.scope.nation)
    kept, others = ((regions * each).sum("region") for each in (own, ~own))
    return ((kept > NOISE) & (others < NOISE)).any("year")


def _consistent(context: Context, base: xr.DataArray) -> xr.DataArray:
    """Returns a base in which the regions add up to the nation at every age."""
    scope = context.scope
    nation, regions = base.sel(region=scope.nation, drop=True), base.drop_sel(region=scope.nation)
    cells = int((abs(regions.sum("region") - nation).round(6) > 0).sum())
    if not scope.regions or not cells:
        return base
    if context.settings.projection.consistency == "bottom-up":
        message, nation = Message("base-scaled.nation"), regions.sum("region")
    else:
        message, regions = Message("base-scaled"), share_out(context.run, nation, regions)
    context.note_log.add("warning", message, scope.nation, cells, [scope.base])
    return joined("region", [nation.expand_dims(region=[scope.nation]), regions])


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
