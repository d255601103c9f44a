"""What each stage of the pipeline hands to the next.

Every array has a row for each series of a batch, and the row of a refused series is missing.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, Self

import numpy as np

from pyrlt.data.schedules import Schedules
from pyrlt.engines.runner import Runner
from pyrlt.languages import Message
from pyrlt.methods.arrays import Array, Arrays
from pyrlt.notes import NoteLog
from pyrlt.settings import Settings
from pyrlt.tables.series import Series


@dataclass(frozen=True)
class Context:
    """What every stage works with."""

    run: Runner
    settings: Settings
    note_log: NoteLog

    def apart(self) -> Self:
        """Returns a context whose refusals do not cost a series its table."""
        return replace(self, run=Runner(self.run.engine))

    def warn(self, message: Message, series: Series, cells: int = 1) -> None:
        self.note_log.add("warning", message, series.area.label, cells, series.period.years)

    def warn_flagged(self, key: str, series: list[Series], flags: np.ndarray, **fields: Any) -> None:
        """Warns of each series in which the flags are set, with a message that names its sex."""
        message = cache(lambda sex: Message(key, sex=sex, **fields))
        for each, _ in flagged(series, flags):
            self.warn(message(each.sex), each)


def flagged(series: list[Series], flags: np.ndarray) -> Iterator[tuple[Series, int]]:
    """Yields the series in which an array of 0 and 1 is set, with the number of such cells."""
    cells = (flags == 1).reshape(len(series), -1).sum(axis=1)
    rows = np.flatnonzero(cells)
    return zip((series[row] for row in rows.tolist()), cells[rows].tolist(), strict=True)


@dataclass(frozen=True)
class Stage:
    def where(self, keep: Iterable[object]) -> Self:
        """Returns the rows of some of the series."""
        kept = np.fromiter(keep, bool)
        return self if kept.all() else replace(self, **{name: _rows(v, kept) for name, v in vars(self).items()})


def _rows(value: Any, kept: np.ndarray) -> Any:
    if isinstance(value, Stage):
        return value.where(kept)
    if isinstance(value, dict):
        return {name: values[kept] for name, values in value.items()}
    if isinstance(value, list):
        return [value[row] for row in np.flatnonzero(kept)]
    return value[kept] if isinstance(value, np.ndarray | Schedules) else value


@dataclass(frozen=True)
class Crude(Stage):
    series: list[Series]
    deaths: Array
    exposure: Array
    q: Array
    a0: Array
    top: Array  # the age at which single ages stop
    group: Array  # for each age, the first age of the group in which its deaths were reported
    completed: Array  # 1 if any completion rule was used
    halved: np.ndarray | bool = field(default=False, kw_only=True)  # the first and last years give half their deaths


@dataclass(frozen=True)
class Rates(Stage):
    """Central rates by interval of age. An interval stands at its first age, and its other ages have no width."""

    deaths: Array
    person_years: Array
    mx: Array
    q: Array
    ax: Array  # in years
    width: Array

    @property
    def counts(self) -> Arrays:
        return {"deaths": self.deaths, "person_years": self.person_years}


@dataclass(frozen=True)
class Fits(Stage):
    """A method's models, by the columns of graduation.csv and coefficients.csv."""

    models: tuple[str, ...]
    terms: tuple[str, ...]
    by_model: Arrays  # series x model
    by_term: Arrays  # series x model x term


@dataclass(frozen=True)
class Graduated(Stage):
    q: Array
    curve: Array | None = None  # what it offers its children as a standard, if anything
    standard: Array | None = None  # the parent's, if it rests on one
    fits: Fits | None = None
    groups: Arrays = field(default_factory=dict)  # the fit by reported age group, as columns of life_tables.csv


@dataclass(frozen=True)
class Residuals(Stage):
    """The graduation against the observed deaths: the outputs of `check_graduation`."""

    residual: Array
    expected: Array
    observed: Array
    misfit: Array
    person_years: Array


@dataclass(frozen=True)
class Closed(Stage):
    closure: str
    q: Array
    ax: Array
    omega: Array
    cut: Array  # missing if a user's routine does not report it
    old_age_ratio: Array
    rates: Rates | None = None  # the central rates behind it, on the same ages
    grouped: bool = False  # whether it stays in age groups
    open_group: Arrays = field(default_factory=dict)  # from `fit_open_group`; 0 for a series with single ages to 99

    @property
    def width(self) -> Array:
        return self.rates.width if self.rates else np.ones(self.q.shape)


@dataclass(frozen=True)
class Batch(Stage):
    """Finished tables, all by one method and for periods of one length."""

    crude: Crude
    graduated: Graduated
    residuals: Residuals
    closed: Closed
    table: Arrays  # qx, lx, dx, Lx, Tx and ex
    provisional: Array

    @property
    def series(self) -> list[Series]:
        return self.crude.series


@dataclass(frozen=True)
class Limits(Stage):
    """Each is series x indicator, and missing for a table that has no interval."""

    standard_error: Array
    lower: Array
    upper: Array
    by_age: Arrays = field(default_factory=dict)  # Chiang's: the same three, as series x age
