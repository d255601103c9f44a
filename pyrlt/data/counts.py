"""One table of counts as read: parsed, checked and indexed, but not completed."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyrlt.data.death_rates import known_rates, refuse_named_quotients
from pyrlt.data.gaps import without_gaps
from pyrlt.data.layouts import DEATH_RATES, FORMER, LAYOUTS, MID_YEAR, RATES, Layout, key_columns, layout_of, table_of
from pyrlt.data.records import ALL, SERIES, Records, mid_year_day, parse_records
from pyrlt.data.regions import Regions
from pyrlt.data.titles import apply_titles
from pyrlt.data.totals import without_subtotals, without_totals
from pyrlt.errors import InputError
from pyrlt.reading import fields
from pyrlt.reading.fields import OPEN, SEXES, UNKNOWN
from pyrlt.reading.table import Source

Key = tuple[str, str, int]  # region, sex, year

# So many ages at steps of five are no chance: in a whole table, and in one among its thousands of sparse series.
_STEPS_IN_TABLE, _STEPS_IN_SERIES = 5, 12
_YOUNGEST_MOTHER, _USUAL_MOTHER, _OLDEST_MOTHER = 8, 30, 70


class Rows(NamedTuple):
    """The rows of one region, sex and year, by rising age with unknown age first."""

    first: np.ndarray
    last: np.ndarray
    cohort: np.ndarray
    value: np.ndarray


@dataclass(frozen=True)
class Counts:
    """One table of counts, indexed by region, sex and year. The year of a population is that of its `day`."""

    name: str
    file: str
    by_age_reached: bool
    columns: Rows
    spans: dict[Key, slice]
    totals: dict[Key, float]
    day: str = "01-01"  # of a population
    first_age: int = 0  # the counts of younger ages are unknown
    last_age: int = OPEN  # and so are those of older ages

    @property
    def layout(self) -> Layout:
        return LAYOUTS[table_of(self.name)]

    def rows(self, region: str, sex: str, year: int) -> Rows | None:
        span = self.spans.get((region, sex, year))
        if span is None:
            return None
        first, last, cohort, value = self.columns
        return Rows(first[span], last[span], cohort[span], value[span])

    def total(self, region: str, sex: str, year: int) -> float | None:
        """Returns the count of all ages. Both sexes are the sum of men and women wherever both are given."""
        if sex == "total" and (region, "male", year) in self.totals and (region, "female", year) in self.totals:
            return self.totals[region, "male", year] + self.totals[region, "female", year]
        return self.totals.get((region, sex, year))

    @cached_property
    def years(self) -> list[int]:
        return sorted({year for _, _, year in self.spans})

    def until(self, last: int) -> "Counts":
        """Returns the counts of the years up to one."""
        kept = {key: span for key, span in self.spans.items() if key[2] <= last}
        rows = np.concatenate([np.zeros(0, int), *(np.arange(span.start, span.stop) for span in kept.values())])
        edges = np.cumsum([0, *(span.stop - span.start for span in kept.values())]).tolist()
        spans = dict(zip(kept, map(slice, edges, edges[1:]), strict=True))
        columns = Rows(*(column[rows] for column in self.columns))
        return replace(self, columns=columns, spans=spans, totals={key: self.totals[key] for key in kept})

    def overlaid(self, other: "Counts") -> "Counts":
        """Returns these counts, with all the sexes of each region and year that `other` has taken from it."""
        taken, size = {(region, year) for region, _, year in other.spans}, len(self.columns.value)
        spans = {key: span for key, span in self.spans.items() if key[::2] not in taken}
        totals = {key: self.totals[key] for key in spans} | other.totals
        spans |= {key: slice(span.start + size, span.stop + size) for key, span in other.spans.items()}
        columns = Rows(*map(np.concatenate, zip(self.columns, other.columns, strict=True)))
        return replace(self, file=f"{self.file} / {other.file}", columns=columns, spans=spans, totals=totals)

    @cached_property
    def regions(self) -> frozenset[str]:
        return frozenset(region for region, _, _ in self.spans)

    @cached_property
    def groups(self) -> frozenset[tuple[int, int]]:
        """The first and last age of each closed group that any row has."""
        first, last = self.columns.first, self.columns.last
        closed = (first != last) & (last != OPEN)
        codes = pd.unique(first[closed].astype(int) * OPEN + last[closed])
        return frozenset(divmod(code, OPEN) for code in codes.tolist())

    def records(self) -> pd.DataFrame:
        """Returns a row for each count, with its region, sex and year and the columns of `Rows`."""
        keys = pd.DataFrame(list(self.spans), columns=list(SERIES))
        sizes = [span.stop - span.start for span in self.spans.values()]
        return keys.loc[keys.index.repeat(sizes)].assign(**self.columns._asdict()).reset_index(drop=True)

    def to_frame(self) -> pd.DataFrame:
        return standard_layout(self.name, self.records(), self.by_age_reached, self.day)


def standard_layout(table: str, rows: pd.DataFrame, age_reached: bool, day: str = "01-01") -> pd.DataFrame:
    """Returns rows such as those of `Counts.records` under the columns of the table's file."""
    layout, cohort = LAYOUTS[table_of(table)], rows["cohort"].to_numpy()
    frame = rows[["region", "sex"] if layout.by_sex else ["region"]].copy()
    frame[layout.time] = rows["year"].astype(str) + f"-{day}" if layout.time == "date" else rows["year"]
    if layout.by_age:
        frame["age_reached" if age_reached else "age"] = list(map(fields.age_label, rows["first"], rows["last"]))
    if table == "deaths":
        frame["cohort"] = pd.arrays.IntegerArray(cohort, cohort == UNKNOWN)
    return frame.assign(**{layout.value: rows["value"]})


def read_counts(name: str, source: Source, regions: Regions) -> dict[str, Counts]:
    """Reads one table. A population gives up to two Counts, of 1 January and of mid-year."""
    source, rows, age_column = checked_records(name, source, regions)
    codes = list(regions)
    counts, is_mid_year = {}, rows.is_mid_year()
    if name == FORMER and is_mid_year.any():
        problem = "a territory can change only at the turn of a year. Give 1 January or 31 December."
        source.refuse(int(rows.position[is_mid_year].min()), "date", problem)
    if not is_mid_year.all():
        indexed = _index(rows.without(is_mid_year), codes)
        counts[name] = Counts(name, source.name, age_column == "age_reached", *indexed)
    if is_mid_year.any():
        indexed = _index(rows.take(is_mid_year).by_calendar_year(), codes)
        counts[MID_YEAR] = Counts(MID_YEAR, source.name, False, *indexed, mid_year_day(source))
    return counts


def checked_records(name: str, source: Source, regions: Regions) -> tuple[Source, Records, str]:
    """Returns a table as its titles qualify it, its sorted rows without totals, and its column of ages."""
    layout = layout_of(name)
    age_column = _age_column(source, layout)
    if name == DEATH_RATES:
        refuse_named_quotients(source)
    source.require(
        *(["region"] if len(regions) > 1 else []),
        *(["sex"] if layout.by_sex else []),
        layout.time,
        *([age_column] if layout.by_age else []),
        layout.value,
    )
    if not len(source.cells):
        raise InputError(f"{source.name} has a header but no rows. Add the counts, or remove it.")
    source, codes = apply_titles(name, source), list(regions)
    rows = _check_cohorts(source, age_column, parse_records(name, source, regions, age_column))
    if name == RATES:
        _check_rates(source, age_column, rows)
    if name == DEATH_RATES:
        rows = known_rates(source, rows)
    rows = without_totals(name, source, without_gaps(source, layout.value, rows, codes), regions)
    if not len(rows.value):
        raise InputError(f"{source.name} has no counts, only totals or gaps. Add the counts, or remove it.")
    rows, subtotals = without_subtotals(name, rows)
    if subtotals:
        source.note("subtotals", count=subtotals)

    same_key = rows.same_as_next(*SERIES)
    read = ("region", *key_columns(name), layout.value, *source.across)
    unread = [column for column in source.cells if column not in read]
    _check_ages(source, age_column if layout.by_age else layout.time, rows, same_key, unread)
    rows = _in_groups(source, rows)
    _refuse_first_ages(source, age_column, rows, same_key)
    _check_last_rows(source, rows.take(np.flatnonzero(np.r_[~same_key, True])))
    return source, rows, age_column


def _index(rows: Records, codes: list[str]) -> tuple[Rows, dict[Key, slice], dict[Key, float]]:
    """Returns the columns of sorted rows, with the span and the total of each series."""
    starts = np.flatnonzero(np.r_[True, ~rows.same_as_next(*SERIES)])
    ends = np.append(starts[1:], len(rows.value))
    heads = zip(*(column[starts].tolist() for column in (rows.region, rows.sex, rows.year)), strict=True)
    keys = [(codes[region], SEXES[sex], year) for region, sex, year in heads]
    spans = dict(zip(keys, map(slice, starts.tolist(), ends.tolist()), strict=True))
    totals = dict(zip(keys, np.add.reduceat(rows.value, starts).tolist(), strict=True))
    return Rows(rows.first, rows.last, rows.cohort, rows.value), spans, totals


def _age_column(source: Source, layout: Layout) -> str:
    if not (layout.events and layout.by_age and "age_reached" in source.cells):
        return "age"
    if "age" in source.cells:
        raise InputError(f"{source.header}: there is both an 'age' and an 'age_reached' column. Keep one.")
    return "age_reached"


def _check_cohorts(source: Source, age_column: str, rows: Records) -> Records:
    """Returns the rows less the empty cells that a wide table has for cohorts that cannot be."""
    if "cohort" not in source.cells:
        return rows
    any_age = rows.first < 0
    latest = rows.year - np.where(any_age, 0, rows.first)
    earliest = rows.year - np.where(any_age, OPEN, rows.last) - (age_column == "age")
    impossible = (rows.cohort >= 0) & (rows.year >= 0) & ((rows.cohort < earliest) | (rows.cohort > latest))
    bad = np.flatnonzero(impossible & ~np.isnan(rows.value))
    if bad.size:
        row = int(bad[0])
        source.refuse(
            row,
            "cohort",
            f"the year of birth {rows.cohort[row]} cannot go with age {source.text(row, age_column)} in "
            f"{rows.year[row]}: it must be from {earliest[row]} to {latest[row]}. Correct the age or the cohort.",
            len(bad) - 1,
        )
    return rows.without(impossible)


def _check_rates(source: Source, age_column: str, rows: Records) -> None:
    """Refuses fertility rates that are not per woman, or that belong to no age of motherhood."""
    of_age, rate = rows.first != ALL, np.nan_to_num(rows.value)
    all_mothers = (rows.first <= _USUAL_MOTHER) & (rows.last == OPEN)
    checks = (
        ("rate", of_age & (rate > 1), "a rate is births per woman, so it is under 1. Divide rates per 1,000 by 1,000."),
        (
            age_column,
            of_age & (rate > 0) & ((rows.last < _YOUNGEST_MOTHER) | (rows.first > _OLDEST_MOTHER) | all_mothers),
            "a fertility rate needs an age of motherhood, or a group of them. Correct the age, or remove the row.",
        ),
    )
    for column, wrong, problem in checks:
        if wrong.any():
            source.refuse(int(rows.position[wrong.argmax()]), column, problem, int(wrong.sum()) - 1)


def _check_last_rows(source: Source, oldest: Records) -> None:
    """Warns if the file's last series stops at a lower age than the others.

    `oldest` is the last row of each region, sex and year. A file cut at the end of a line shows only in this.
    """
    final = oldest.position == len(source.cells) - 1
    usual = oldest.last[~final]
    if final.any() and len(usual) > 1 and usual.min() == usual.max() > oldest.last[final][0]:
        age = fields.age_label(oldest.first[final][0], oldest.last[final][0])
        source.warn("cut-short", age=age)


def _in_groups(source: Source, rows: Records) -> Records:
    """Reads a whole table's ages 0, 1, 5, 10 and so on as the first ages of groups, as an import does."""
    starts = np.flatnonzero(np.bincount(rows.first[rows.first != UNKNOWN]))
    if not fields.are_first_ages_of_groups(starts, starts) or (rows.cohort != UNKNOWN).any():
        return rows
    is_single = (rows.first == rows.last) & (rows.first != UNKNOWN)
    if not is_single[(rows.first >= 5) & (rows.first < starts[-1])].all():
        return rows
    source.warn("ages-as-groups", ages=starts.tolist())
    lasts = fields.last_ages_of_groups(starts).astype(rows.last.dtype)[np.searchsorted(starts, rows.first)]
    return rows._replace(last=np.where(is_single, lasts, rows.last))


def _refuse_first_ages(source: Source, column: str, rows: Records, same_key: np.ndarray) -> None:
    """Refuses other ages at steps of five, which would pass for single ages with no events between them."""
    is_single = (rows.first == rows.last) & (rows.first != UNKNOWN)
    is_step = is_single & ((rows.first == 1) | (rows.first % 5 == 0))
    is_other = ~is_step & (rows.first != UNKNOWN) & (rows.last != OPEN)
    starts = np.flatnonzero(np.r_[True, ~same_key])
    steps = np.add.reduceat(is_step & np.r_[True, ~(same_key & rows.same_as_next("first"))], starts, dtype=int)
    suspect = ~np.logical_or.reduceat(is_other, starts)
    if not (suspect.all() and len(np.unique(rows.first[is_step])) >= _STEPS_IN_TABLE):
        suspect &= steps >= _STEPS_IN_SERIES
    if suspect.any():
        start = starts[(steps * suspect).argmax()]
        source.refuse(
            int(rows.position[start]),
            column,
            "the ages go in steps of five, so they look like the first ages of groups. Write each group in full, as "
            "1-4, 5-9 and 85+; or, if they are single ages, add those between them with a count of 0.",
        )


def _check_ages(source: Source, column: str, rows: Records, same_key: np.ndarray, unread: list[str]) -> None:
    """Refuses duplicate and overlapping ages. Rows are sorted, so any clash shows between neighbours."""
    same_age = same_key & rows.same_as_next("first", "last")
    clashes = (
        (
            same_age & rows.same_as_next("cohort"),
            "this row is a duplicate of row {row}. Remove one, or add the two up.",
        ),
        (
            same_age & (rows.cohort[:-1] == UNKNOWN) & (rows.first[:-1] != UNKNOWN),
            "age {own} is given both with and without a year of birth (row {row}), and the two do not add up. "
            "Keep either the rows by cohort or their total.",
        ),
        (
            same_key & ~same_age & (rows.first[1:] <= rows.last[:-1]),
            "age {own} overlaps age {other} in row {row}, and the group is not the sum of its parts. "
            "Keep either the group or its parts.",
        ),
    )
    for clash, problem in clashes:
        if (found := np.flatnonzero(clash)).size:
            earlier, later = sorted(rows.position[found[0] : found[0] + 2].tolist())
            details = {"row": source.row(earlier), "own": source.text(later, column)}
            problem = problem.format(other=source.text(earlier, column), **details)
            if differing := [name for name in unread if source.text(earlier, name) != source.text(later, name)]:
                problem += f" The rows differ in '{differing[0]}', a column that pyrlt does not read."
                problem += f" For life tables of each group, give `pyrlt tables` the option --by {differing[0]}."
            # The header of a wide table is not at fault for a repeated row.
            place = source.cells.columns[-1] if column in source.across else column
            source.refuse(later, place, problem, len(found) - 1)
