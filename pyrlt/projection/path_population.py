"""The populations of simulated paths: their fertility, their migration, and the chance at given rates."""

from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from pyrlt.labelled import Labelled, joined, labels_where
from pyrlt.projection.accounts import population_accounts
from pyrlt.projection.cohorts import CONTROLS, Cohorts, from_the_base, of_all_ages, project_units, published_sums
from pyrlt.projection.context import Arguments, Context
from pyrlt.projection.models.processes import (
    NATION_CHANCE_STREAM,
    REGIONS_CHANCE_STREAM,
    REGIONS_FERTILITY_STREAM,
    REGIONS_MOVES_STREAM,
    normal_draws,
)
from pyrlt.projection.structure import BROAD_GROUPS, age_groups, measures
from pyrlt.projection.variability import FEWEST, deviations, past_fertility, past_years, start_births

EVENTS = (*CONTROLS, "internal")
PATTERN_YEARS = 10
# The standard deviation of a yearly change in a region's log fertility less the nation's, with 100 births a year.
USUAL_REGIONAL_CHANGE = 0.025
OF_A_YEAR, OF_A_SHOCK = 4, 5  # the draws that simulate_components and simulate_migration take for a year


class Basis(NamedTuple):
    """What the paths' populations are drawn around, and from."""

    central: Cohorts
    counts: Labelled  # the central births, deaths by sex, and people at the start of the year
    fertility: Arguments  # the nation's past
    per_head: xr.DataArray  # each region's net migrants in past years
    net: xr.DataArray  # the nation's, by sex and age, in the last years that have accounts


def basis_of(context: Context, central: Cohorts) -> Basis:
    scope, found = context.scope, project_units(context, central)
    people = from_the_base(central.base, found["population"]).sum(["sex", "age"])
    counts = {name: found[name].sum("age") for name in ("births", "deaths")}
    counts["people"] = people.shift(year=1).drop_sel(year=scope.base)
    accounts = population_accounts(context.aside(), scope.units, past_years(context))
    net = accounts.net.sel(region=scope.nation, drop=True)
    known = labels_where(net.notnull().any(["sex", "age"]))[-PATTERN_YEARS:] or [scope.base]
    return Basis(central, counts, past_fertility(context), accounts.per_head, net.sel(year=known))


def population_deviations(context: Context, numbers: range, basis: Basis, draws: Labelled) -> Labelled:
    """Returns the inputs of `simulate_components` that tell some paths apart. `draws` are by component."""
    scope = context.scope
    # The nation has a stream of its own, so that its paths are the same with and without its regions.
    chance = [
        normal_draws(context, numbers, stream, year=scope.horizon, region=len(units), event=OF_A_YEAR)
        for stream, units in ((NATION_CHANCE_STREAM, [scope.nation]), (REGIONS_CHANCE_STREAM, scope.regions))
    ]
    return {
        "fertility_deviation": _fertility(context, numbers, basis, draws["fertility"]),
        "migration_deviation": _migration(context, basis, draws["migration"]),
        "moving_deviation": _moves(context, numbers, basis, draws["moving"]),
        "draws": joined("region", chance).assign_coords(region=list(scope.units)),
    }


def population_figures(context: Context, basis: Basis, survival: xr.DataArray, varied: Labelled) -> Labelled:
    """Projects the paths that have this survival and these deviations, and returns their indicators."""
    base, central = basis.central
    assumed = context.run.require(
        "simulate_components",
        **{name: central[name] for name in ("fertility", "immigrants", "emigrants", "moving_rate")},
        survival=survival,
        **varied,
        **basis.counts,
        nation=base.sel(region=context.scope.nation, drop=True),
        net=basis.net,
    )
    del assumed["status"]
    return _indicators(context, base, project_units(context, Cohorts(base, central | assumed), summed=EVENTS))


def _fertility(context: Context, numbers: range, basis: Basis, draws: xr.DataArray) -> xr.DataArray:
    """Returns each region's deviations: the nation's, and its own on top."""
    scope, regions = context.scope, list(context.scope.regions)
    simulate = partial(context.run.require, "simulate_fertility", horizon=scope.horizon)
    first, yearly = draws.isel(draw=0, year=slice(2)), draws.isel(draw=slice(1, None), year=0)
    in_turn = joined("event", [first.rename(year="event"), yearly.rename(draw="event")])
    nation = simulate(draws=in_turn, **basis.fertility)["deviation"]
    if not regions:
        return nation
    births = basis.counts["births"].sel(region=regions, year=scope.base + 1, drop=True)
    unknown = xr.full_like(basis.fertility["tfr"], np.nan)  # a region's own past is mostly chance
    own = simulate(
        tfr=unknown,
        births=unknown,
        start_births=start_births(context, births),
        usual=USUAL_REGIONAL_CHANGE * (100 / births.clip(min=10)) ** 0.25,  # small areas drift more
        draws=normal_draws(context, numbers, REGIONS_FERTILITY_STREAM, event=scope.horizon + 2, region=len(regions)),
    )["deviation"]
    return nation + own.reindex(region=list(scope.units), fill_value=0)


def _migration(context: Context, basis: Basis, draws: xr.DataArray) -> xr.DataArray:
    nation = {"region": context.scope.nation}
    people = basis.counts["people"].sel(nation, drop=True)
    return context.run.require(
        "simulate_migration",
        index=basis.per_head.sel(nation, drop=True),
        draws=draws.isel(year=slice(OF_A_SHOCK)).rename(year="event"),
        growth=people / people.isel(year=0, drop=True),
        as_rates=basis.central.assumed["leavers_base"].sel(nation, drop=True).notnull().any(),
    )["deviation"]


def _moves(context: Context, numbers: range, basis: Basis, draws: xr.DataArray) -> xr.DataArray:
    """Returns each region's deviations. One with too short a past to draw from varies as nations usually do."""
    scope = context.scope
    index = basis.per_head - basis.per_head.sel(region=scope.nation, drop=True)
    moves = deviations(context, "moving", index, draws)["deviation"]
    if short := labels_where(index.drop_sel(region=scope.nation).count("year") < FEWEST):
        sizes = {"draw": scope.horizon + 1, "region": len(short), "event": OF_A_SHOCK}
        own = normal_draws(context, numbers, REGIONS_MOVES_STREAM, **sizes)
        given: Arguments = {"index": index.sel(region=short), "growth": np.ones(scope.horizon), "as_rates": 0}
        moves.loc[{"region": short}] = context.run.require("simulate_migration", draws=own, **given)["deviation"]
    return moves


def _indicators(context: Context, base: xr.DataArray, found: Labelled) -> Labelled:
    people, births, women = (published_sums(context, found[name]) for name in ("population", "births", "women"))
    figures = measures(context, base=published_sums(context, base), population=people, births=births, women=women)
    return figures | {
        "births": of_all_ages(births),
        "deaths": published_sums(context, found["deaths"]),
        "net_migration": published_sums(context, found["immigrants"] - found["emigrants"] + found["internal"]),
        **{name: of_all_ages(people.sel(age=ages)) for name, ages in BROAD_GROUPS.items()},
        **age_groups(context, people),
    }
