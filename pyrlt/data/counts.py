"""One table of counts as read: parsed, checked and indexed, but not completed."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyrlt.data import fields
from pyrlt.data.fields import OPEN, SEXES, UNKNOWN
from pyrlt.data.regions import Regions
from pyrlt.data.source import Source
from pyrlt.errors import InputError, suggest


class Layout(NamedTuple):
    value: str
    time: str = "year"
    by_sex: bool = True
    by_age: bool = True
    events: bool = True  # events may be counted by age reached


LAYOUTS = {
    "deaths": Layout("deaths"),
    "population": Layout("population", time="date", events=False),
    "births": Layout("births", by_age=False),
    "exposure": Layout("exposure", events=False),
    "births_by_age": Layout("births", by_sex=False),
    "immigration": Layout("count"),
    "emigration": Layout("count"),
}

Key = tuple[str, str, int]  # region, sex, year


class Rows(NamedTuple):
    """The rows of one region, sex and year, by rising age with unknown age first."""

    first: np.ndarray
    last: np.ndarray
    cohort: np.ndarray
    value: np.ndarray


@dataclass(frozen=True)
class Counts:
    """The year of a population is that of its 1 January."""

    name: str
    file: str
    by_age_reached: bool
    columns: Rows
    spans: dict[Key, slice]
    totals: dict[Key, float]

    def rows(self, region: str, sex: str, year: int) -> Rows | None:
        span = self.spans.get((region, sex, year))
        if span is None:
            return None
        first, last, cohort, value = self.columns
        return Rows(first[span], last[span], cohort[span], value[span])

    def total(self, region: str, sex: str, year: int) -> float | None:
        """Both sexes are the sum of men and women wherever both are given."""
        if sex == "total" and (region, "male", year) in self.totals and (region, "female", year) in self.totals:
            return self.totals[region, "male", year] + self.totals[region, "female", year]
        return self.totals.get((region, sex, year))

    @cached_property
    def years(self) -> list[int]:
        return sorted({year for _, _, year in self.spans})

    def to_frame(self) -> pd.DataFrame:
        layout = LAYOUTS[self.name]
        keys = pd.DataFrame(list(self.spans), columns=["region", "sex", layout.time])
        frame = keys.loc[keys.index.repeat([span.stop - span.start for span in self.spans.values()])]
        if layout.time == "date":
            frame = frame.assign(date=frame["date"].astype(str) + "-01-01")
        if not layout.by_sex:
            frame = frame.drop(columns="sex")
        if layout.by_age:
            labels = list(map(fields.age_label, self.columns.first.tolist(), self.columns.last.tolist()))
            frame = frame.assign(**{"age_reached" if self.by_age_reached else "age": labels})
        if self.name == "deaths":
            frame = frame.assign(cohort=pd.arrays.IntegerArray(self.columns.cohort, self.columns.cohort == UNKNOWN))
        return frame.assign(**{layout.value: self.columns.value}).reset_index(drop=True)


def read_counts(name: str, source: Source, regions: Regions) -> Counts:
    layout = LAYOUTS[name]
    age_column = _age_column(source, layout)
    source.require(
        *(["region"] if len(regions) > 1 else []),
        *(["sex"] if layout.by_sex else []),
        layout.time,
        *([age_column] if layout.by_age else []),
        layout.value,
    )
    size = len(source.cells)
    if not size:
        raise InputError(f"{source.name} has a header but no rows. Add the counts, or remove it.")
    codes = list(regions)
    region = _parse_regions(source, codes) if "region" in source.cells else np.zeros(size, dtype=np.int32)
    sex = source.parse("sex", fields.sex, np.int8) if layout.by_sex else np.full(size, SEXES.index("total"))
    year = source.parse(layout.time, fields.new_year if layout.time == "date" else fields.year, np.int16)
    first, last = source.parse(age_column, fields.age_range, np.int16).T if layout.by_age else np.zeros((2, size), int)
    value = source.parse(layout.value, fields.count)
    if not source.typed:
        _refuse_thousands_points(source, layout.value)
    cohort = np.full(size, UNKNOWN, dtype=np.int16)
    if name == "deaths" and "cohort" in source.cells:
        cohort = source.parse("cohort", fields.cohort, np.int16)
        _check_cohorts(source, age_column, year, Rows(first, last, cohort, value))

    order = np.lexsort((cohort, last, first, year, sex, region))
    region, sex, year = region[order], sex[order], year[order]
    columns = Rows(first[order], last[order], cohort[order], value[order])
    same_key = (np.diff(region) == 0) & (np.diff(sex) == 0) & (np.diff(year) == 0)
    read = {"region", layout.time, layout.value, *(["sex"] * layout.by_sex), *([age_column] * layout.by_age)}
    unread = [column for column in source.cells if column not in read and (name, column) != ("deaths", "cohort")]
    _check_ages(source, age_column if layout.by_age else layout.time, columns, same_key, order, unread)

    starts = np.flatnonzero(np.r_[True, ~same_key])
    keys = [(codes[region[start]], SEXES[sex[start]], int(year[start])) for start in starts]
    spans = dict(zip(keys, map(slice, starts.tolist(), [*starts[1:].tolist(), size]), strict=True))
    totals = dict(zip(keys, np.add.reduceat(columns.value, starts).tolist(), strict=True))
    return Counts(name, source.name, age_column == "age_reached", columns, spans, totals)


def _age_column(source: Source, layout: Layout) -> str:
    if not (layout.events and layout.by_age and "age_reached" in source.cells):
        return "age"
    if "age" in source.cells:
        raise InputError(f"{source.name}, row 1: there is both an 'age' and an 'age_reached' column. Keep one.")
    return "age_reached"


def _parse_regions(source: Source, codes: list[str]) -> np.ndarray:
    position = {code: number for number, code in enumerate(codes)}

    def known(text: str) -> int:
        if fields.code(text) not in position:
            # A near miss helps in a short list; in a long one the search would be slow and the guess poor.
            hint = suggest(text, codes) if len(codes) <= 500 else ""
            raise ValueError(f"the region '{text}' is not in the table of regions.{hint} Add it to regions.csv.")
        return position[text]

    return source.parse("region", known, np.int32)


def _refuse_thousands_points(source: Source, column: str) -> None:
    """Catches a column such as 987, 1.234, 12.340, in which a point can only be read as a thousands separator.

    Real decimals give themselves away: some have other than three digits, start with 0, or follow four digits.
    """
    texts = [text.strip() for text in source.cells[column].cat.remove_unused_categories().cat.categories.tolist()]
    grouped = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{3}")
    pointed = [text for text in texts if grouped.fullmatch(text)]
    if pointed and all(grouped.fullmatch(text) or (text.isdigit() and len(text) <= 3) for text in texts):
        position = int(np.flatnonzero(source.cells[column].str.strip().isin(pointed))[0])
        text = source.text(position, column)
        source.refuse(
            position,
            column,
            f"'{text}' is ambiguous: the point may separate thousands or decimals. "
            f"Write {text.replace('.', '')} for thousands, or {text}0 for decimals.",
        )


def _check_cohorts(source: Source, age_column: str, year: np.ndarray, rows: Rows) -> None:
    unknown_age = rows.first == UNKNOWN
    latest = year - np.where(unknown_age, 0, rows.first)
    earliest = year - np.where(unknown_age, OPEN, rows.last) - (age_column == "age")
    bad = np.flatnonzero((rows.cohort != UNKNOWN) & ((rows.cohort < earliest) | (rows.cohort > latest)))
    if bad.size:
        row = int(bad[0])
        source.refuse(
            row,
            "cohort",
            f"the year of birth {rows.cohort[row]} cannot go with age {source.text(row, age_column)} in {year[row]}: "
            f"it must be from {earliest[row]} to {latest[row]}. Correct the age or the cohort.",
            len(bad) - 1,
        )


def _check_ages(
    source: Source, column: str, rows: Rows, same_key: np.ndarray, order: np.ndarray, unread: list[str]
) -> None:
    """Rows are sorted, so any clash shows between neighbours."""
    same_age = same_key & (np.diff(rows.first) == 0) & (np.diff(rows.last) == 0)
    clashes = (
        (
            same_age & (np.diff(rows.cohort) == 0),
            "this row is a duplicate of row {row}. Remove one, or add the two up.",
        ),
        (
            same_age & (rows.cohort[:-1] == UNKNOWN) & (rows.first[:-1] != UNKNOWN),
            "age {own} is given both with and without a year of birth (row {row}), so it may be counted twice. "
            "Keep either the rows by cohort or their total.",
        ),
        (
            same_key & ~same_age & (rows.first[1:] <= rows.last[:-1]),
            "age {own} overlaps age {other} in row {row}. Keep either the group or its parts.",
        ),
    )
    for clash, problem in clashes:
        if (found := np.flatnonzero(clash)).size:
            earlier, later = sorted(order[found[0] : found[0] + 2].tolist())
            details = {"row": source.row(earlier), "own": source.text(later, column)}
            problem = problem.format(other=source.text(earlier, column), **details)
            if differing := [name for name in unread if source.text(earlier, name) != source.text(later, name)]:
                problem += f" The rows differ in '{differing[0]}', a column that pyrlt does not read."
            source.refuse(later, column, problem, len(found) - 1)
