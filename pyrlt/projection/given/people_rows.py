"""The rows of the tables `additions` and `totals`, each of which covers some regions, sexes and ages in one year."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, NoReturn

import numpy as np
import pandas as pd
import xarray as xr

from pyrlt.data.ages import TOP
from pyrlt.data.records import parse_sexes
from pyrlt.errors import InputError, suggest
from pyrlt.labelled import joined
from pyrlt.languages import words
from pyrlt.projection.context import Context
from pyrlt.projection.given.rows import KEYS as ASSUMPTION_KEYS
from pyrlt.projection.given.rows import regions_of
from pyrlt.projection.scope import BOTH_SEXES
from pyrlt.reading import fields
from pyrlt.reading.dates import date_parts
from pyrlt.reading.numbers import is_number
from pyrlt.reading.table import Source

EVERY = ""  # the scenario of a row that holds in all of them
KEYS = ["scenario", "region", "sex", "year", "first", "last"]
PEOPLE = [words.COUNTS["population"], words.ANY_COUNT, frozenset({"people", "persons"})]  # the headings of the counts
REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks", "description", "source"}  # passed over


class Rows(NamedTuple):
    """`frame` has the KEYS and `count`, and is indexed by the position in the source. An open group ends at OPEN."""

    source: Source
    frame: pd.DataFrame
    column: str  # the source's name for the counts

    def of(self, scenario: str) -> pd.DataFrame:
        return self.frame[self.frame["scenario"].isin([EVERY, scenario])]

    def refuse(self, position: int, problem: str) -> NoReturn:
        self.source.refuse(position, self.column, problem)


def read_rows(context: Context, source: Source, name: str, number: Callable[[str], float]) -> Rows:
    """Reads a table whose counts are in the column `name`. A key without a column stands for all its labels."""
    source = _under_our_names(source, name)
    regions = regions_of(source, context.view.dataset.hierarchy, context.scope.nation).astype(object)
    frame = pd.DataFrame({"scenario": EVERY, "region": regions, "sex": "total", "year": _years(source)})
    if "scenario" in source.cells:
        frame["scenario"] = source.parse("scenario", _scenario(context), object)
    if "sex" in source.cells:
        frame["sex"] = np.take(fields.SEXES, parse_sexes(source))
    frame[["first", "last"]] = source.parse("age", _ages, int) if "age" in source.cells else (0, fields.OPEN)
    rows = Rows(source, frame.assign(count=source.numbers(name, number)), name)
    _check_ages(rows)
    return rows


def _under_our_names(source: Source, name: str) -> Source:
    keys = {key: ASSUMPTION_KEYS[key] for key in ("region", "sex", "age")} | {"scenario": [{"variant"}]}
    spellings = keys | {"year": words.COLUMNS["year"], "date": words.COLUMNS["date"][:1], name: PEOPLE}
    for key, sets in spellings.items():
        found = [column for known in sets for column in source.cells if words.heading(column) in known]
        source = source.renamed(found[0], key) if found and key not in source.cells else source
    source.require("date" if "date" in source.cells else "year", name)
    # A key under an unknown heading would be read as all its labels.
    remarks = REMARKS | ({"name"} if "region" in source.cells else set())
    for column in (column for column in source.cells if column not in (*spellings, *remarks)):
        lacking = ", ".join(key for key in keys if key not in source.cells)
        raise InputError(
            f"{source.header}: the column '{source.headers.get(column, column)}' is not known. "
            + f"If it is one of {lacking}, name it so. " * bool(lacking)
            + "If it is not to be read, name it note or remove it."
        )
    return source


def _years(source: Source) -> np.ndarray:
    """Returns the year that each row ends."""
    return source.parse("date" if "date" in source.cells else "year", partial(_year, "date" in source.cells), int)


def _year(is_date: bool, text: str) -> int:
    if len(date_parts(text)) == 3 or is_date:
        return fields.new_year(text) - 1
    if not is_number(text):
        raise ValueError(f"{fields.shown(text)} is not one year. Give each year a row of its own.")
    return fields.year(text)


def _scenario(context: Context) -> Callable[[str], str]:
    known = context.settings.scenarios
    by_spelling = {name.lower(): name for name in known} | {name: name for name in known}

    def parse(text: str) -> str:
        if name := by_spelling.get(text) or by_spelling.get(text.lower()):
            return name
        if text.lower() in (EVERY, "all"):
            return EVERY
        raise ValueError(
            f"{fields.shown(text)} is not a scenario.{suggest(text, known)} Write one of {', '.join(known)}, leave the "
            "cell empty for all of them, or define it under [scenarios]."
        )

    return parse


def _ages(text: str) -> tuple[int, int]:
    first, last = (0, fields.OPEN) if fields.is_total(text) else fields.age_range(text)
    if first == fields.UNKNOWN or first < TOP <= last < fields.OPEN:
        raise ValueError(f"{fields.shown(text)} is not made of the ages 0 to 99 and {TOP}+. Share it among those.")
    return first, last


def _check_ages(rows: Rows) -> None:
    """Refuses ages that would be read as single ones, where they stand for groups."""
    first, last = rows.frame[["first", "last"]].drop_duplicates().sort_values(["first", "last"]).to_numpy().T
    if fields.are_first_ages_of_groups(first, last) or fields.share_their_ends(first, last):
        raise InputError(f"{rows.source.name}: the ages run in steps of five. Write each group in full, such as 5-9.")


def members(context: Context) -> dict[str, list[int]]:
    """Returns the positions, among the regions that make up the nation, of those that each code stands for."""
    scope, found = context.scope, dict[str, list[int]]()
    for at, code in enumerate(scope.regions or [scope.nation]):
        for each in (code, *context.view.dataset.hierarchy.ancestors(code)):
            found.setdefault(each, []).append(at)
    return found


def of_the_regions(context: Context, people: xr.DataArray) -> xr.DataArray:
    """Returns the figures of the regions that make up the nation, which is its own one if it has no others."""
    return people.drop_sel(region=context.scope.nation) if context.scope.regions else people


def with_the_nation(context: Context, people: xr.DataArray) -> xr.DataArray:
    """Undoes `of_the_regions`, with their sum as the nation."""
    nation = people.sum("region").expand_dims(region=[context.scope.nation])
    return joined("region", [nation, people]) if context.scope.regions else people


def in_layers(frame: pd.DataFrame, within: dict[str, list[int]], people: xr.DataArray) -> xr.DataArray:
    """Numbers the cells of each row from 1, in as few layers as it takes for no two rows of a layer to overlap."""
    people = people.transpose("region", "sex", "age")
    layers: list[np.ndarray] = []
    for number, (region, sex, first, last) in enumerate(frame[["region", "sex", "first", "last"]].to_numpy(), 1):
        cells = within[region], slice(None) if sex == "total" else BOTH_SEXES.index(sex), slice(first, last + 1)
        layer = next((layer for layer in layers if not layer[cells].any()), None)
        if layer is None:
            layers.append(layer := np.zeros(people.shape, int))
        layer[cells] = number
    return xr.DataArray(layers, people.coords, ("layer", *people.dims))


def by_row(people: xr.DataArray, layers: xr.DataArray) -> np.ndarray:
    """Returns the sum of the people in the cells of each row."""
    cells = people.broadcast_like(layers).transpose(*layers.dims)
    return np.bincount(layers.values.ravel(), cells.values.ravel())[1:]


def with_oldest_pooled(frame: pd.DataFrame) -> pd.DataFrame:
    """Returns the rows with every age from 100 on as 100+."""
    oldest = frame["first"] >= TOP
    return frame.assign(first=frame["first"].mask(oldest, TOP), last=frame["last"].mask(oldest, fields.OPEN))


def summed(frame: pd.DataFrame) -> pd.DataFrame:
    """Adds up the rows that have the same keys. Each sum keeps the position of its first row."""
    return frame.assign(count=frame.groupby(KEYS)["count"].transform("sum")).drop_duplicates(KEYS)
