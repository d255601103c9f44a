"""A user's own assumptions: files in the layout of mortality.csv, fertility.csv and migration.csv."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from pyrlt.data.ages import TOP
from pyrlt.errors import InputError, suggest
from pyrlt.labelled import Labelled, cells_where, labelled
from pyrlt.languages import Message
from pyrlt.methods.fertility.terms import MOTHER_AGES
from pyrlt.projection.context import Context
from pyrlt.projection.fertility import Fertility
from pyrlt.projection.flows import by_flow
from pyrlt.projection.migration import Migration
from pyrlt.projection.mortality import Mortality
from pyrlt.projection.mothers import USUAL_AGES
from pyrlt.projection.scope import AGES, BOTH_SEXES, HYPOTHESES
from pyrlt.reading import fields
from pyrlt.reading.table import Source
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
    ended = (q == 1).cumsum("age") > 0
    omega = (~ended).sum("age")
    faults = {
        "has a qx of 1 before its last age. Correct it": (ended & (q < 1)).any("age"),
        "does not end with a qx of 1. Add that age": ~(q == 1).any("age"),
        "lacks some ages. Give every age from 0 to the last": (q.isnull() & ~ended).any("age"),
        f"ends before age {TOP}, so nobody would grow older. Extend it": omega < TOP,
    }
    for problem, faulty in faults.items():
        if faulty.any():
            raise InputError(f"{source.name}: the table of {_first(faulty)} {problem}.")
    if omega.min() < LOWEST_OMEGA:
        context.note_log.add("warning", Message("short-tables", file=source.name, age=int(omega.min())))
    usual = xr.where(q["age"] == 0, context.settings.crude.default_a0, 0.5).broadcast_like(q)
    tables = xr.Dataset({"q": q.where(~ended, 1.0), "ax": values["ax"].fillna(0.5) if "ax" in values else usual})
    return Mortality(tables.sel(age=slice(int(omega.max()))), model={}, fits={}, surface=xr.Dataset())


def own_fertility(context: Context, source: Source) -> Fertility:
    source.require("hypothesis", "region", "year", "age", "rate")
    axes = _axes(context, source, "fertility", context.scope.units)
    columns = {"rate": _between(0, 1)} | ({"fixed": _flag} if "fixed" in source.cells else {})
    values = _read(context, source, axes, MOTHER_AGES, columns)
    rates = values["rate"]
    _note_absent(context, source, rates.sel(age=list(USUAL_AGES)))
    fixed = _region_flags(source, "fixed", values.get("fixed", xr.zeros_like(rates)))
    return Fertility(rates.fillna(0), fixed, fits={})


def own_migration(context: Context, source: Source) -> Migration:
    source.require("hypothesis", "region", "sex", "year", "age", "immigrants", "emigrants")
    axes = _axes(context, source, "migration", context.scope.units, BOTH_SEXES)
    columns: dict[str, Callable[[str], float]] = dict.fromkeys(("immigrants", "emigrants"), fields.count)
    mark = _column(source, "as_rates")
    values = _read(context, source, axes, AGES, columns | ({mark: _flag} if mark else {}))
    _note_absent(context, source, values["immigrants"])
    return Migration(by_flow(values).fillna(0), as_rates=_region_flags(source, mark, values[mark]) if mark else None)


def migration_settings(source: Source, options: MigrationSettings) -> dict[str, str]:
    """Returns the settings under which a migration file is taken as it stands, with no rates or moves of a preset."""
    marks = (_column(source, name) for name in MARKS)
    as_rates, with_moves = (mark and source.parse(mark, _flag).any() for mark in marks)
    internal = "none" if options.internal == "accounts" else options.internal
    return {"emigration": "rates" if as_rates else "counts", "internal": "accounts" if with_moves else internal}


def _column(source: Source, name: str) -> str | None:
    """Finds a column whose name has several words, however they are joined."""
    return next((column for column in source.cells if re.sub(r"[\W_]", "", column) == name.replace("_", "")), None)


def _region_flags(source: Source, column: str, flags: xr.DataArray) -> xr.DataArray:
    """Returns a flag by hypothesis and region, which must be the same in all of their rows."""
    rows = [name for name in flags.dims if name not in ("hypothesis", "region")]
    if (mixed := (flags == 1).any(rows) & (flags == 0).any(rows)).any():
        raise InputError(f"{source.name}: '{column}' varies among the rows of {_first(mixed)}. Make it the same.")
    return (flags == 1).any(rows)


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
) -> Labelled:
    """Returns each column by the axes and age, missing at an age with no row. Rows outside the axes are ignored."""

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
    absent = labelled(True, **axes)
    absent.values.flat[cells // len(ages)] = False
    if absent.any():
        raise InputError(
            f"{source.name} has no rows for {_first(absent)}. Add them, or ask for less: another --base-year or "
            f"--to, fewer projection.scenarios, or the nation alone with --region {scope.nation}."
        )
    # With a file in place of a model, the default base year may be later than that of the run which wrote the file.
    first_year = int(source.parse("year", fields.year).min())
    if first_year <= scope.base and context.settings.projection.base_year is None:
        message = Message("years-unused", file=source.name, first=first_year, base=scope.base, before=first_year - 1)
        context.note_log.add("warning", message)
    values = {name: labelled(np.nan, **axes, age=ages) for name in columns}
    for name, parser in columns.items():
        values[name].values.flat[cells] = (source.parse if parser is _flag else source.numbers)(name, parser)[rows]
    return values


def _first(faulty: xr.DataArray) -> str:
    """Returns the labels of the first faulty series."""
    return " ".join(map(str, cells_where(faulty, *map(str, faulty.dims))[0]))


def _note_absent(context: Context, source: Source, values: xr.DataArray) -> None:
    if absent := int(values.isnull().sum()):
        context.note_log.add("completion", Message("absent-ages.assumptions", file=source.name), cells=absent)
