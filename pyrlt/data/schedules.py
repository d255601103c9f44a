"""Completed counts by single age: of one region, sex and year, and of many at once."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from pyrlt.data.ages import AGE, TOP, WIDTH, fold
from pyrlt.data.layouts import MID_YEAR, YEAR_END
from pyrlt.data.reported import Group
from pyrlt.languages import Message

_WHEN = {MID_YEAR: "missing.at-mid-year", "population": "missing.at-new-year", YEAR_END: "missing.at-new-year"}


class Step(NamedTuple):
    """One use of a completion rule."""

    message: Message
    region: str
    sex: str
    year: int
    cells: int

    @property
    def rule(self) -> str:
        return self.message.kind


class Cause(NamedTuple):
    """Why there is no schedule. Most causes are never shown, so the message is made only when it is asked for."""

    key: str
    table: str
    file: str
    sex: str
    ages: str = ""

    def message(self, region: str, year: int) -> Message:
        if not self.file:
            return Message(self.key, table=self.table)
        key = _WHEN.get(self.table, "missing.in-year")
        place = Message(key, region=region, of_sex=self.sex, year=year, before=year - 1)
        return Message(self.key, file=self.file, place=place, **({"ages": self.ages} if self.ages else {}))


@dataclass(frozen=True, slots=True)
class Schedule:
    """Counts at ages 0 to TOP. `counts[top]` is the open group, missing if the data have none; later ages are 0.

    The ages below `first` are unknown. They have neither deaths nor people, so that sums are those from that age on.
    """

    counts: np.ndarray
    lower: np.ndarray
    top: int
    steps: tuple[Step, ...]
    first: int = 0

    def single_ages(self, values: np.ndarray) -> np.ndarray:
        """Returns ages 0 to 99 of `counts` or `lower`, missing before the data begin and where they stop."""
        return np.where((AGE[:TOP] >= self.first) & (AGE[:TOP] < self.top), values[:TOP], np.nan)


class Completed(NamedTuple):
    """Many schedules, with a row for each in every array."""

    counts: np.ndarray
    lower: np.ndarray
    top: np.ndarray
    steps: np.ndarray  # a tuple of Step
    groups: np.ndarray  # a frozenset of the groups below TOP in which the counts were reported
    open_age: np.ndarray  # where single ages stop, which unlike `top` may be past TOP
    oldest: np.ndarray  # where it is, `counts[TOP]` by single age
    covered: np.ndarray
    cause: np.ndarray  # where a row is not covered

    @classmethod
    def missing(cls, size: int, cause: Cause | None = None) -> "Completed":
        counts, lower, oldest = (np.zeros((size, ages)) for ages in (TOP + 1, TOP + 1, WIDTH - TOP))
        steps, groups, causes = filled(size, ()), filled(size, frozenset()), filled(size, cause)
        top, open_age = np.zeros((2, size), int)
        return cls(counts, lower, top, steps, groups, open_age, oldest, np.zeros(size, dtype=bool), causes)

    def take(self, rows: Any) -> "Completed":
        return Completed(*(values[rows] for values in self))

    def put(self, rows: np.ndarray, schedules: "Completed") -> None:
        for values, new in zip(self, schedules, strict=True):
            values[rows] = new

    def compacted(self) -> "Completed":
        """Returns the schedules with no memory spent on arrays of zeros, which can then no longer be changed."""
        lower, oldest = (v if v.any() else np.broadcast_to(0.0, v.shape) for v in (self.lower, self.oldest))
        return self._replace(lower=lower, oldest=oldest)


def add(parts: Completed) -> Completed:
    """Adds up schedules that lie as part x row. Single ages stop where they do in any part."""
    top, open_age = parts.top.min(axis=0), parts.open_age.min(axis=0)
    counts, lower = fold(parts.counts.sum(axis=0), top), fold(parts.lower.sum(axis=0), top)
    old, oldest = open_age > TOP, np.zeros((len(top), WIDTH - TOP))
    by_age = up_to(parts.counts[:, old], parts.oldest[:, old], parts.open_age[:, old], open_age[old])
    oldest[old] = by_age.sum(axis=0)[:, TOP:]
    groups = objects(map(all_groups, zip(*parts.groups.tolist(), strict=True)))
    return Completed(
        counts, lower, top, joined(parts.steps.T), groups, open_age, oldest, parts.covered[0], parts.cause[0]
    )


def up_to(counts: np.ndarray, oldest: np.ndarray, own_age: np.ndarray, open_age: np.ndarray) -> np.ndarray:
    """Returns ages 0 to OLDEST, with everyone from `open_age` on in that one cell. It is at most `own_age`."""
    by_age = np.concatenate([counts[..., :TOP], oldest], axis=-1)
    open_age = np.broadcast_to(open_age, own_age.shape)
    by_age[..., TOP] = np.where(own_age > TOP, oldest[..., 0], counts[..., TOP])
    lowered = open_age < own_age
    for age in np.unique(np.maximum(own_age[lowered], TOP)).tolist():
        rows = lowered & (np.maximum(own_age, TOP) == age)
        by_age[rows, : age + 1] = fold(by_age[rows, : age + 1], open_age[rows], age + 1)
    return by_age


@lru_cache(maxsize=256)
def all_groups(groups: tuple[frozenset[Group], ...]) -> frozenset[Group]:
    """Returns the union of some sets of groups. A table has many series, and few such sets."""
    return frozenset().union(*groups)


def joined(steps: np.ndarray) -> np.ndarray:
    """Returns one tuple for each row of a matrix of tuples."""
    return objects(map(tuple, map(chain.from_iterable, steps.tolist())))


def objects(values: Iterable[object]) -> np.ndarray:
    """Returns an array with one value in each cell, even if the values are tuples."""
    return np.fromiter(values, object)


def filled(size: int, value: object) -> np.ndarray:
    return objects([value]).repeat(size)


_NONE = Completed.missing(0)


@dataclass(frozen=True)
class Schedules:
    """A choice of schedules, as series x year. It points to them, and copies an array only when that is asked for."""

    blocks: Sequence[Completed]
    block: np.ndarray
    row: np.ndarray
    region: np.ndarray
    year: np.ndarray

    def __getitem__(self, index: Any) -> "Schedules":
        return Schedules(self.blocks, self.block[index], self.row[index], self.region[index], self.year[index])

    def where(self, condition: np.ndarray, other: "Schedules") -> "Schedules":
        """Returns these schedules where the condition holds, and else those of another choice from the same view."""
        names = ("block", "row", "region", "year")
        return replace(self, **{name: np.where(condition, getattr(self, name), getattr(other, name)) for name in names})

    def _gather(self, name: str) -> np.ndarray:
        example = getattr(_NONE, name)
        values = np.empty(self.row.shape + example.shape[1:], example.dtype)
        for block in np.unique(self.block).tolist():
            cells = self.block == block
            values[cells] = getattr(self.blocks[block], name)[self.row[cells]]
        return values

    @property
    def counts(self) -> np.ndarray:
        return self._gather("counts")

    @property
    def lower(self) -> np.ndarray:
        return self._gather("lower")

    @property
    def top(self) -> np.ndarray:
        return self._gather("top")

    @property
    def open_age(self) -> np.ndarray:
        return self._gather("open_age")

    @property
    def covered(self) -> np.ndarray:
        return self._gather("covered")

    @property
    def steps(self) -> np.ndarray:
        """The steps of each series, over all its years."""
        return joined(self._gather("steps"))

    @property
    def groups(self) -> list[frozenset[Group]]:
        """The groups of each series, over all its years."""
        return [all_groups(tuple(years)) for years in self._gather("groups").tolist()]

    def up_to(self, open_age: np.ndarray) -> np.ndarray:
        """Returns ages 0 to OLDEST, with everyone from `open_age` on in that one cell."""
        return up_to(self.counts, self._gather("oldest"), self.open_age, open_age)

    def causes(self) -> dict[int, Message]:
        """Returns the series that the data do not cover, each with the cause in its first such year."""
        covered = self.covered
        if covered.all():
            return {}
        (series,) = np.nonzero(~covered.all(axis=1))
        first = self[series, covered[series].argmin(axis=1)]
        places = zip(series.tolist(), first._gather("cause"), first.region, first.year.tolist(), strict=True)
        return {row: cause.message(region, year) for row, cause, region, year in places}
