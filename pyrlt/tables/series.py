"""A series is an area, a sex and a period. This module gives its counts."""

from collections.abc import Iterator
from typing import NamedTuple

from pyrlt.data.completion import Births, Completion, Lacking, Schedule, Step
from pyrlt.tables.areas import Area


class Period(NamedTuple):
    first: int
    last: int

    @classmethod
    def parse(cls, text: str) -> "Period":
        first, last = text.split("-")
        return cls(int(first), int(last))

    @property
    def years(self) -> range:
        return range(self.first, self.last + 1)

    def __str__(self) -> str:
        return f"{self.first}-{self.last}"


class Series(NamedTuple):
    area: Area
    sex: str
    period: Period

    @property
    def ancestors(self) -> Iterator["Series"]:
        return (self._replace(area=area) for area in self.area.ancestors)

    def __str__(self) -> str:
        return f"{self.area.label} {self.sex} {self.period}"


class PeriodCounts(NamedTuple):
    deaths: list[Schedule]  # every year
    population: list[Schedule]  # 1 January of every year but the first
    births: list[Births]  # every year but the last

    @property
    def steps(self) -> tuple[Step, ...]:
        parts: list[Schedule | Births] = [*self.deaths, *self.population, *self.births]
        return tuple(step for part in parts for step in part.steps)


def period_counts(view: Completion, series: Series) -> PeriodCounts:
    """Raises Lacking if the data do not cover the series."""
    area, sex, period = series

    def schedule(table: str, year: int) -> Schedule:
        # The regions of an area are the same people, so the counts may be filed under any of them.
        for code in area.codes:
            if view.covers(table, code, sex, year):
                return view.schedule(table, code, sex, year)
        return view.schedule(table, area.codes[0], sex, year)

    return PeriodCounts(
        [schedule("deaths", year) for year in period.years],
        [schedule("population", year) for year in period.years[1:]],
        [view.births(area.codes[0], sex, year) for year in period.years[:-1]],
    )


def what_is_lacking(view: Completion, series: Series) -> str | None:
    try:
        period_counts(view, series)
    except Lacking as lack:
        return str(lack)
    return None
