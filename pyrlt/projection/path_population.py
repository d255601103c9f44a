"""The populations of simulated paths: their fertility, their migration, and the chance at given rates."""

from typing import NamedTuple

import numpy as np

from pyrlt.contract import Array, Arrays
from pyrlt.engines.identity import of_regions
from pyrlt.languages import Message
from pyrlt.projection import variability
from pyrlt.projection.accounts import population_accounts
from pyrlt.projection.cohorts import Cohorts, project_units, published_sums
from pyrlt.projection.context import Arguments, Context
from pyrlt.projection.intervals import Figures
from pyrlt.projection.models.processes import NATION_STREAM, REGIONS_STREAM, path_labels
from pyrlt.projection.scope import BOTH_SEXES
from pyrlt.projection.structure import age_groups, measures
from pyrlt.projection.variability import deviations, past_years

PATTERN_YEARS = 10
EVENTS = 4  # births, each sex's deaths, and moves
BROAD_GROUPS = {"young": slice(15), "working": slice(15, 65), "old": slice(65, None)}


class Basis(NamedTuple):
    """What the paths' populations are drawn around, and from."""

    central: Cohorts
    counts: Arrays  # the central births, deaths by sex, and people at the start of the year: unit x year x ...
    indices: Arrays  # by component: series x past year
    net: Array  # the nation's migrants in the last years that have accounts: year x sex x age
    net_years: list[int]


def basis_of(context: Context, central: Cohorts) -> Basis:
    scope, years = context.scope, past_years(context)
    accounts = population_accounts(context.aside(), scope.units, years)
    indices = {"fertility": variability.total_fertility(context), "migration": accounts.per_head[0]}
    indices["moving"] = accounts.per_head - accounts.per_head[0]
    for region, index in zip(scope.regions, indices["moving"][1:], strict=True):
        if np.isfinite(index).sum() < variability.FEWEST:
            context.note_log.add("warning", Message("no-variability.region"), region)
    variability.note_if_unknown(context, "fertility", indices["fertility"])

    found = project_units(context, ["central path"], central)
    people = np.column_stack([central.base.sum(axis=(1, 2)), found["population"][0, :, :-1].sum(axis=(2, 3))])
    counts = {"births": found["births"][0].sum(axis=-1), "deaths": found["deaths"][0].sum(axis=-1), "people": people}
    known = np.flatnonzero(~np.isnan(accounts.net[0, :, 0, 0]))[-PATTERN_YEARS:].tolist() or [-1]
    return Basis(central, counts, indices, np.take(accounts.net[0], known, axis=0), [years[y] for y in known])


def population_figures(context: Context, numbers: range, basis: Basis, survival: Array, draws: Arrays) -> Figures:
    """Projects some paths. `survival` is theirs, and `draws` are by component."""
    run, labels, central = context.run, path_labels(numbers), basis.central
    axes, moving = (labels, of_regions(context.scope.units)), of_regions(context.scope.units, "{} moving")
    moved = {
        name: deviations(run, name, (labels, series), basis.indices[name], draws[name])["deviation"]
        for name, series in (("fertility", ["fertility"]), ("moving", moving))
    }
    inputs: Arguments = {"fertility": central.assumed["fertility"], "survival": survival, **basis.counts}
    chance = run.require(
        "path_chance", axes, moving_deviation=moved["moving"], draws=_chance(context, numbers), **inputs
    )

    inputs = {name: central.assumed[name] for name in ("immigrants", "emigrants", "moving_rate")}
    inputs |= {name: chance[name] for name in ("fertility", "moving_deviation")}
    inputs |= {"fertility_deviation": moved["fertility"]}
    inputs |= {"migration_deviation": _migration(context, labels, basis, draws["migration"])}
    inputs |= {"people": central.base.sum(axis=(1, 2)), "nation": central.base[0], "net": basis.net}
    flows = run.require("path_flows", axes, basis.net_years, **inputs)
    assumed = {name: flows[name] for name in ("fertility", "immigrants", "emigrants", "moving_rate")}
    assumed["survival"] = chance["survival"]
    return _population(context, labels, Cohorts(central.base, central.assumed | assumed))


def _migration(context: Context, labels: list[str], basis: Basis, draws: Array) -> Array:
    people = basis.counts["people"][0]
    return context.run.require(
        "migration_deviations",
        (labels, ["migration"]),
        past_years(context),
        index=basis.indices["migration"],
        draws=draws,
        growth=people / people[0],
        as_rates=np.isfinite(basis.central.assumed["leavers_base"][0, 0]).any(),
    )["deviation"]


def _chance(context: Context, numbers: range) -> Array:
    """Returns draws as path x unit x year x event. The nation's are the same with or without its regions."""
    scope, seed = context.scope, context.settings.paths.seed

    def drawn(stream: int, units: int) -> Array:
        shape = (scope.horizon, units, EVENTS)
        return np.array([np.random.RandomState([seed, number, stream]).standard_normal(shape) for number in numbers])

    return np.concatenate([drawn(NATION_STREAM, 1), drawn(REGIONS_STREAM, len(scope.regions))], axis=2).swapaxes(1, 2)


def _population(context: Context, labels: list[str], cohorts: Cohorts) -> Figures:
    results = {
        name: published_sums(context, values) for name, values in project_units(context, labels, cohorts).items()
    }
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
    totals = measures(context, axes, published_sums(context, cohorts.base[None])[0], results)
    totals = {"births": results["births"].sum(axis=-1)} | {name: v for name, v in totals.items() if name not in by_sex}
    return figures | {(name, "total"): values for name, values in totals.items()}
