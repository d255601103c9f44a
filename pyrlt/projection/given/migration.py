"""A user's own migration."""

import numpy as np
import pandas as pd
import xarray as xr

from pyrlt.data.ages import TOP
from pyrlt.errors import InputError
from pyrlt.labelled import Labelled, joined, labels_where
from pyrlt.languages import Message, words
from pyrlt.projection.cohorts import by_age_reached
from pyrlt.projection.context import Context
from pyrlt.projection.flows import MIGRANTS, balance, by_flow
from pyrlt.projection.given.gaps import every_year, held_constant, hypotheses_of, under
from pyrlt.projection.given.rows import (
    KEYS,
    Layout,
    OwnTable,
    Parser,
    between,
    column_named,
    flag,
    note_ages,
    read_rows,
    region_flags,
    with_age,
)
from pyrlt.projection.migration import COHORTS, Migration
from pyrlt.projection.people import people
from pyrlt.projection.scaling import share_out
from pyrlt.projection.scope import AGES, BOTH_SEXES
from pyrlt.reading import fields
from pyrlt.reading.table import Source
from pyrlt.settings.projection import Migration as MigrationSettings

MARKS = ("as_rates", "with_moves")  # the columns in which a run's migration.csv says how it took the counts
GROSS = tuple(MIGRANTS.values())
HALVING = 5  # the years of age over which the migrants of an open group halve
TRACE = 1e-9  # of a cohort, which is a region's claim on migrants where the model gives none to any
MARGIN = 1e-3  # of a region's migrants, by which scaling may move their balance without a warning


def _age(text: str) -> tuple[int, int]:
    first, last = fields.age_range(text)
    if first < 0:
        raise ValueError(f"{fields.shown(text)} is not an age. Share the migrants of unknown age among the others.")
    return first, max(first, TOP) if last == fields.OPEN else last


def _age_to_100(text: str) -> tuple[int, int]:
    if _age(text)[1] > TOP:
        raise ValueError(f"'{text}' is beyond {TOP}. Give one proportion for the ages {TOP}+.")
    return _age(text)


def _shares(first: int, last: int) -> np.ndarray:
    """Spreads a group evenly, but those born in the year are there for half of it, and the oldest group thins out."""
    ages = np.arange(first, last + 1)
    weight = np.where(ages == 0, 0.5, 1.0) * 0.5 ** ((ages - first) / HALVING * (last >= TOP))
    return weight / weight.sum()


def _net_column(source: Source) -> str | None:
    """Returns the column of net migrants: the one of that name, or else the only one with figures."""
    marks = [column_named(source, name) for name in MARKS]
    others = [name for name in source.cells if name not in (*KEYS, *marks)]
    unnamed = [name for name in others if words.heading(name) in words.ANY_COUNT]
    named = column_named(source, "net_migration") or column_named(source, "net_migrants") or column_named(source, "net")
    return named or (unnamed[0] if len(unnamed) == 1 else None)


def _columns(source: Source, unit: str) -> dict[str, Parser]:
    share = between(-1, 1)
    gross = [name for name in GROSS if name in source.cells]
    if "proportion" in source.cells:
        return dict.fromkeys(GROSS if gross else (), fields.count) | {"proportion": share}
    if gross:
        _check_net(source, gross)
        return dict.fromkeys(GROSS, fields.count if unit == "counts" else between(0, 1))
    if net := _net_column(source):
        return {net: between(-(10**11), 10**11, "Correct it.") if unit == "counts" else share}
    raise InputError(
        f"{source.header}: no column holds the migrants. Name them immigrants and emigrants, or net_migration."
    )


def _check_net(source: Source, gross: list[str]) -> None:
    """Refuses a column of net migrants beside the flows, unless it is their balance."""
    if not (net := _net_column(source)):
        return
    if len(gross) < len(GROSS):
        raise InputError(f"{source.header}: it has {gross[0]} and {net}. Give both flows, or only their balance.")
    arriving, leaving, stated = (source.numbers(name, fields.number) for name in (*GROSS, net))
    for row in np.flatnonzero(abs(arriving - leaving - stated) > 1):  # each may be rounded
        source.refuse(int(row), net, "this is not the immigrants less the emigrants. Correct it, or keep one kind.")


def read_migration(context: Context, source: Source) -> OwnTable:
    """Returns the `immigrants` and `emigrants` at the ages 0 to 100+, and any `proportion` and `as_rates`."""
    source, unit = with_age(source, reached=True), context.settings.migration.unit
    columns, mark = _columns(source, unit), column_named(source, "as_rates")
    in_counts = unit == "counts" and "proportion" not in columns
    age = _age if in_counts else _age_to_100
    ages, shares = (range(fields.OLDEST + 1), _shares) if in_counts else (AGES, None)
    layout = Layout("migration", columns | ({mark: flag} if mark else {}), ages, age, BOTH_SEXES, shares)
    given = read_rows(context, source, layout, context.scope.units)
    if (
        "proportion" in columns
        and len(columns) > 1
        and any(age(text)[0] < age(text)[1] for text in source.texts("age"))
    ):
        raise InputError(f"{source.name} has counts beside proportions, and so needs single ages. Give each a row.")
    by_age = given.figures[list(columns)].map(to_100)
    first = by_age[next(iter(columns))]
    note_ages(context, given, age, first)

    by_age, nobody = by_age.fillna(0), xr.zeros_like(first)
    figures = {name: by_age.get(name, nobody) for name in GROSS}
    net = by_age["immigrants"] - by_age["emigrants"] if "immigrants" in columns else first.fillna(0)
    if "proportion" in columns:
        figures["proportion"] = by_age["proportion"]
    elif not in_counts:
        figures = dict.fromkeys(GROSS, nobody) | {"proportion": net}
    elif "immigrants" not in columns:
        _refuse_if_proportions(source, str(first.name), net)
        figures = gains_and_losses(net)
    if not in_counts and context.scope.nation not in given.regions:
        raise InputError(
            f"{source.name} has proportions for some regions, and the model has only counts for the others. "
            f"Add rows for {context.scope.nation}, which then serve them."
        )
    figures |= {"as_rates": region_flags(given, mark)} if mark else {}
    return given._replace(figures=xr.Dataset(figures))


def to_100(counts: xr.DataArray) -> xr.DataArray:
    """Returns counts at the ages 0 to 100+, missing where there is no row."""
    oldest = counts.sel(age=slice(TOP, None)).sum("age", min_count=1)
    counts = counts.reindex(age=list(AGES))
    return counts.where(counts["age"] < TOP, oldest)


def gains_and_losses(net: xr.DataArray) -> Labelled:
    """Returns net migrants as `immigrants` where they are above 0, and as `emigrants` where they are below."""
    return {"immigrants": net.where(net > 0, 0.0), "emigrants": (-net).where(net < 0, 0.0)}


def _refuse_if_proportions(source: Source, column: str, net: xr.DataArray) -> None:
    if not column.startswith("net") and 0 < abs(net).max() < 1:
        raise InputError(
            f"{source.name}: every figure in '{column}' is between -1 and 1. If they are proportions, set "
            'migration.unit = "proportions". If they are people, name the column net_migration.'
        )


def own_migration(context: Context, given: OwnTable, model: Migration | None) -> Migration:
    """Returns the migrants of every hypothesis, region and year. The `model` serves what is not given."""
    scope, figures, units = context.scope, given.figures, list(context.scope.units)
    hypotheses = hypotheses_of(context, "migration", given, model and model.flows)
    others = model and under(hypotheses, model.flows)
    start = None if others is None else others.sel(region=given.regions, year=scope.base + 1, drop=True)
    flows = under(hypotheses, every_year(context, given, by_flow({name: figures[name] for name in GROSS}), start))
    flows = held_constant(given, flows)
    as_rates = under(hypotheses, figures["as_rates"]) if "as_rates" in figures else None
    proportions = None
    if "proportion" in figures:
        own = under(hypotheses, every_year(context, given, figures["proportion"], xr.DataArray(0.0)))
        proportions = own.sel(region=[code if code in given.regions else scope.nation for code in units])
        proportions = held_constant(given, proportions.assign_coords(region=units))
    if not set(scope.regions) <= set(given.regions):
        # The others' emigrants may follow their cohorts, as they do without the file.
        marks = xr.DataArray(False).expand_dims(region=given.regions) if as_rates is None else as_rates
        as_rates = under(hypotheses, marks.reindex(region=units, fill_value=True))
    elif as_rates is not None:
        as_rates = as_rates.reindex(region=units, fill_value=False)
    if given.regions != units:
        if model and scope.nation in given.regions:
            others = model.flows.sel(hypothesis="central", drop=True)
        flows = _with_the_others(context, given, flows, others)
    return Migration(flows, as_rates=as_rates, proportions=proportions)


def _with_the_others(context: Context, given: OwnTable, own: xr.DataArray, model: xr.DataArray | None) -> xr.DataArray:
    """Adds the regions that are not given, and the nation."""
    scope = context.scope
    listed = own.drop_sel(region=scope.nation, errors="ignore")
    others, taken = [code for code in scope.regions if code not in given.regions], listed.sum("region")
    parts = [listed]
    if others and (scope.nation in given.regions or context.settings.projection.consistency == "top-down"):
        whole = own if scope.nation in given.regions or model is None else model
        left = whole.sel(region=scope.nation, drop=True) - taken
        # Where the given regions take more of a flow than the nation has, both its flows rise, and its balance stays.
        left = left - left.min("flow").clip(max=0)
        base = people(context, others).fillna(0)
        weight = by_age_reached(base).where(base["age"] > 0, base)
        weight = weight if model is None else model.sel(region=others) + TRACE * weight
        parts.append(share_out(context.run, left, weight))
        nation = left + taken
    else:
        parts += [] if model is None else [model.sel(region=others)]
        nation = joined("region", parts).sum("region")
    return joined("region", [nation.expand_dims(region=[scope.nation]), *parts]).sel(region=list(scope.units))


def migration_settings(source: Source, options: MigrationSettings) -> dict[str, str]:
    """Returns the settings under which a migration file is taken as it stands, with no rates or moves of a preset."""
    marks = (column_named(source, name) for name in MARKS)
    as_rates, with_moves = (mark and source.parse(mark, flag).any() for mark in marks)
    internal = "none" if options.internal == "accounts" else options.internal
    return {"emigration": "rates" if as_rates else "counts", "internal": "accounts" if with_moves else internal}


def decides_moves(source: Source) -> bool:
    """Says whether a migration file has the column that turns the accounts' moves on or off, in place of any others."""
    return column_named(source, "with_moves") is not None


def note_unmet(context: Context, given: OwnTable, migration: Migration, components: pd.DataFrame) -> None:
    """Warns where a region that is given beside others does not get its migrants."""
    scope = context.scope
    regions = [code for code in given.regions if code in scope.regions and code in scope.published]
    if migration.proportions is not None or len(given.regions) == len(scope.units) or not regions:
        return
    totals = components.groupby(["scenario", "region", "year"])[list(GROSS)].sum().to_xarray().sel(region=regions)
    for name, scenario in scope.scenarios.items():
        if scenario.migration != "none":
            chosen = {"hypothesis": scenario.migration, "region": regions}
            assumed = migration.flows.sel(chosen).sum(COHORTS)
            gap = abs(balance(by_flow(dict(totals.sel(scenario=name)))) - balance(assumed))
            far = (gap > MARGIN * assumed.sum("flow") + 1).any("year")
            far &= True if migration.as_rates is None else ~migration.as_rates.sel(chosen)
            for region in labels_where(far):
                context.note_log.add("warning", Message("given-scaled.migration", file=given.source.name), region)
