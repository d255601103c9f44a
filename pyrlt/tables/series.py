"""A series is an area, a sex and a period."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from pyrlt.data.schedules import objects
from pyrlt.tables.areas import Area


class Period(NamedTuple):
    first: int
    last: int

    @classmethod
    def parse(cls, text: str) -> "Period":
        first, _, last = text.partition("-")
        return cls(int(first), int(last or first))

    @property
    def years(self) -> range:
        return range(self.first, self.last + 1)

    def __str__(self) -> str:
        return str(self.first) if self.first == self.last else f"{self.first}-{self.last}"


class Series(NamedTuple):
    area: Area
    sex: str
    period: Period

    @property
    def region(self) -> str:
        return self.area.codes[0]

    @property
    def codes(self) -> tuple[str, ...]:
        return self.area.codes

    @property
    def ancestors(self) -> tuple["Series", ...]:
        """The same sex and period in the areas above, nearest first."""
        return _line(self.area.parent, self.sex, self.period)

    def __str__(self) -> str:
        return f"{self.area.label} {self.sex} {self.period}"


@lru_cache(maxsize=1024)  # siblings share their ancestors
def _line(area: Area | None, sex: str, period: Period) -> tuple[Series, ...]:
    return () if area is None else (Series(area, sex, period), *_line(area.parent, sex, period))


class Labeller(Protocol):
    def __call__(self, values: ArrayLike, *dimensions: str) -> xr.DataArray: ...


def labeller(series: Sequence[Series]) -> Labeller:
    """Returns a function that labels an array with a row for each of these series, given its other dimensions."""
    coordinates = xr.Coordinates(
        {
            "series": pd.Index(objects(series), tupleize_cols=False),
            "region": ("series", [each.region for each in series]),
            "sex": ("series", [each.sex for each in series]),
            "period": ("series", [str(each.period) for each in series]),
        }
    )
    return lambda values, *dimensions: xr.DataArray(np.asarray(values), coordinates, ("series", *dimensions))
