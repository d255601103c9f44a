"""The populations of simulated paths: their fertility, their migration, and the chance at given rates."""

from functools import partial
from typing import NamedTuple

import numpy as np

from pyrlt.engines.identity import of_regions
from pyrlt.labelled import Labelled, labelled
from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.fertility.terms import MOTHER_AGES
from pyrlt.projection.accounts import population_accounts
from pyrlt.projection.cohorts import Cohorts, project_units, published_sums
from pyrlt.projection.context import Arguments, Context, positions
from pyrlt.projection.intervals import Figures
from pyrlt.projection.models.processes import (
    NATION_CHANCE_STREAM,
    REGIONS_CHANCE_STREAM,
    REGIONS_FERTILITY_STREAM,
    REGIONS_MOVES_STREAM,
    path_labels,
)
from pyrlt.projection.scope import AGES, BOTH_SEXES
from pyrlt.projection.structure import age_groups, measures
from pyrlt.projection.variability import FEWEST, deviations, past_fertility, past_years, start_births

PATTERN_YEARS = 10
# The standard deviation of a yearly change in a region's log fertility less the nation's, with 100 births a year.
USUAL_REGIONAL_CHANGE = 0.025
EVENTS, OF_A_SHOCK = 4, 5  # the draws that simulate_components and simulate_migration take for a year
BROAD_GROUPS = {"young": slice(15), "working": slice(15, 65), "old": slice(65, None)}


class Basis(NamedTuple):
    """What the paths' populations are drawn around, and from."""

    central: Cohorts
    counts: Arrays  # the central births, deaths by sex, and people at the start of the year: unit x year x ...
    fertility: Arguments  # the nation's past
    per_head: Array  # net migrants: unit x past year
    net: Array  # the nation's migrants in the last years that have accounts: year x sex x age
    net_years: list[int]


def _plain(arrays: Labelled, *leading: str) -> Arrays:
    order = ("path", "region", "year", "sex", "age")
    full = {name: each.expand_dims([d for d in leading if d not in each.dims]) for name, each in arrays.items()}
    return {name: each.transpose(*order, missing_dims="ignore").values for name, each in full.items()}


def basis_of(context: Context, central: Cohorts) -> Basis:
    found, years = _plain(project_units(context, central), "path"), past_years(context)
    central = Cohorts(_plain({"base": central.base})["base"], _plain(central.assumed, "path"))
    people = np.column_stack([central.base.sum(axis=(1, 2)), found["population"][0, :, :-1].sum(axis=(2, 3))])
    counts = {"births": found["births"][0].sum(axis=-1), "deaths": found["deaths"][0].sum(axis=-1), "people": people}
    accounts = population_accounts(context.aside(), context.scope.units, years)
    accounts = type(accounts)(**_plain(accounts._asdict()))
    known = np.flatnonzero(~np.isnan(accounts.net[0, :, 0, 0]))[-PATTERN_YEARS:].tolist() or [-1]
    net = np.take(accounts.net[0], known, axis=0)
    return Basis(central, counts, past_fertility(context), accounts.per_head, net, [years[y] for y in known])


def population_figures(context: Context, numbers: range, basis: Basis, survival: Array, draws: Arrays) -> Figures:
    """Projects some paths. `survival` is theirs, and `draws` are by component."""
    scope, run, labels, central = context.scope, context.run, path_labels(numbers), basis.central
    axes = (labels, of_regions(scope.units))
    # The nation has a stream of its own, so that its paths are the same with and without its regions.
    streams = {NATION_CHANCE_STREAM: 1, REGIONS_CHANCE_STREAM: len(scope.regions)}
    by_unit = [_own_draws(context, numbers, stream, units, scope.horizon, EVENTS) for stream, units in streams.items()]
    inputs: Arguments = {
        name: central.assumed[name] for name in ("fertility", "immigrants", "emigrants", "moving_rate")
    }
    inputs |= {"moving_deviation": _moves(context, numbers, basis, draws["moving"])}
    inputs |= {"fertility_deviation": _fertility(context, numbers, basis, draws["fertility"])}
    inputs |= {"migration_deviation": _migration(context, labels, basis, draws["migration"])}
    inputs |= {"survival": survival, "nation": central.base[0], "net": basis.net, **basis.counts}
    inputs["draws"] = np.concatenate(by_unit, axis=1)
    assumed = run.require_by_position("simulate_components", axes, basis.net_years, **inputs)
    del assumed["status"]
    return _population(context, labels, Cohorts(central.base, central.assumed | assumed))


def _fertility(context: Context, numbers: range, basis: Basis, draws: Array) -> Array:
    """Returns path x unit x year. A region has the nation's deviation, and its own on top."""
    scope, labels, years = context.scope, path_labels(numbers), past_years(context)
    run = partial(context.run.require_by_position, "simulate_fertility", horizon=scope.horizon)
    in_turn = np.concatenate([draws[:, :, 0, :2], draws[:, :, 1:, 0]], axis=-1)
    nation = run((labels, ["fertility"]), years, draws=in_turn, **basis.fertility)["deviation"]
    if not scope.regions:
        return nation
    unknown = np.full(len(years), np.nan)  # a region's own past is mostly chance
    yearly = basis.counts["births"][1:, 0]
    inputs: Arguments = {"tfr": unknown, "births": unknown, "start_births": start_births(context, yearly)}
    inputs["usual"] = USUAL_REGIONAL_CHANGE * (100 / np.maximum(yearly, 10)) ** 0.25  # small areas drift more
    inputs["draws"] = _own_draws(context, numbers, REGIONS_FERTILITY_STREAM, len(scope.regions), scope.horizon + 2)
    own = run((labels, of_regions(scope.regions, "{} fertility")), years, **inputs)["deviation"]
    return np.concatenate([nation, nation + own], axis=1)


def _migration(context: Context, labels: list[str], basis: Basis, draws: Array) -> Array:
    people, as_rates = basis.counts["people"][0], np.isfinite(basis.central.assumed["leavers_base"][0, 0]).any()
    inputs: Arguments = {"index": basis.per_head[0], "growth": people / people[0], "as_rates": as_rates}
    inputs["draws"], axes = draws[..., :OF_A_SHOCK], (labels, ["migration"])
    return context.run.require_by_position("simulate_migration", axes, past_years(context), **inputs)["deviation"]


def _moves(context: Context, numbers: range, basis: Basis, draws: Array) -> Array:
    """Returns path x unit x year. A region with too short a past to draw from varies as nations usually do."""
    scope, labels, index = context.scope, path_labels(numbers), basis.per_head - basis.per_head[0]
    moves = deviations(context.run, "moving", (labels, of_regions(scope.units, "{} moving")), index, draws)["deviation"]
    if short := [u for u in positions(np.isfinite(index).sum(axis=1) < FEWEST) if u > 0]:
        own = _own_draws(context, numbers, REGIONS_MOVES_STREAM, len(short), scope.horizon + 1, OF_A_SHOCK)
        inputs: Arguments = {"index": index[short], "growth": np.ones(scope.horizon), "as_rates": 0}
        axes = (labels, of_regions((scope.units[u] for u in short), "{} moving"))
        years = past_years(context)
        moves[:, short] = context.run.require_by_position("simulate_migration", axes, years, draws=own, **inputs)[
            "deviation"
        ]
    return moves


def _own_draws(context: Context, numbers: range, stream: int, units: int, years: int, *each: int) -> Array:
    """Returns path x unit x year x ..., with other draws for each unit. Later years are drawn later."""
    seed, shape = context.settings.paths.seed, (years, units, *each)
    draws = [np.random.RandomState([seed, number, stream]).standard_normal(shape) for number in numbers]
    return np.array(draws).swapaxes(1, 2)


def _population(context: Context, labels: list[str], cohorts: Cohorts) -> Figures:
    scope, assumed = context.scope, {}
    base = labelled(cohorts.base, region=scope.units, sex=BOTH_SEXES, age=AGES)
    for name, values in cohorts.assumed.items():
        year = {"year": scope.years[: scope.horizon]}
        inner = {2: {}, 4: {"sex": BOTH_SEXES, "age": AGES}, 5: year | {"sex": BOTH_SEXES, "age": AGES}}[values.ndim]
        inner = year | {"age": MOTHER_AGES} if name == "fertility" else inner
        assumed[name] = labelled(values, path=labels, region=scope.units, **inner)
    found = project_units(context, Cohorts(base, assumed))
    results = _plain({name: published_sums(context, values) for name, values in found.items()})
    people = results["population"]
    by_sex = {
        "population": people.sum(axis=-1),
        "deaths": results["deaths"].sum(axis=-1),
        "net_migration": (results["immigrants"] - results["emigrants"] + results["internal"]).sum(axis=-1),
        **{name: people[..., ages].sum(axis=-1) for name, ages in BROAD_GROUPS.items()},
        **age_groups(context, people),
    }
    figures: Figures = {}
    for name, values in by_sex.items():
        figures |= {(name, sex): values[..., s] for s, sex in enumerate(BOTH_SEXES)}
        figures[name, "total"] = values.sum(axis=-1)
    axes = (labels, of_regions(context.scope.published))
    totals = measures(context, axes, published_sums(context, base).values, results)
    totals = {"births": results["births"].sum(axis=-1)} | {name: v for name, v in totals.items() if name not in by_sex}
    return figures | {(name, "total"): values for name, values in totals.items()}
