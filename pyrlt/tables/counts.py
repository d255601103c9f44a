"""The completed counts of a batch of series, whose periods are of one length."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import chain

import numpy as np

from pyrlt.data import plausibility
from pyrlt.data.completion import Completion, MissingData
from pyrlt.data.schedules import Schedules, Step, joined, objects
from pyrlt.data.territory import year_end
from pyrlt.languages import Message
from pyrlt.methods.arrays import Array
from pyrlt.notes import NoteLog
from pyrlt.tables.series import Series


@dataclass(frozen=True)
class SeriesCounts(ABC):
    """What a method needs of the data. Only `missing` has a meaning for a series that they do not cover."""

    series: list[Series]
    years: np.ndarray  # series x year of the period
    deaths: Schedules  # of those years

    @abstractmethod
    def missing(self) -> dict[int, Message]:
        """Returns the rows that the data do not cover, each with its cause."""

    @abstractmethod
    def steps(self) -> list[tuple[Step, ...]]:
        """Returns the completion steps that bear on each series."""

    @abstractmethod
    def years_used(self) -> dict[str, np.ndarray]:
        """Returns the years to screen in each table of the data."""

    @abstractmethod
    def check(self, note_log: NoteLog) -> None:
        """Notes what looks wrong, or what the reader should know."""

    def record(self, view: Completion) -> np.ndarray:
        """Notes the completion steps, and returns which series have any."""
        steps = self.steps()
        view.record(chain.from_iterable(steps))
        return np.array([bool(each) for each in steps])


@dataclass(frozen=True)
class PeriodCounts(SeriesCounts):
    """The counts that follow the cohorts through a period."""

    population: Schedules  # 1 January of every year but the first
    year_end: Schedules  # the same days, before any change of territory
    births: Array  # every year but the last
    birth_steps: np.ndarray

    def missing(self) -> dict[int, Message]:
        if self.years.shape[1] == 1:
            return dict.fromkeys(range(len(self.series)), Message("missing.second-year"))
        return self.year_end.causes() | self.population.causes() | self.deaths.causes()

    def steps(self) -> list[tuple[Step, ...]]:
        return list(self.deaths.steps + self.population.steps + self.year_end.steps + self.birth_steps)

    def years_used(self) -> dict[str, np.ndarray]:
        return {"deaths": self.years, "population": self.years[:, 1:], "births": self.years[:, :-1]}

    def check(self, note_log: NoteLog) -> None:
        labels = [each.area.label for each in self.series]
        plausibility.check_triangles(self.deaths, labels, note_log)
        plausibility.check_births(self.births, self.year_end, labels, note_log)


def period_counts(view: Completion, series: list[Series]) -> PeriodCounts:
    years = period_years(series)
    deaths = area_schedules(view, series, "deaths", years)
    population, ends = (area_schedules(view, series, t, years[:, 1:]) for t in ("population", year_end(view.dataset)))
    return PeriodCounts(series, years, deaths, population, ends, *area_births(view, series, years[:, :-1]))


def require_period(view: Completion, series: Series) -> None:
    """Raises MissingData unless the cohorts of one series can be followed through its period."""
    for cause in period_counts(view, [series]).missing().values():
        raise MissingData(cause)


def period_years(series: list[Series]) -> np.ndarray:
    """Returns the years of each series' period, as series x year."""
    return np.array([each.period.first for each in series])[:, None] + np.arange(len(series[0].period.years))


def area_schedules(view: Completion, series: list[Series], table: str, years: np.ndarray) -> Schedules:
    """Returns the schedules of each series' area. Its regions are the same people, so any of them may have them."""
    sexes, codes = [each.sex for each in series], [each.area.codes for each in series]
    found = view.schedules(table, [own[0] for own in codes], sexes, years)
    for place in range(1, max(map(len, codes))):
        if (covered := found.covered).all():
            break
        other = view.schedules(table, [own[min(place, len(own) - 1)] for own in codes], sexes, years)
        found = found.where(covered | ~other.covered, other)
    return found


def area_births(view: Completion, series: list[Series], years: np.ndarray) -> tuple[Array, np.ndarray]:
    """Returns the births as series x year, and the completion steps of each series."""
    places = zip(series, years.tolist(), strict=True)
    births = [view.births(each.region, each.sex, year) for each, own in places for year in own]
    steps = joined(objects(each.steps for each in births).reshape(years.shape))
    return np.array([each.count for each in births]).reshape(years.shape), steps


def without_rules(steps: Iterable[Step], rules: Collection[str]) -> tuple[Step, ...]:
    return tuple(step for step in steps if step.rule not in rules)
