"""The parts of a run's results that an old system's file may hold."""

from typing import NamedTuple

import pandas as pd

Frames = dict[str, pd.DataFrame]


class View(NamedTuple):
    frame: str
    series: tuple[str, ...]  # the columns that name a series
    quantities: tuple[str, ...]
    by_age: bool = False
    additive: bool = False  # an old file may have any age groups, and both sexes together
    optional: tuple[str, ...] = ()  # compared between the engines, if the frame has them
    repeated: tuple[str, ...] = ()  # quantities that the engines are compared on in another view, or in their routines
    extras: tuple[str, ...] = ()  # the frame's other columns, which are compared with an old file that has them

    @property
    def keys(self) -> list[str]:
        return [*self.series, *(["age"] if self.by_age else [])]

    @property
    def figures(self) -> list[str]:
        return [*self.quantities, *self.extras]


def series_labels(frame: pd.DataFrame, columns: tuple[str, ...]) -> pd.Series:
    text = frame[list(columns)].astype(str)
    labels = text[columns[0]].str.cat([text[column] for column in columns[1:]], sep=" ")
    return labels.str.strip().replace("", "the table")  # given rates need have no region, sex or period
