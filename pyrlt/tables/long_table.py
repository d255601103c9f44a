"""Arrays by series as one long data frame, built a column at a time so that no second copy is ever held."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd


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
        width = max(map(len, self.cells.values()), default=1)
        rows = self.published.rows
        kept = np.ones((len(rows), width), dtype=bool) if self.kept is None else self.kept.reshape(-1, width)[rows]
        self.series, self.cell = (index.astype(np.int32) for index in np.nonzero(kept))

    def column(self, name: str) -> pd.Series:
        """Text is repeated by pandas, which does not copy each string."""
        if name in self.published.labels:
            return pd.Series(pd.Series(self.published.labels[name]).array.take(self.series))
        if name in self.cells:
            return pd.Series(pd.Series(self.cells[name]).array.take(self.cell))
        values = np.asarray(self.by_series.get(name, np.nan))
        if values.ndim == 0:
            return pd.Series(values.item(), range(len(self.series)))
        rows = self.published.rows[self.series]
        if values.ndim == 1:
            return pd.Series(pd.Series(values).array.take(rows))
        values = values.reshape(len(values), -1)
        if (short := int(self.cell.max(initial=0)) + 1 - values.shape[1]) > 0:
            values = np.pad(values, ((0, 0), (0, short)), constant_values=np.nan)
        return pd.Series(values[rows, self.cell], copy=False)


def long_table(parts: Sequence[Part], columns: Sequence[str], types: Mapping[str, str]) -> pd.DataFrame:
    """Cells past the end of an array, and columns that a part lacks, are missing."""
    places = np.concatenate([[], *(part.published.place[part.series] for part in parts)])
    order = np.argsort(places, kind="stable")
    built = {}
    for name in columns:
        pieces = [_typed(part.column(name), types.get(name)) for part in parts]
        whole = pd.concat(pieces, ignore_index=True) if pieces else _typed(pd.Series(dtype=float), types.get(name))
        built[name] = whole.array.take(order)
    return pd.DataFrame(built, copy=False)


def _typed(values: pd.Series, kind: str | None) -> pd.Series:
    """Routines give flags and counts as doubles."""
    if kind is None:
        return values
    numbers = values.astype(float).replace([np.inf, -np.inf], np.nan).round()
    return (numbers if kind == "Int64" else numbers.clip(0, 1)).astype(kind)
