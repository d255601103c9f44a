"""The rows of a table of assumptions, as arrays by hypothesis, region, sex, year and age."""

import re
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pyrlt.data.codes import code_finder
from pyrlt.data.records import parse_sexes
from pyrlt.data.regions import Regions
from pyrlt.errors import InputError, listed, suggest
from pyrlt.labelled import cells_where, labelled
from pyrlt.languages import Message, words
from pyrlt.notes import year_spans
from pyrlt.projection.context import Context
from pyrlt.reading import fields
from pyrlt.reading.grid import Grid
from pyrlt.reading.reading import tidy_table
from pyrlt.reading.subject import Subject
from pyrlt.reading.table import Source, as_categories, relabelled
from pyrlt.settings.projection import CONSTANT, HYPOTHESES

Parser = Callable[[str], float]
AgeParser = Callable[[str], tuple[int, int]]  # gives the first and the last age of a row
KEYS: dict[str, Sequence[Collection[str]]] = {
    "hypothesis": [{"hypothesis"}, {"variant", "scenario"}],
    **{key: words.COLUMNS[key] for key in ("region", "sex", "year", "age_reached")},
    "age": [*words.COLUMNS["age"], {"age start"}],
}
NO_AGE = (-1, -1)  # of a row that is left out


class OwnTable(NamedTuple):
    """What a table has for a run, in the years that it gives. A figure is missing where there is no row.

    With one hypothesis, `figures` lack that dimension.
    """

    source: Source
    figures: xr.Dataset
    has_rows: xr.DataArray  # like the figures, but for the age

    @property
    def regions(self) -> list[str]:
        return self.has_rows.get_index("region").tolist()


class Layout(NamedTuple):
    """What is read of one component's table."""

    component: str
    columns: Mapping[str, Parser]
    ages: range
    age: AgeParser
    sexes: Sequence[str] = ()
    # For a row's first and last age, the share of its figures that each of those ages takes. By default, all.
    shares: Callable[[int, int], np.ndarray] | None = None


def assumption_table(grid: Grid) -> Source:
    """Returns a table with its keys under our names."""
    return tidy_table(grid, Subject(KEYS))


def column_named(source: Source, name: str) -> str | None:
    """Finds a column whose name has several words, however they are joined."""
    return next((column for column in source.cells if re.sub(r"[\W_]", "", column) == name.replace("_", "")), None)


def with_age(source: Source, reached: bool, setting: str = "") -> Source:
    """Takes a column of the age reached as the age, if the run reads it so."""
    if "age" in source.cells or "age_reached" not in source.cells:
        return source
    if not reached:
        raise InputError(f'{source.header}: its ages are those reached in the year. Set {setting} = "reached".')
    return source.renamed("age_reached", "age")


def regions_of(source: Source, hierarchy: Regions, nation: str) -> pd.Categorical:
    """Returns each row's region. A table with no such column is the nation's."""
    codes = list(hierarchy)
    if "region" not in source.cells:
        regions = {words.plain(text) for code in codes if code != nation for text in (code, hierarchy[code].name)}
        _refuse_misnamed(source, "region", lambda text: words.plain(text) in regions)
        return as_categories([nation], np.zeros(len(source.cells), int))
    find = code_finder(source, "region", codes)
    position = {code: at for at, code in enumerate(codes)}

    def region(text: str) -> int:
        if code := find(fields.code(text)):
            return position[code]
        raise ValueError(f"{fields.shown(text)} is not a region of the data.{suggest(text, codes)} Correct the code.")

    return as_categories(codes, source.parse("region", region, int))


def years_of(source: Source, first: int) -> np.ndarray:
    """Returns each row's year. A table with no such column holds from the `first` on."""
    if "year" in source.cells:
        return source.parse("year", fields.year, int)
    _refuse_misnamed(source, "year", lambda text: fields.parses(fields.year, text))
    return np.full(len(source.cells), first)


def _refuse_misnamed(source: Source, key: str, is_label: Callable[[str], bool]) -> None:
    figures = ("qx", "ax", "rate", "fixed", "immigrants", "emigrants", "net", "value", "proportion", *KEYS)
    for column in (name for name in source.cells if not name.startswith(figures)):
        if all(is_label(source.text(row, column)) for row in (0, -1)) and all(map(is_label, source.texts(column))):
            raise InputError(
                f"{source.header}: there is no column '{key}', and '{source.headers.get(column, column)}' looks like "
                f"one. Name it {key}, or remove it."
            )


def used_hypotheses(context: Context, component: str) -> list[str]:
    """Returns the hypotheses that the scenarios take. There are none for a component alone."""
    scenarios = context.scope.scenarios.values() if context.scope.with_population else ()
    return _in_order([name for each in scenarios if (name := getattr(each, component)) != "none"])


def _in_order(names: Sequence[str]) -> list[str]:
    return [name for name in dict.fromkeys((*HYPOTHESES, *names)) if name in names]


def hypotheses_in(source: Source) -> list[str]:
    """Returns the names of a table's hypotheses, in lower case."""
    if "hypothesis" not in source.cells:
        return ["central"]
    source.parse("hypothesis", lambda text: bool(_hypothesis(text)), bool)
    return _in_order([*map(_hypothesis, source.texts("hypothesis"))])


def _hypothesis(text: str) -> str:
    if not text:
        raise ValueError("the cell is empty. Write the name of the hypothesis.")
    return text.lower()


def read_rows(context: Context, source: Source, layout: Layout, regions: Sequence[str]) -> OwnTable:
    """Reads the rows of those `regions` that the table has. Rows that the run does not need are ignored."""
    scope = context.scope
    source.require(*["sex"] * bool(layout.sexes), "age", *layout.columns)
    hypotheses = _rows_of_hypotheses(context, source, layout.component)
    axes, places = _series(context, source, layout, regions, hypotheses)
    first, last = source.parse("age", lambda text: NO_AGE if fields.is_total(text) else layout.age(text), int).T
    rows = np.flatnonzero((places >= 0).all(axis=0) & (first >= 0))
    series = np.ravel_multi_index(tuple(places[:, rows]), tuple(map(len, axes.values())))
    absent = labelled(True, **axes)
    absent.values.flat[series] = False
    if absent.any():
        raise InputError(
            f"{source.name} has no rows for {first_series(absent)}. Add them; totals of sexes or ages are not read."
        )

    year = years_of(source, scope.base + 1)[rows]
    if year.min() < year.max() <= scope.base:  # which may well be observed figures
        raise InputError(
            f"{source.name} has only {year_spans(year.tolist())}, and the projection starts in {scope.base + 1}. "
            "Give an earlier --base-year, or keep only the year that is to be held."
        )
    if year.max() < scope.base and layout.component != "fertility":  # which has a warning of its own
        context.note_log.add("warning", Message("years-filled.past", file=source.name, year=int(year.max())))
    needed = needed_years(series, year, scope.years)
    # With a file in place of a model, the default base year may be later than that of the run which wrote the file.
    if (year[~needed] <= scope.base).any() and context.settings.projection.base_year is None:
        start = int(year.min())
        message = Message("years-unused", file=source.name, first=start, base=scope.base, before=start - 1)
        context.note_log.add("warning", message)
    rows, (years, year) = rows[needed], np.unique(year[needed], return_inverse=True)
    axes["year"], schedules = years.tolist(), series[needed] * len(years) + year
    has_rows = labelled(False, **axes)
    has_rows.values.flat[schedules] = True

    # A row of several ages is taken once for each.
    width = (last - first + 1)[rows]
    within = np.arange(width.sum()) - np.repeat(width.cumsum() - width, width)
    rows, schedules = np.repeat(rows, width), np.repeat(schedules, width)
    cells = schedules * len(layout.ages) + first[rows] + within - layout.ages.start
    _refuse_repeats(source, rows, cells, [*layout.columns])
    share = _shares(layout, first[rows], last[rows], within)
    figures = {name: labelled(np.nan, **axes, age=layout.ages) for name in layout.columns}
    for name, parser in layout.columns.items():
        values = source.parse(name, flag)[rows] if parser is flag else source.numbers(name, parser)[rows] * share
        figures[name].values.flat[cells] = values + 0.0  # which makes 0 of -0
    found = xr.Dataset(figures | {"has_rows": has_rows})
    if hypotheses:
        found = found.sel(hypothesis=list(hypotheses.values())).assign_coords(hypothesis=list(hypotheses))
    return OwnTable(source, found.drop_vars("has_rows"), found["has_rows"])


def _rows_of_hypotheses(context: Context, source: Source, component: str) -> dict[str, str]:
    """Returns the name under which the table has each hypothesis of the run, or none if its only one serves all.

    One that a scenario names as its own serves no other. Without rows for constant, the central ones are read for it.
    """
    scope, named = context.scope, hypotheses_in(source)
    own = {getattr(each, component).lower() for each in context.settings.scenarios.values()} - set(HYPOTHESES)
    _refuse_mistyped(source, set(named) - own - set(HYPOTHESES))
    if len(named) == 1 and named[0] not in own:
        return {}
    alone = [*named, *[CONSTANT] * (component in scope.held)]
    rows = {name: name.lower() for name in used_hypotheses(context, component) or alone}
    if CONSTANT in rows and CONSTANT not in named:
        rows[CONSTANT] = named[0] if len(named) == 1 else "central"
    for name in (name for name in rows if rows[name] not in named):
        scenario = next(key for key, each in scope.scenarios.items() if getattr(each, component) == name)
        raise InputError(
            f"{source.name} has no hypothesis '{rows[name]}', which the scenario '{scenario}' takes. It has "
            f"{listed(named)}. Add its rows; or give each scenario its hypothesis under [scenarios], such as "
            f'{scenario} = {{ {component} = "{named[0]}" }}, and name those to run in projection.scenarios.'
        )
    return rows


def _refuse_mistyped(source: Source, unused: Collection[str]) -> None:
    """Refuses a hypothesis that no scenario takes, if it looks like one with more rows, which would lose these."""
    if not unused:
        return
    names = pd.Series(relabelled(source.cells["hypothesis"], lambda text: text.strip().lower()))
    rows = names.value_counts()
    for name in sorted(unused):
        if advice := suggest(unicodedata.normalize("NFKC", name), rows.index[rows > rows[name]].tolist()):
            problem = f"no scenario takes {fields.shown(name)}.{advice} Correct it, or remove its rows."
            source.refuse(int((names == name).argmax()), "hypothesis", problem)


def _series(
    context: Context, source: Source, layout: Layout, regions: Sequence[str], hypotheses: Mapping[str, str]
) -> tuple[dict[str, Sequence[Any]], np.ndarray]:
    """Returns the labels of each key, and each row's position among them, which is -1 if it is not needed."""
    scope, axes, labels = context.scope, dict[str, Sequence[Any]](), []
    if hypotheses:
        axes["hypothesis"] = list(dict.fromkeys(hypotheses.values()))
        labels.append(relabelled(source.cells["hypothesis"], lambda text: text.strip().lower()))
    labels.append(regions_of(source, context.view.dataset.hierarchy, scope.nation))
    there = set(labels[-1].unique())
    axes["region"] = [code for code in regions if code in there]
    if layout.sexes:
        axes["sex"] = layout.sexes
        labels.append(as_categories(fields.SEXES, parse_sexes(source)))
    places = [own.set_categories(pd.Index(known)).codes for known, own in zip(axes.values(), labels, strict=True)]
    return axes, np.stack(places)


def needed_years(series: np.ndarray, year: np.ndarray, projected: Sequence[int]) -> np.ndarray:
    """Marks the rows of the projected years, and those of each series' nearest year on either side that it lacks."""
    before = pd.Series(year).where(year <= projected[0]).groupby(series).transform("max")
    after = pd.Series(year).where(year >= projected[-1]).groupby(series).transform("min")
    return ~((year < before) | (year > after)).to_numpy()


def _refuse_repeats(source: Source, rows: np.ndarray, cells: np.ndarray, figures: list[str]) -> None:
    order = np.argsort(cells, kind="stable")
    if (repeats := np.flatnonzero(np.diff(cells[order]) == 0)).size:
        first, second = rows[order[repeats[0] : repeats[0] + 2]].tolist()
        others = (name for name in source.cells if name not in (*KEYS, *figures))
        apart = next((name for name in others if source.text(first, name) != source.text(second, name)), None)
        hint = f", or rename '{apart}' if it is the hypothesis, region or year" if apart else ""
        source.refuse(
            second,
            "age",
            f"this row is a duplicate of row {source.row(first)}, or shares ages with it. Remove one{hint}.",
        )


def _shares(layout: Layout, first: np.ndarray, last: np.ndarray, within: np.ndarray) -> np.ndarray:
    share, grouped = np.ones(len(first)), first < last
    if layout.shares:
        for start, end in set(zip(first[grouped].tolist(), last[grouped].tolist(), strict=True)):
            own = (first == start) & (last == end)
            share[own] = layout.shares(start, end)[within[own]]
    return share


def note_ages(context: Context, given: OwnTable, age: AgeParser, usual: xr.DataArray) -> None:
    """Notes the groups of ages that were spread, and the cells of `usual` that have no row."""
    source = given.source
    spans = sorted({age(text) for text in source.texts("age") if not fields.is_total(text)} - {NO_AGE})
    first, last = np.array(spans).T
    if fields.are_first_ages_of_groups(first, last):
        raise InputError(
            f"{source.name} has only the ages {listed(map(str, first))}. If they start groups, write each as "
            f"{first[-2]}-{first[-1] - 1} is. If they are single ages, add a row with 0 for an age between."
        )
    if groups := int((first < last).sum()):
        context.note_log.add("completion", Message("single-ages.assumptions", file=source.name), cells=groups)
    if absent := int((usual.isnull() & given.has_rows).sum()):
        context.note_log.add("completion", Message("absent-ages.assumptions", file=source.name), cells=absent)


def region_flags(given: OwnTable, column: str) -> xr.DataArray:
    """Returns a flag by hypothesis and region, which must be the same in all of their rows."""
    flags = given.figures[column]
    rows = [name for name in flags.dims if name not in ("hypothesis", "region")]
    if (mixed := (flags == 1).any(rows) & (flags == 0).any(rows)).any():
        raise InputError(
            f"{given.source.name}: '{column}' varies among the rows of {first_series(mixed)}. Make it the same."
        )
    return (flags == 1).any(rows)


def first_series(faulty: xr.DataArray) -> str:
    """Returns the labels of the first faulty series."""
    return " ".join(map(str, cells_where(faulty, *map(str, faulty.dims))[0]))


def flag(text: str) -> float:
    if text.lower() not in ("true", "false", "1", "0"):
        raise ValueError(f"{fields.shown(text)} is neither true nor false. Write one of them.")
    return float(text.lower() in ("true", "1"))


def between(least: float, most: float, remedy: str = "Give it per person, and not per thousand.") -> Parser:
    def parse(text: str) -> float:
        if not least <= (value := fields.number(text)) <= most:
            raise ValueError(f"'{text}' is not from {least} to {most}. {remedy}")
        return value

    return parse
