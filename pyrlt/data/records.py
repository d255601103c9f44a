"""The rows of a long table as numbers, with the settings applied to whatever a cell leaves open."""

import math
import re
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from pyrlt.data.codes import code_finder
from pyrlt.data.layouts import RATES, layout_of
from pyrlt.data.regions import Regions
from pyrlt.errors import suggest
from pyrlt.languages import words
from pyrlt.reading import fields
from pyrlt.reading.dates import restored_age
from pyrlt.reading.fields import SEXES, UNKNOWN
from pyrlt.reading.numbers import is_missing
from pyrlt.reading.table import Source

ALL = -2  # the region, year, age or cohort of a total
BOTH = SEXES.index("total")
MID_YEAR_SHIFT = 1100  # added to the year of a mid-year population, so that it is a series apart from 1 January's


class Records(NamedTuple):
    position: np.ndarray  # in the source
    region: np.ndarray
    sex: np.ndarray
    year: np.ndarray
    first: np.ndarray
    last: np.ndarray
    cohort: np.ndarray
    value: np.ndarray  # missing where the figure is not available

    def take(self, rows: np.ndarray) -> "Records":
        return Records(*(column[rows] for column in self))

    def without(self, dropped: np.ndarray) -> "Records":
        return self.take(~dropped) if dropped.any() else self

    def is_total(self) -> np.ndarray:
        return (self.region == ALL) | (self.year == ALL) | (self.first == ALL) | (self.cohort == ALL)

    def is_mid_year(self) -> np.ndarray:
        return self.year >= fields.FIRST_YEAR + MID_YEAR_SHIFT

    def by_calendar_year(self) -> "Records":
        return self._replace(year=self.year - MID_YEAR_SHIFT * self.is_mid_year())

    def same_as_next(self, *columns: str) -> np.ndarray:
        """Marks each row but the last, where the next row has the same in these columns."""
        same = np.ones(len(self.value[1:]), dtype=bool)
        for values in (getattr(self, column) for column in columns):
            same &= values[:-1] == values[1:]
        return same

    def key(self, *columns: str) -> np.ndarray:
        """Returns one number a row, which sorts as the columns do."""
        key = np.zeros(len(self.value), dtype=np.int64)
        for column in columns:
            key *= _ROOM[column]
            key += getattr(self, column)
            key -= ALL
        return key


# Together these fit in 63 bits, given the limit on regions.
_ROOM = {"region": 1 << 20, "sex": 1 << 3, "year": 1 << 12, "first": 1 << 8, "last": 1 << 8, "cohort": 1 << 12}
SERIES = ("region", "sex", "year")


def parse_records(table: str, source: Source, regions: Regions, age_column: str) -> Records:
    layout, size = layout_of(table), len(source.cells)
    region = _regions(source, regions)
    sex = parse_sexes(source) if layout.by_sex else np.full(size, BOTH, dtype=np.int8)
    year = _dates(source) if layout.time == "date" else source.parse("year", _year, np.int16)
    ages = _mothers_ages if table == RATES else _ages
    first, last = ages(source, age_column).T.copy() if layout.by_age else np.zeros((2, size), dtype=np.int16)
    has_cohorts = table == "deaths" and "cohort" in source.cells
    cohort = source.parse("cohort", _cohort, np.int16) if has_cohorts else np.full(size, UNKNOWN, dtype=np.int16)
    value = _counts(source, layout.value)
    return Records(np.arange(size, dtype=np.int32), region, sex, year, first, last, cohort, value)


def _regions(source: Source, regions: Regions) -> np.ndarray:
    if "region" not in source.cells:
        return np.zeros(len(source.cells), dtype=np.int32)
    return source.parse("region", region_parser(source, "region", regions), np.int32)


def region_parser(source: Source, column: str, regions: Regions) -> Callable[[str], int]:
    """Returns what gives the position of the region in a column's cell, or ALL for a total."""
    codes = list(regions)
    position = {code: number for number, code in enumerate(codes)}
    find = code_finder(source, column, codes)

    @cache
    def by_name() -> dict[str, str]:
        return {words.plain(regions[code].name): code for code in codes}

    def parse(text: str) -> int:
        if (code := find(fields.code(text))) is not None:
            return position[code]
        if fields.is_total(text):
            return ALL
        if code := by_name().get(words.plain(text)):
            raise ValueError(f"'{text}' is the name of a region, and names repeat. Write its code, such as '{code}'.")
        # A near miss helps in a short list; in a long one the search would be slow and the guess poor.
        hint = suggest(text, codes) if len(codes) <= 500 else ""
        raise ValueError(f"the region '{text}' is not in the table of regions.{hint} Add it to regions.csv.")

    return parse


def parse_sexes(source: Source) -> np.ndarray:
    m_means = fields.meaning_of_m(source.texts("sex"), source.settings.m_means)
    initials = fields.dutch_initials(source.headers.get("sex", ""))

    def parse(text: str) -> int:
        text = initials.get(fields.sex_word(text), text)
        if fields.sex_word(text) != "m":
            return fields.sex(text)
        if m_means is None:
            raise ValueError(
                f"'{text}' is ambiguous: it is a man beside F and a woman beside H, and this table has "
                'neither, or both. Set input.m_means = "male" or "female".'
            )
        source.note("m", meaning=m_means)
        return SEXES.index(m_means)

    return source.parse("sex", parse, np.int8)


def _year(text: str) -> int:
    return ALL if fields.is_total(text) else fields.year(text)


def _cohort(text: str) -> int:
    return ALL if fields.is_total(text) else fields.cohort(text)


def _dates(source: Source) -> np.ndarray:
    day = source.settings.population_date

    def parse(text: str) -> int:
        if fields.is_total(text):
            return ALL
        if not re.fullmatch(r"[0-9]{4}([.,]0+)?", text):
            return _year_of(fields.population_date(text))
        year = fields.year(text)
        if day is None:
            raise ValueError(
                f"'{text}' is ambiguous: a population may be that of 1 January or of 31 December, a year apart. "
                'Set input.population_date = "01-01" or "12-31" ("06-30" or "07-01" for mid-year), or write the dates.'
            )
        source.note({"01-01": "new-year", "12-31": "year-end"}.get(day, "mid-year"))
        return _year_of(fields.population_date(f"{year}-{day}"))

    return source.parse("date", parse, np.int16)


def _year_of(date: fields.PopulationDate) -> int:
    return date.year + MID_YEAR_SHIFT * date.is_mid_year


def mid_year_day(source: Source) -> str:
    """Returns the day of a table's mid-year rows. Where both days occur, 30 June counts as 1 July."""
    dates = [text for text in source.texts("date") if fields.parses(fields.population_date, text)]
    days = {fields.population_date(text).day for text in dates} & {*fields.MID_YEAR_DAYS}
    return max(days, default=source.settings.population_date or "")


def _ages(source: Source, column: str) -> np.ndarray:
    return source.parse(column, lambda text: (ALL, ALL) if fields.is_total(text) else age_group(source, text), np.int16)


def _mothers_ages(source: Source, column: str) -> np.ndarray:
    """Reads ages as the Human Fertility Database writes them too, where 12- is 12 and under."""

    def parse(text: str) -> tuple[int, int]:
        if fields.is_total(text):
            return ALL, ALL
        return (0, int(text[:-1])) if re.fullmatch(r"1[0-9]-", text) else age_group(source, text)

    return source.parse(column, parse, np.int16)


def age_group(source: Source, text: str) -> tuple[int, int]:
    """Returns the first and the last age of a label, which a spreadsheet may have made a date of."""
    if (group := restored_age(text)) is None:
        return fields.age_range(text)
    label = fields.age_label(*group)
    if not source.settings.ages_from_dates:
        raise ValueError(
            f"'{text}' is not an age but a date, which a spreadsheet makes of the group {label}. "
            f"Set input.ages_from_dates = true to read it as {label}, or write the group in a text cell."
        )
    source.note("date-as-ages", text=text, ages=label)
    return group


def _counts(source: Source, column: str) -> np.ndarray:
    zeros = {words.plain(mark) for mark in source.settings.zero}

    def parse(text: str) -> float:
        if text[:1].isdigit():
            return fields.count(text)
        mark = words.plain(text)
        if not mark and source.across:
            return math.nan  # a wide table has a cell even for what it does not count
        if mark in zeros:
            source.note("zero" if text else "empty-as-zero", text=text)
            return 0.0
        if mark in ("", "-"):  # an import can leave such a series out, but a folder is taken whole
            raise ValueError(
                f"{f'{text!r}' if text else 'an empty cell'} is not a number, and may mean none or not known. "
                f'If there were none, write 0 or set input.zero = ["{text}"].'
            )
        if column == "rate" and fields.parses(fields.number, text) and float(text) < 0:
            raise ValueError(f"'{text}' {fields.NEGATIVE_RATE}")
        return math.nan if is_missing(text) else fields.count(text)

    return source.numbers(column, parse)
