"""What was observed, in the terms of a projection, and the first projected year beside the base year."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import cache

import numpy as np
import pandas as pd
import xarray as xr

from pyrlt.data.completion import Completion, MissingData
from pyrlt.labelled import Labelled, labelled, to_frame
from pyrlt.languages import Message
from pyrlt.methods.arrays import Array
from pyrlt.methods.indicators import backtested
from pyrlt.methods.terms import INDICATORS
from pyrlt.projection.closing import close, tabulate
from pyrlt.projection.context import Context
from pyrlt.projection.open_ages import observe_all_ages
from pyrlt.projection.past_mortality import past_mortality
from pyrlt.projection.scope import AGES, BOTH_SEXES, FLOWS, Scope
from pyrlt.projection.structure import measures
from pyrlt.projection.variability import past_years

JUMP, BEYOND_CHANCE = 0.05, 3  # a share, and standard deviations of a Poisson count on top of it
MIGRANTS = dict(zip(("immigrants", "emigrants"), FLOWS, strict=True))
EVENTS = ["births", "deaths", *MIGRANTS]
COUNTED = ("population", *EVENTS)  # the data have their totals; other indicators come from the people by age


def observed_total(view: Completion, quantity: str, region: str, year: int) -> float:
    """Returns the count of both sexes, missing if it was not observed. A population is at the end of the year."""
    if quantity == "births" and not np.isnan(births := view.births(region, "total", year).count):
        return births
    table = {"births": "births_by_age", **MIGRANTS}.get(quantity, quantity)
    year += quantity == "population"
    if not view.covers(table, region, "total", year):
        return np.nan
    return float(view.schedule(table, region, "total", year).counts.sum())


def reference_scenario(scope: Scope) -> str:
    return "central" if "central" in scope.scenarios else next(iter(scope.scenarios))


def _shock_fades(context: Context) -> bool:
    """Tells whether the base year is one of a shock that the model lets pass, so that deaths are meant to fall."""
    converges = context.settings.mortality.model == "convergent"
    return converges and context.scope.base in past_mortality(context, past_years(context)).shocks


def compare_first_year(context: Context, components: pd.DataFrame) -> pd.DataFrame:
    """Sets the first projected year's events beside the base year's, and warns of jumps."""
    scope, view, scenario = context.scope, context.aside().view, reference_scenario(context.scope)
    first = components[(components["scenario"] == scenario) & (components["year"] == scope.base + 1)]
    after = first.groupby("region")[[*EVENTS, "internal"]].sum().loc[list(scope.published)]
    before = pd.DataFrame(
        {name: [observed_total(view, name, code, scope.base) for code in after.index] for name in EVENTS}, after.index
    )
    given = {
        name: labelled(counts[EVENTS], region=counts.index, quantity=EVENTS).expand_dims(year=[scope.base + 1])
        for name, counts in (("observed", before), ("projected", after))
    }
    change = context.run.require("forecast_errors", **given, lower=np.nan, upper=np.nan)["change"]
    events = to_frame(**given, change=change).drop(columns="year")

    end, start = (
        [observed_total(view, "population", code, scope.base - lag) for code in after.index] for lag in (0, 1)
    )
    net = {
        "observed": np.subtract(end, start) - before["births"] + before["deaths"],
        "projected": after["immigrants"] - after["emigrants"] + after["internal"],
    }
    frame = pd.concat([events, pd.DataFrame(net).reset_index().assign(quantity="net_migration")])
    frame = frame.set_index("region").loc[after.index].reset_index()
    _warn_of_jumps(context, frame)
    return frame.assign(scenario=scenario)[["scenario", *events]]


def _warn_of_jumps(context: Context, first_year: pd.DataFrame) -> None:
    scope, migration, fading = context.scope, context.settings.migration, cache(lambda: _shock_fades(context))
    as_observed = scope.scenarios[reference_scenario(scope)].migration != "none" and migration.source == "flows"
    for region, event, before, after, change in first_year.itertuples(index=False):
        jumps = np.isfinite(change) and abs(after - before) > JUMP * before + BEYOND_CHANCE * max(before, after) ** 0.5
        foreseen = jumps and event == "deaths" and change < 0 and fading()
        if jumps and not foreseen and (as_observed or event not in MIGRANTS):
            # Regions share one text, so that their warnings are shown as one.
            key, size = ("first-year-jump", change) if region == scope.nation else ("first-year-jump.region", JUMP)
            years = {"base": scope.base, "year": scope.base + 1}
            message = Message(key, events=Message(f"projected.{event}"), size=size, **years)
            context.note_log.add("warning", message, region)
        if event == "net_migration" and before * after < 0 and region in scope.regions:
            message = Message(f"net-migration-sign.{migration.internal}", base=scope.base)
            context.note_log.add("warning", message, region)


def by_indicator(column: str, figures: Labelled) -> pd.DataFrame:
    """Returns the figures of each indicator in turn, in one column."""
    return pd.concat(to_frame(**{column: values}).assign(indicator=name) for name, values in figures.items())


def observed_tables(context: Context, published: Sequence[str], years: list[int]) -> xr.Dataset:
    """Returns observed `q` and `ax`, made as the fitted ones were and closed as the projected; missing if unknown."""
    scope = context.scope
    regions = list(dict.fromkeys([scope.nation, *published]))
    surface = observe_all_ages(context, regions, years)
    nation_q, about = surface.q.sel(region=scope.nation, drop=True), {"table": "observed"}
    tables = close(context, surface.q, surface.initial, surface.a0, nation_q.where(nation_q < 1), about)
    return tables.sel(region=list(published))


def observed_expectancies(context: Context, published: Sequence[str], years: list[int]) -> pd.DataFrame:
    """Returns the life expectancies of the observed tables."""
    tables = observed_tables(context, published, years)
    ex = tabulate(context, tables.fillna({"q": 1.0}), {"table": "observed"})["ex"].where(tables.q.notnull().all("age"))
    return by_indicator("observed", {name: ex.sel(age=INDICATORS[name]) for name in context.scope.expectancies})


def observed_people(context: Context, years: Sequence[int], first_ages: Collection[int]) -> xr.DataArray:
    """Returns the published regions' people on 31 December in groups of ages, missing where the data lack those."""
    regions, ages = context.scope.published, list(first_ages)

    def in_groups(region: str, sex: str, year: int) -> Array:
        with suppress(MissingData):
            schedule = context.view.schedule("population", region, sex, year + 1)
            if schedule.top >= ages[-1]:
                return np.add.reduceat(schedule.counts, ages)
        return np.full(len(ages), np.nan)

    people = [[[in_groups(code, sex, year) for year in years] for sex in BOTH_SEXES] for code in regions]
    return labelled(people, region=regions, sex=BOTH_SEXES, year=years, age=ages)


def observed_population(context: Context, years: Sequence[int]) -> pd.DataFrame:
    """Returns the indicators of the published regions' populations that a back-test compares."""
    regions, names, figures = context.scope.published, backtested("population"), {}
    if by_age := [name for name in names if name not in COUNTED]:
        people = observed_people(context, years, AGES)
        if (known := people.dropna("year", how="all").dropna("region")).size:
            found = measures(context, by_age, population=known)
            figures = {name: values.reindex_like(people) for name, values in found.items()}
    for name in (name for name in names if name in COUNTED):
        totals = [[observed_total(context.view, name, code, year) for year in years] for code in regions]
        figures[name] = labelled(totals, region=regions, year=years)
    return by_indicator("observed", figures).assign(sex="total")
