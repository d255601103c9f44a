"""The base population and the assumptions of each scenario, as the cohort components take them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from pyrlt.data.sums import differs
from pyrlt.errors import InputError
from pyrlt.labelled import Labelled, joined
from pyrlt.languages import Message
from pyrlt.projection.additions import additions_of, read_additions
from pyrlt.projection.cohorts import (
    Cohorts,
    by_age_reached,
)
from pyrlt.projection.context import Context
from pyrlt.projection.diagnostics import NOISE
from pyrlt.projection.fertility import Fertility
from pyrlt.projection.flows import by_name
from pyrlt.projection.given.boys import read_boys
from pyrlt.projection.given.people_rows import Rows
from pyrlt.projection.hypotheses import central_hypothesis
from pyrlt.projection.internal_migration import internal_rates
from pyrlt.projection.last_age import ONE_OPEN_GROUP, oldest_ages, with_open_group
from pyrlt.projection.migration import Migration
from pyrlt.projection.mortality import LifeTables
from pyrlt.projection.moves.rates import rates_in_scenario
from pyrlt.projection.people import people
from pyrlt.projection.scaling import share_out
from pyrlt.projection.totals import project_to_totals, read_totals
from pyrlt.reading.table import Source
from pyrlt.settings.projection import CONSTANT, Scenario


class Given(NamedTuple):
    """The user's tables that bear on the population alone. Each is None where the run has none."""

    additions: Rows | None
    totals: Rows | None
    boys: xr.DataArray | None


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
    years = context.scope.years[: context.scope.horizon]
    return Given(
        read_additions(context, files["additions"]) if "additions" in files else None,
        read_totals(context, files["totals"]) if "totals" in files else None,
        read_boys(context.run, files["boys"], years) if "boys" in files else None,
    )


class ScenarioInputs:
    """Holds what the scenarios share, and picks each one's hypotheses from it."""

    def __init__(
        self, context: Context, tables: LifeTables, fertility: Fertility, migration: Migration, given: Given
    ) -> None:
        self._context, self._fertility, self._migration, self._given = context, fertility, migration, given
        scope = context.scope
        lived = tables.lived.sel(region=list(scope.units), year=slice(scope.to))
        assumed = {"mortality": lived, "fertility": fertility.rates, "migration": migration.flows}
        self._central = Scenario(**{name: central_hypothesis(context, name, each) for name, each in assumed.items()})
        first = lived.sel(hypothesis=self._central.mortality, region=scope.nation, year=scope.base + 1, drop=True)
        self._base = base = _consistent(context, people(context, scope.units, with_open_group(first)))
        self._survival = context.run.require("survival_ratios", Lx=lived, **ONE_OPEN_GROUP)["survival"]
        self._oldest = oldest_ages(context, base, lived, first, tables.open_age)
        self._internal = xr.zeros_like(base)
        if scope.regions and context.settings.migration.internal == "residual":
            rates = internal_rates(context, base.drop_sel(region=scope.nation))
            self._internal = rates.reindex_like(base, fill_value=0.0)

    def of(self, name: str) -> Cohorts:
        """Returns a scenario's inputs, by single age up to the last that the settings ask for."""
        scenario = self._context.scope.scenarios[name]
        own = self._with_additions(scenario, name)
        return self._oldest.extend(own, scenario.mortality) if self._oldest else own

    def for_paths(self) -> Cohorts:
        """Returns the central inputs, around which paths are drawn."""
        own, totals = self._with_additions(self._central, "central"), self._given.totals
        if totals:
            # Totals are a projection too, so the paths take the central adjustment and keep their own spread.
            adjustment = project_to_totals(self._context, own, totals, "central")["adjustment"]
            own.assumed["additions"] = own.assumed.get("additions", 0) + adjustment
        return own

    def _with_additions(self, scenario: Scenario, name: str) -> Cohorts:
        own = self._cohorts(scenario)
        if rows := self._given.additions:
            own.assumed["additions"] = additions_of(self._context, rows, name, self._cohorts(self._central))
        return own

    def _cohorts(self, scenario: Scenario) -> Cohorts:
        context, fertility = self._context, {"hypothesis": scenario.fertility}
        assumed = {
            "survival": self._survival.sel(hypothesis=scenario.mortality, drop=True),
            "fertility": self._fertility.rates.sel(fertility, drop=True).sel(year=slice(context.scope.to)),
            "own_fertility": self._fertility.fixed.sel(fertility, drop=True),
        }
        assumed |= {} if self._given.boys is None else {"yearly_boys": self._given.boys}
        assumed |= _migrants(context, self._base, self._migration, scenario.migration, self._internal)
        return Cohorts(self._base, assumed)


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
            all_kept = _all_kept(context, assumed["emigrants"], own) | _all_kept(context, assumed["immigrants"], own)
            as_rates = as_rates & ~((base["region"] == scope.nation) & all_kept)
        assumed["leavers_base"] = by_age_reached(base).where(as_rates)
    return assumed


def _all_kept(context: Context, flow: xr.DataArray, own: xr.DataArray) -> xr.DataArray:
    """Marks the cohorts in which the regions that keep their counts have all of a flow, so the nation must too."""
    regions = flow.drop_sel(region=context.scope.nation)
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
