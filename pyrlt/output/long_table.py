"""Arrays by series as one long table, laid out only as its rows are needed, so that no second copy is held."""

import math
from collections import UserDict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

Rows = slice | np.ndarray
ROWS_AT_ONCE = 100_000


class Published(NamedTuple):
    """A batch's series, once for each region that they are published for."""

    rows: np.ndarray  # in the batch
    place: np.ndarray  # sorts the output
    labels: dict[str, list[Any]]


@dataclass
class Part:
    """What one batch gives to a table: a row for each published series and cell."""

    published: Published
    by_series: Mapping[str, Any]  # one value for all, one for each series, or series x cells
    cells: Mapping[str, Sequence[Any] | np.ndarray] = field(default_factory=dict)  # their labels
    kept: np.ndarray | None = None  # series x cells; None keeps all

    def __post_init__(self) -> None:
        self.by_series = {name: np.asarray(values) for name, values in self.by_series.items()}

    @property
    def width(self) -> int:
        return max(map(len, self.cells.values()), default=1)

    def source(self, name: str) -> np.ndarray:
        return np.asarray(self.cells[name] if name in self.cells else self.by_series.get(name, np.nan))

    def grid(self, name: str, rows: np.ndarray) -> np.ndarray:
        """Returns a column as series x cells for some rows of the batch. It may stop short of the last cells."""
        values = self.source(name)
        if values.ndim > 1:
            return values.reshape(len(values), math.prod(values.shape[1:]))[rows, : self.width]
        if values.ndim == 1 and name not in self.cells:
            values = values[rows, None]
        return np.broadcast_to(values, (len(rows), self.width))


class LongTable:
    """The rows of some parts, in order. Cells past the end of an array, and columns that a part lacks, are missing.

    `series` has the labels of each published series, and `owner` the position there of each row's series.
    """

    def __init__(self, parts: Sequence[Part], columns: Sequence[str], types: Mapping[str, str]) -> None:
        self.columns, self._parts, self._types = columns, parts, types
        published = [part.published for part in parts]
        order = np.argsort(np.concatenate([[], *(each.place for each in published)]), kind="stable")
        self._part = np.repeat(np.arange(len(parts)), [len(each.rows) for each in published])[order]
        self._row = np.concatenate([np.empty(0, int), *(each.rows for each in published)])[order]
        names = [name for name in columns if parts and name in published[0].labels]
        labels = {name: [label for each in published for label in each.labels[name]] for name in names}
        self.series = pd.DataFrame(labels).take(order)
        self._width = max((part.width for part in parts), default=1)
        kept = np.zeros((len(order), self._width), dtype=bool)
        for number, part in enumerate(parts):
            own = self._part == number
            kept[own, : part.width] = True if part.kept is None else part.kept.reshape(-1, part.width)[self._row[own]]
        places = np.indices(kept.shape, np.int32, sparse=True)
        self.owner, self._cell = (np.broadcast_to(place, kept.shape)[kept] for place in places)

    @cached_property
    def _categories(self) -> pd.DataFrame:
        return self.series.astype("category")

    def __len__(self) -> int:
        return len(self.owner)

    def to_frame(self) -> pd.DataFrame:
        """Lays out the whole table, as users get it."""
        return self._lay_out(slice(None), self.columns, self.series)

    def take(self, rows: Rows, columns: Sequence[str]) -> pd.DataFrame:
        """Lays out some rows that lie close together, with the labels of their series as categories."""
        return self._lay_out(rows, columns, self._categories)

    def _lay_out(self, rows: Rows, columns: Sequence[str], labels: pd.DataFrame) -> pd.DataFrame:
        owner = self.owner[rows].astype(int)
        span = slice(owner.min(), owner.max() + 1) if len(owner) else slice(0, 0)
        cells = (owner - span.start) * self._width + self._cell[rows]
        built = {
            name: labels[name].array.take(owner) if name in labels else self._column(name, span, cells)
            for name in columns
        }
        return pd.DataFrame(built, copy=False)

    def _column(self, name: str, span: slice, cells: np.ndarray) -> Any:
        """Returns some cells of the grid, series x cells, that a span of the series make."""
        dtypes = [part.source(name).dtype for part in self._parts] or [np.dtype(float)]
        is_text = any(dtype.kind == "U" for dtype in dtypes)
        parts, rows = self._part[span], self._row[span]
        grid = np.empty((len(rows), self._width), object if is_text else np.result_type(*dtypes))
        for number in np.unique(parts).tolist():
            part, own = self._parts[number], parts == number
            values = part.grid(name, rows[own])
            grid[own, : values.shape[1]] = values
            if values.shape[1] < part.width:
                grid[own, values.shape[1] :] = np.nan
        return pd.Series(grid.take(cells), dtype=str) if is_text else _typed(grid.take(cells), self._types.get(name))


def _typed(values: np.ndarray, kind: str | None) -> Any:
    """Routines give flags and counts as doubles."""
    if kind is None:
        return values
    numbers = np.where(np.isinf(values), np.nan, values).round()
    return pd.Series(numbers if kind == "Int64" else numbers.clip(0, 1), copy=False).astype(kind)


Table: TypeAlias = pd.DataFrame | LongTable


def take(table: Table, rows: Rows, columns: Sequence[str] | None = None) -> pd.DataFrame:
    """Returns some rows of a table, whether or not it is laid out, by default with all its columns."""
    if isinstance(table, LongTable):
        return table.take(rows, columns or table.columns)
    return table.iloc[rows] if columns is None else table.iloc[rows][list(columns)]


def blocks(table: Table, start: int = 0) -> Iterator[pd.DataFrame]:
    """Yields a table's rows from `start` on, a block at a time."""
    for first in range(start, len(table), ROWS_AT_ONCE):
        yield take(table, slice(first, first + ROWS_AT_ONCE))


class Frames(UserDict[str, pd.DataFrame]):
    """A result's frames by name. A LongTable is laid out when first asked for, and the frame then takes its place."""

    def __getitem__(self, name: str) -> pd.DataFrame:
        if isinstance(table := self.stored(name), LongTable):
            self[name] = table.to_frame()
        return self.data[name]

    def stored(self, name: str) -> Table:
        """Returns a table as it is held, without laying it out."""
        return self.data[name]
