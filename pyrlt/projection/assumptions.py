"""A user's own assumptions: files in the layout of mortality.csv, fertility.csv and migration.csv."""

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from pyrlt.data import fields
from pyrlt.data.ages import TOP
from pyrlt.errors import InputError, suggest
from pyrlt.io import Source
from pyrlt.labelled import labelled
from pyrlt.languages import Message
from pyrlt.methods.arrays import Array
from pyrlt.methods.fertility.terms import MOTHER_AGES
from pyrlt.output.writers import FORMATS
from pyrlt.projection.context import Context
from pyrlt.projection.fertility import Fertility
from pyrlt.projection.flows import by_flow
from pyrlt.projection.migration import Migration
from pyrlt.projection.mortality import Mortality
from pyrlt.projection.mothers import USUAL_AGES
from pyrlt.projection.scope import AGES, BOTH_SEXES, HYPOTHESES
from pyrlt.settings.projection import Migration as MigrationSettings

Labels = Mapping[str, Sequence[Any]]  # by column
LOWEST_OMEGA = 105  # that the model's settings allow
MARKS = ("as_rates", "with_moves")  # the columns in which a run's migration.csv says how it took the counts


class Assumptions(NamedTuple):
    """A component is None where it is not given."""

    mortality: Mortality | None
    fertility: Fertility | None
    migration: Migration | None


def read_assumptions(context: Context, files: Mapping[str, Source]) -> Assumptions:
    """Reads the files that replace a model. `files` are by component."""
    return Assumptions(
        own_mortality(context, files["mortality"]) if "mortality" in files else None,
        own_fertility(context, files["fertility"]) if "fertility" in files else None,
        own_migration(context, files["migration"]) if "migration" in files else None,
    )


def find_file(component: str, named: str | None, data: Path | None, config: Path | None) -> Path | None:
    """Finds a component's file. A relative path may start from the settings file, the data or the working folder."""
    if named is None:
        there = [path for format in FORMATS if data and (path := data / f"{component}.{format}").exists()]
        if len(there) > 1:
            raise InputError(f"{data} has both {there[0].name} and {there[1].name}. Remove one.")
        return there[0] if there else None
    starts = [start for start in (config and config.parent, data, Path()) if start]
    found = sorted({(start / named).resolve() for start in starts if (start / named).is_file()})
    if len(found) != 1:
        problem = f"could be {' or '.join(map(str, found))}" if found else "is not there"
        raise InputError(f"{component}.file: '{named}' {problem}. Give its full path.")
    return found[0]


def own_mortality(context: Context, source: Source) -> Mortality:
    scope = context.scope
    source.require("hypothesis", "region", "sex", "year", "age", "qx")
    listed = set(source.parse("region", fields.code, object))
    needed = scope.units if scope.with_population else scope.published
    regions = (*needed, *(code for code in scope.sums if code in listed and code not in needed))
    axes = _axes(context, source, "mortality", regions, scope.sexes)
    columns = {name: _between(0, 1) for name in ("qx", "ax") if name in source.cells}
    values = _read(context, source, axes, range(fields.OLDEST + 1), columns)
    q = values["qx"]
    ended = np.logical_or.accumulate(q == 1, axis=-1)
    omega = (~ended).sum(axis=-1)
    faults = {
        "has a qx of 1 before its last age. Correct it": (ended & (q < 1)).any(axis=-1),
        "does not end with a qx of 1. Add that age": ~(q == 1).any(axis=-1),
        "lacks some ages. Give every age from 0 to the last": (np.isnan(q) & ~ended).any(axis=-1),
        f"ends before age {TOP}, so nobody would grow older. Extend it": omega < TOP,
    }
    for problem, faulty in faults.items():
        if faulty.any():
            raise InputError(f"{source.name}: the table of {_first(axes, faulty)} {problem}.")
    if omega.min() < LOWEST_OMEGA:
        context.note_log.add("warning", Message("short-tables", file=source.name, age=int(omega.min())))
    if "ax" in values:
        ax = np.nan_to_num(values["ax"], nan=0.5)
    else:
        ax = np.full(q.shape, 0.5)
        ax[..., 0] = context.settings.crude.default_a0
    keys = {**axes, "age": range(q.shape[-1])}
    tables = xr.Dataset({"q": labelled(np.where(ended, 1.0, q), **keys), "ax": labelled(ax, **keys)})
    return Mortality(tables.sel(age=slice(omega.max())), model={}, fits={})


def own_fertility(context: Context, source: Source) -> Fertility:
    source.require("hypothesis", "region", "year", "age", "rate")
    axes = _axes(context, source, "fertility", context.scope.units)
    columns = {"rate": _between(0, 1)} | ({"fixed": _flag} if "fixed" in source.cells else {})
    values = _read(context, source, axes, MOTHER_AGES, columns)
    rates = values["rate"]
    _note_absent(context, source, rates[..., np.isin(MOTHER_AGES, USUAL_AGES)])
    fixed = _of_regions(source, axes, "fixed", values.get("fixed", np.zeros(rates.shape)))
    return Fertility(labelled(np.nan_to_num(rates), **axes, age=MOTHER_AGES), fixed, fits={})


def own_migration(context: Context, source: Source) -> Migration:
    source.require("hypothesis", "region", "sex", "year", "age", "immigrants", "emigrants")
    axes = _axes(context, source, "migration", context.scope.units, BOTH_SEXES)
    columns: dict[str, Callable[[str], float]] = dict.fromkeys(("immigrants", "emigrants"), fields.count)
    mark = _column(source, "as_rates")
    values = _read(context, source, axes, range(TOP + 1), columns | ({mark: _flag} if mark else {}))
    _note_absent(context, source, values["immigrants"])
    flows = by_flow({name: labelled(values[name], **axes, age=AGES) for name in columns}).fillna(0)
    as_rates = _of_regions(source, axes, mark, values[mark]) if mark else None
    return Migration(flows, as_rates=as_rates)


def migration_settings(source: Source, options: MigrationSettings) -> dict[str, str]:
    """Returns the settings under which a migration file is taken as it stands, with no rates or moves of a preset."""
    marks = (_column(source, name) for name in MARKS)
    as_rates, with_moves = (mark and source.numbers(mark, _flag).any() for mark in marks)
    internal = "none" if options.internal == "accounts" else options.internal
    return {"emigration": "rates" if as_rates else "counts", "internal": "accounts" if with_moves else internal}


def _column(source: Source, name: str) -> str | None:
    """Finds a column whose name has several words, however they are joined."""
    return next((column for column in source.cells if re.sub(r"[\W_]", "", column) == name.replace("_", "")), None)


def _of_regions(source: Source, axes: Labels, column: str, flags: Array) -> xr.DataArray:
    """Returns hypothesis x region, from a flag that must be the same in all of a region's rows."""
    flags = flags.reshape(*flags.shape[:2], -1)
    if (mixed := (flags == 1).any(axis=2) & (flags == 0).any(axis=2)).any():
        raise InputError(f"{source.name}: '{column}' varies among the rows of {_first(axes, mixed)}. Make it the same.")
    return labelled((flags == 1).any(axis=2), hypothesis=axes["hypothesis"], region=axes["region"])


def _flag(text: str) -> float:
    if text.lower() not in ("true", "false", "1", "0"):
        raise ValueError(f"{fields.shown(text)} is neither true nor false. Write one of them.")
    return float(text.lower() in ("true", "1"))


def _between(least: float, most: float) -> Callable[[str], float]:
    def parse(text: str) -> float:
        if not least <= (value := fields.number(text)) <= most:
            raise ValueError(f"'{text}' is not from {least} to {most}. Give it per person, and not per thousand.")
        return value

    return parse


def _hypothesis(text: str) -> str:
    if text.lower() not in HYPOTHESES:
        raise ValueError(f"{fields.shown(text)} is not a hypothesis. Write {', '.join(HYPOTHESES)}.")
    return text.lower()


def _parsers(context: Context) -> dict[str, Callable[[str], Any]]:
    known = set(context.view.dataset.hierarchy)

    def region(text: str) -> str:
        if fields.code(text) not in known:
            raise ValueError(
                f"{fields.shown(text)} is not a region of the data.{suggest(text, known)} Correct the code."
            )
        return text

    return {
        "hypothesis": _hypothesis,
        "region": region,
        "sex": lambda text: fields.SEXES[fields.sex(text)],
        "year": fields.year,
    }


def _axes(
    context: Context, source: Source, component: str, regions: Sequence[str], sexes: Sequence[str] = ()
) -> dict[str, Sequence[Any]]:
    """Returns the labels that the file must have: the scenarios' hypotheses, or for one component alone its own."""
    scope = context.scope
    used = {getattr(scenario, component) for scenario in scope.scenarios.values()} if scope.with_population else set()
    used = used - {"none"} or set(source.parse("hypothesis", _hypothesis, object))
    axes: dict[str, Sequence[Any]] = {"hypothesis": [name for name in HYPOTHESES if name in used], "region": regions}
    return axes | ({"sex": sexes} if sexes else {}) | {"year": scope.years[: scope.horizon]}


def _read(
    context: Context,
    source: Source,
    axes: Labels,
    ages: range,
    columns: Mapping[str, Callable[[str], float]],
) -> dict[str, Array]:
    """Returns each column as axes x age, missing at the ages that have no row. Rows outside the axes are ignored."""

    parsers, scope = _parsers(context), context.scope

    def age(text: str) -> int:
        first, last = fields.age_range(text)
        is_last = last == fields.OPEN and first >= min(ages[-1], TOP)  # such as 100+
        if first not in ages or not (last == first or is_last):
            raise ValueError(f"'{text}' is not a single age from {ages[0]} to {ages[-1]}. Give each age a row.")
        return ages.index(first)

    def position(column: str) -> Callable[[str], int]:
        known = {label: index for index, label in enumerate(axes[column])}
        return lambda text: known.get(parsers[column](text), -1)

    index = np.stack([*(source.parse(column, position(column), int) for column in axes), source.parse("age", age, int)])
    rows = np.flatnonzero((index >= 0).all(axis=0))
    shape = (*map(len, axes.values()), len(ages))
    cells = np.ravel_multi_index(tuple(index[:, rows]), shape)
    order = np.argsort(cells, kind="stable")
    if (repeats := np.flatnonzero(np.diff(cells[order]) == 0)).size:
        first, second = rows[order[repeats[0] : repeats[0] + 2]].tolist()
        source.refuse(second, "age", f"this row is a duplicate of row {source.row(first)}. Remove one.")
    absent = np.ones(shape[:-1], dtype=bool)
    absent.flat[cells // len(ages)] = False
    if absent.any():
        raise InputError(
            f"{source.name} has no rows for {_first(axes, absent)}. Add them, or ask for less: another --base-year or "
            f"--to, fewer projection.scenarios, or the nation alone with --region {scope.nation}."
        )
    # With a file in place of a model, the default base year may be later than that of the run which wrote the file.
    first_year = int(source.parse("year", fields.year).min())
    if first_year <= scope.base and context.settings.projection.base_year is None:
        message = Message("years-unused", file=source.name, first=first_year, base=scope.base, before=first_year - 1)
        context.note_log.add("warning", message)
    values = {name: np.full(shape, np.nan) for name in columns}
    for name, parser in columns.items():
        values[name].flat[cells] = source.numbers(name, parser)[rows]
    return values


def _first(axes: Labels, faulty: np.ndarray) -> str:
    """Returns the labels of the first faulty series. `faulty` need not have the last axes."""
    cell = np.argwhere(faulty)[0].tolist()
    return " ".join(str(labels[index]) for labels, index in zip(axes.values(), cell, strict=False))


def _note_absent(context: Context, source: Source, values: Array) -> None:
    if absent := int(np.isnan(values).sum()):
        context.note_log.add("completion", Message("absent-ages.assumptions", file=source.name), cells=absent)
