"""The scenarios: cohort components for the nation and its regions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyrlt.data.ages import TOP
from pyrlt.data.sums import differs
from pyrlt.engines.identity import of_regions, of_sexes, of_years
from pyrlt.errors import InputError
from pyrlt.languages import Message
from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.fertility.terms import MOTHER_AGES
from pyrlt.methods.indicators import INDICATORS
from pyrlt.methods.population.cohorts import a_year_older
from pyrlt.output.compact import compact_frame
from pyrlt.projection.cohorts import CONTROLS, REGIONS, Cohorts, project_units, published_sums
from pyrlt.projection.context import Context, long_frame
from pyrlt.projection.diagnostics import SCALING_MARGINS, note_cuts, note_missed_targets, note_scaling
from pyrlt.projection.fertility import Fertility
from pyrlt.projection.internal_migration import internal_rates
from pyrlt.projection.migration import Migration
from pyrlt.projection.mortality import LifeTables, Mortality
from pyrlt.projection.mothers import ages_in_january
from pyrlt.projection.people import people
from pyrlt.projection.scope import BOTH_SEXES
from pyrlt.projection.structure import age_groups, measures
from pyrlt.settings.projection import Scenario


class Population(NamedTuple):
    population: pd.DataFrame
    components: pd.DataFrame
    indicators: pd.DataFrame


class Outcome(NamedTuple):
    """Each array has the scenario on its first axis."""

    results: Arrays  # the published regions' stocks by age and events of all ages, and each unit's cut
    measures: Arrays
    unscaled: Arrays  # the events of all regions together, before they are scaled to the nation's
    scaled: Arrays  # and after; both are empty if they are not scaled


def check_base(context: Context) -> None:
    """Raises InputError unless the regions' base populations add up to about the nation's."""
    scope = context.scope
    nation, *regions = people(context, scope.units, scope.base).sum(axis=(1, 2))
    if regions and differs(sum(regions), nation):
        raise InputError(
            f"At the end of {scope.base} the regions have {sum(regions):,.0f} people and {scope.nation} has "
            f"{nation:,.0f}. Add the missing regions, or project the nation alone with projection.level = 0."
        )


def project_scenarios(
    context: Context, mortality: Mortality, tables: LifeTables, fertility: Fertility, migration: Migration
) -> tuple[Population, Cohorts]:
    """Projects each scenario, and also returns the inputs of the central one. `tables` are those of `mortality`."""
    scope = context.scope
    lived = tables.lived[:, [mortality.regions.index(unit) for unit in scope.units], :, : scope.horizon]
    # A user's file need have only the hypotheses that the scenarios take.
    central = Scenario.model_validate(
        {
            name: "central" if "central" in component.hypotheses else (*component.hypotheses, "none")[0]
            for name, component in (("mortality", mortality), ("fertility", fertility), ("migration", migration))
        }
    )
    first_tables = lived[mortality.hypotheses.index(central.mortality), 0, :, 0]
    base = people(context, scope.units, scope.base, np.add.reduceat(first_tables, np.arange(TOP + 1), axis=1))
    base = _consistent(context, base) if scope.regions else base
    axes = (mortality.hypotheses, of_regions(scope.units), of_sexes(BOTH_SEXES), of_years(scope.years[: scope.horizon]))
    survival = context.run.require_by_position("survival_ratios", axes, Lx=lived)["survival"].swapaxes(2, 3)
    del lived
    internal = np.zeros(base.shape)
    if scope.regions and context.settings.migration.internal == "residual":
        internal[REGIONS] = internal_rates(context, base[REGIONS])

    def cohorts(scenario: Scenario) -> Cohorts:
        surviving = survival[None, mortality.hypotheses.index(scenario.mortality)]
        return Cohorts(base, _assumptions(context, scenario, base, surviving, fertility, migration, internal))

    # One at a time, since a scenario's events by age take most of the memory of a run with many regions.
    each = [_outcome(context, name, cohorts(scenario)) for name, scenario in scope.scenarios.items()]
    outcome = Outcome(*map(_joined, zip(*each, strict=True)))
    del each
    note_cuts(context, outcome.results["cut"], scope.units)
    if outcome.unscaled:
        note_scaling(context, outcome.unscaled, outcome.scaled)
    frames = _frames(context, outcome.results, outcome.measures, tables.life_expectancy)
    note_missed_targets(context, frames.components, frames.indicators)
    return frames, cohorts(central)


def _outcome(context: Context, scenario: str, cohorts: Cohorts) -> Outcome:
    """Projects one scenario, and keeps what is published or warned of."""
    scope, found = context.scope, project_units(context, [scenario], cohorts)
    unscaled, scaled = {}, {}
    if scope.regions and context.settings.projection.consistency == "top-down":
        regions = {name: values[:, REGIONS] for name, values in found.items()}
        unscaled, scaled = (
            {name: events[name].sum(axis=1, keepdims=True) for name in SCALING_MARGINS}
            for events in (_unscaled(context, *cohorts, regions), regions)
        )
    base = published_sums(context, cohorts.base[None])[0]
    by_age = {name: published_sums(context, found[name]) for name in ("population", "births")}
    results = {name: published_sums(context, found[name]).sum(axis=-1) for name in (*CONTROLS, "internal")}
    results |= {"births": by_age["births"].sum(axis=-1), "stocks": _stocks(base, by_age["population"])}
    figures = measures(context, ([scenario], of_regions(scope.published)), base, by_age)
    return Outcome(results | {"cut": found["cut"]}, figures, unscaled, scaled)


def _joined(parts: Sequence[Arrays]) -> Arrays:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _unscaled(context: Context, base: Array, assumed: Arrays, regions: Arrays) -> Arrays:
    """Returns the events that the regions' own assumptions give in their populations. Only a warning rests on it."""
    own = {name: values[:, REGIONS] for name, values in assumed.items()}
    women = _stocks(base[REGIONS], regions["population"])[:, :, :, BOTH_SEXES.index("female")]
    net = regions["immigrants"] - regions["emigrants"]
    at_risk = regions["population"] - regions["internal"] + regions["deaths"] - net / 2
    births = own["fertility"] * (women[:, :, :-1, ages_in_january(context)] + women[:, :, 1:, MOTHER_AGES]) / 2
    own |= {"births": births, "deaths": at_risk * (1 - own["survival"])}
    # As rates, the emigrants assumed are not those that any year has.
    return own | ({"emigrants": regions["emigrants"]} if np.isfinite(own["leavers_base"]).any() else {})


def _stocks(base: Array, population: Array) -> Array:
    """Returns each scenario's populations, from the base year on."""
    first = np.broadcast_to(base[:, None], population[:, :, :1].shape)
    return np.concatenate([first, population], axis=2)


def _assumptions(
    context: Context,
    scenario: Scenario,
    base: Array,
    survival: Array,
    fertility: Fertility,
    migration: Migration,
    internal: Array,
) -> Arrays:
    """Returns 1 x unit x ..., as project_population takes them."""
    horizon, of_fertility = context.scope.horizon, fertility.hypotheses.index(scenario.fertility)
    immigrants = emigrants = moves = np.broadcast_to(0.0, survival.shape)
    as_rates = np.zeros(len(base))
    if moving := scenario.migration != "none":
        of_migration = migration.hypotheses.index(scenario.migration)
        immigrants, emigrants = migration.flows[:, None, of_migration, :, :horizon]
        moves = moves if migration.moves is None else migration.moves[None, :, :horizon]
        as_rates = as_rates if migration.as_rates is None else migration.as_rates[of_migration]
    return {
        "survival": survival,
        "fertility": fertility.rates[None, of_fertility, :, :horizon],
        "own_fertility": fertility.fixed[None, of_fertility],
        "immigrants": immigrants,
        "emigrants": emigrants,
        "internal_rate": moving * internal[None],
        "moving_rate": moves,
        "leavers_base": np.where(as_rates[:, None, None] == 1, a_year_older(base), np.nan)[None],
        "own_emigrants": (as_rates < as_rates[0])[None].astype(float),
    }


def _consistent(context: Context, base: Array) -> Array:
    """Returns a base in which the regions add up to the nation at every age."""
    scope, nation, regions = context.scope, base[0], base[REGIONS]
    cells = int((np.abs(regions.sum(axis=0) - nation).round(6) > 0).sum())
    if not cells:
        return base
    if context.settings.projection.consistency == "bottom-up":
        message, nation = Message("base-scaled.nation"), regions.sum(axis=0)
    else:
        message, weight, free = Message("base-scaled"), regions.reshape(len(regions), -1), np.zeros(len(regions))
        parts = context.run.require_by_position(
            "share_out", (["base population"],), total=nation.ravel(), weight=weight, fixed=free
        )
        regions = parts["parts"].reshape(regions.shape)
    context.note_log.add("warning", message, scope.nation, cells, [scope.base])
    return np.stack([nation, *regions])


def _frames(context: Context, totals: Arrays, found: Arrays, life_expectancy: pd.DataFrame) -> Population:
    scope, boys = context.scope, context.settings.projection.boys
    years = scope.years[: scope.horizon]
    series = {"scenario": list(scope.scenarios), "region": scope.published}
    stocks = totals["stocks"]
    by_age = series | {"sex": BOTH_SEXES, "year": [scope.base, *years], "age": range(TOP + 1)}
    population = compact_frame(by_age, population=stocks.swapaxes(2, 3))

    stock, births = stocks.sum(axis=-1), totals["births"]
    run, axes = context.run.require_by_position, (list(scope.scenarios), of_regions(scope.published))
    by_share = run(
        "scale_to_total", (*axes, ["births"]), values=[[boys, 1 - boys]] * len(years), total=births[:, :, None]
    )
    columns = {"start": stock[:, :, :-1], "births": by_share["values"][:, :, 0]}
    columns |= {name: totals[name] for name in CONTROLS} | {"end": stock[:, :, 1:], "internal": totals["internal"]}
    by_sex = series | {"sex": BOTH_SEXES, "year": years}
    components = long_frame(by_sex, **{name: v.swapaxes(2, 3) for name, v in columns.items()})

    net = (totals["immigrants"] - totals["emigrants"] + totals["internal"]).sum(axis=-1)
    figures = found | {"net_migration": net, "births": births, "deaths": totals["deaths"].sum(axis=-1)}
    indicators = long_frame(series | {"year": years}, **figures)
    e0 = life_expectancy.pivot(index=["hypothesis", "region", "year"], columns="sex", values="e0")
    e0 = e0[["total", *BOTH_SEXES]].set_axis(["e0", "e0_male", "e0_female"], axis=1)
    hypothesis = indicators["scenario"].map({name: scenario.mortality for name, scenario in scope.scenarios.items()})
    indicators = indicators.assign(hypothesis=hypothesis).join(e0, on=e0.index.names).drop(columns="hypothesis")
    indicators = indicators[[*series, "year", *(name for name in INDICATORS if name in indicators)]]
    added = age_groups(context, stocks[:, :, 1:].sum(axis=-2))
    return Population(population, components, indicators.assign(**{name: v.ravel() for name, v in added.items()}))
