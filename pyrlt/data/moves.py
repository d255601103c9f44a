"""The table of moves between regions, as read."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pyrlt.data.counts import checked_records
from pyrlt.data.layouts import MOVES, SIDES
from pyrlt.data.records import ALL, BOTH, region_parser
from pyrlt.data.regions import Region, Regions
from pyrlt.data.totals import agree, report_totals, rounding_unit
from pyrlt.errors import InputError
from pyrlt.languages import words
from pyrlt.reading import fields, limits
from pyrlt.reading.numbers import is_missing
from pyrlt.reading.table import Source, as_categories, where

REST = "the rest"  # all the regions that an origin or a destination has no row of its own for
_REST, _REST_WORDS = -1, words.headings("rest")  # its place among the positions of the regions, and its spellings
_NOBODY = r"-?|0+([.,]0*)?"


@dataclass(frozen=True)
class Moves:
    """Checked moves. `rows` has origin, destination, sex, year, the first and the last age, and count."""

    file: str
    by_age_reached: bool
    rows: pd.DataFrame

    def until(self, last: int) -> "Moves":
        """Returns the moves of the years up to one."""
        return replace(self, rows=self.rows[self.rows["year"] <= last])


def read_moves(source: Source, regions: Regions) -> Moves:
    """Reads the moves with the checks of any other counts, for which each pair of regions stands as one region."""
    source.require(*SIDES, "year", "age_reached" if "age_reached" in source.cells else "age", "count")
    if REST in map(words.heading, regions):
        raise InputError(f"{source.name}: '{REST}' means the other regions, and is also a code. Give it another code.")
    pair = np.column_stack([_side(source, column, regions) for column in SIDES])
    kept = ~_on_the_diagonal(source, pair)
    source, names = source.rows(kept), np.array([*regions, "total", REST], dtype=object)  # ALL is -2, and _REST -1
    pairs, of_row = np.unique(pair[kept], axis=0, return_inverse=True)
    limits.check(source.name, len(pairs), limits.PAIRS, "pairs of regions")
    labels = [f"{origin} > {destination}" for origin, destination in names[pairs]]
    as_regions = Regions(Region(label, label, 0, None) for label in labels)
    if not ((pairs == ALL).sum(axis=1) == 1).any():  # without margins, a grand total is like one of all regions
        labels = ["total" if origin == ALL else label for label, origin in zip(labels, pairs[:, 0], strict=True)]
    cells = source.cells.assign(region=as_categories(labels, of_row.ravel()))
    if "sex" not in cells:
        cells["sex"] = as_categories(["total"], np.zeros(len(cells), dtype=int))
    source, records, age_column = checked_records(MOVES, replace(source, cells=cells), as_regions)
    rows = pd.DataFrame(records._asdict())
    rows[list(SIDES)] = pair[kept][records.position]
    rows = _without_margins(source, rows)
    if len(sexes := set(rows["sex"].unique())) == 1 and BOTH not in sexes:
        sex = fields.SEXES[sexes.pop()]
        raise InputError(f"{source.name} has only the sex {sex}. Add the other, or write total if it counts both.")
    _check_rest(source, rows, regions)
    named = {side: as_categories(names.tolist(), rows[side].to_numpy()) for side in SIDES}
    named["sex"] = as_categories(fields.SEXES, rows["sex"].to_numpy())
    found = rows.assign(**named, count=rows["value"])[[*SIDES, "sex", "year", "first", "last", "count"]]
    return Moves(source.name, age_column == "age_reached", found)


def _side(source: Source, column: str, regions: Regions) -> np.ndarray:
    """Returns the position of each row's region. A region's code comes before any spelling of the rest."""
    position = region_parser(source, column, regions)

    def parse(text: str) -> int:
        try:
            return position(text)
        except ValueError as problem:
            if words.heading(text.strip("()")) in _REST_WORDS:
                return _REST
            raise ValueError(
                f"{problem} Write '{REST}' for the other regions, and leave out those who cross the border."
            ) from None

    return source.parse(column, parse, np.int32)


def _on_the_diagonal(source: Source, pair: np.ndarray) -> np.ndarray:
    """Marks the rows from a region to itself, which a full matrix has. They must count nobody."""
    same = (pair[:, 0] == pair[:, 1]) & (pair[:, 0] != ALL)
    if same.any():
        empty = where(source.rows(same).cells["count"], lambda text: re.fullmatch(_NOBODY, text) or is_missing(text))
        if (bad := np.flatnonzero(same)[~empty]).size:
            problem = "it is the same as the origin. Remove the moves within a region, or correct the code."
            source.refuse(int(bad[0]), "destination", problem, len(bad) - 1)
    return same


def _without_margins(source: Source, rows: pd.DataFrame) -> pd.DataFrame:
    """Checks the totals over sexes, origins or destinations against their parts, and drops them."""
    unit = rounding_unit(MOVES, rows["value"].to_numpy())
    by_sex = (rows["sex"] != BOTH).groupby([rows["region"], rows["year"]]).transform("any")
    is_total = {"sex": by_sex & (rows["sex"] == BOTH), **{side: rows[side] == ALL for side in SIDES}}
    for column, marked in is_total.items():
        marked = marked[rows.index]
        totals, rows = rows[marked], rows[~marked]
        if totals.empty:
            continue
        keys = [key for key in (*SIDES, "sex", "year") if key != column]
        stated = totals.groupby(keys).agg(value=("value", "sum"), position=("position", "min"), cells=("value", "size"))
        parts = rows.groupby(keys)["value"].agg(["sum", "size"]).reindex(stated.index, fill_value=0)
        if column in SIDES and not ((rows[list(SIDES)] != ALL).all(axis=1)).any():
            problem = f"there are only totals. If these are moves to or from all other regions, write '{REST}'."
            source.refuse(int(totals["position"].min()), column, problem)
        sums, terms = parts["sum"].to_numpy(float), (parts["size"] + stated["cells"]).to_numpy()
        value = stated["value"].to_numpy()
        report_totals(MOVES, source, stated["position"].to_numpy(), value, agree(value, sums, terms, unit), sums)
    return rows


def _check_rest(source: Source, rows: pd.DataFrame, regions: Regions) -> None:
    """Refuses moves to or from the rest where no region is left for it, since they would be counted twice."""
    if not (rows[list(SIDES)] == _REST).any(axis=None):
        return
    level = regions.to_frame()["level"]
    others = level.groupby(level).transform("size").to_numpy() - 1
    for own, other in (SIDES, SIDES[::-1]):
        named = rows[(rows[list(SIDES)] != _REST).all(axis=1)]
        named = named[level.to_numpy()[named[own]] == level.to_numpy()[named[other]]]
        counted = named.groupby([own, "year"])[other].nunique().rename("named")
        rest = rows[(rows[other] == _REST) & (rows["value"] > 0)].join(counted, on=[own, "year"])
        if (twice := rest[rest["named"] >= others[rest[own]]]).size:
            problem = "every other region has a row of its own, so none is left for the rest. Remove these rows."
            source.refuse(int(twice["position"].min()), other, problem, len(twice) - 1)
