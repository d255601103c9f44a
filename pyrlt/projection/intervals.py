"""The figures of the simulated paths, and their quantiles."""

import math
import tempfile
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from pyrlt.engines.identity import Label
from pyrlt.methods.analysis.terms import QUANTILES
from pyrlt.methods.arrays import Array
from pyrlt.projection.context import Context, long_frame, positions

Figures = dict[tuple[str, str], Array]  # by indicator and sex: path x region x year
IN_MEMORY = 100_000_000  # bytes; more figures than that wait in a temporary file


def fewest_paths(probability: float) -> int:
    """Returns how many paths a quantile takes, for one of them to be expected beyond it."""
    return math.ceil(round(1 / min(probability, 1 - probability), 6))


def path_quantiles(context: Context, labels: Sequence[Label], values: Array, asked: Mapping[str, float]) -> Array:
    """Returns series x year x quantile, from series x year x path. A quantile with too few paths is missing."""
    found = context.run.require_by_position(
        "prediction_intervals", (labels,), values=values, probabilities=list(asked.values())
    )
    return np.where([values.shape[-1] >= fewest_paths(each) for each in asked.values()], found["quantiles"], np.nan)


class Paths:
    """Every path's indicators. The populations by age are not kept, so memory does not grow with them."""

    def __init__(self, regions: list[str], years: Sequence[int], count: int) -> None:
        self.regions, self.years, self.count = regions, years, count
        self.checked = 0  # how many both engines made
        self._keys: list[tuple[str, str]] = []
        self._values = np.empty(0)  # region x path x key x year

    def add(self, numbers: range, figures: Figures) -> None:
        if not self._keys:
            self._keys = list(figures)
            shape = (len(self.regions), self.count, len(figures), len(self.years))
            if 8 * np.prod(shape) <= IN_MEMORY:
                self._values = np.empty(shape)
            else:
                with tempfile.TemporaryFile() as file:  # the mapping outlives the file's name and handle
                    self._values = np.memmap(file, float, "w+", shape=shape)
        self._values[:, numbers.start : numbers.stop] = np.stack(list(figures.values()), axis=2).swapaxes(0, 1)

    def intervals(self, context: Context) -> pd.DataFrame:
        """Returns the content of intervals.csv."""
        found = np.full((len(self.regions), len(self._keys), len(self.years), len(QUANTILES)), np.nan)
        for row, region in enumerate(self.regions):
            values = np.moveaxis(np.asarray(self._values[row]), 0, -1)
            # The cross-check fails a series with no figure at all, such as the mothers' mean age with no births.
            keys = positions((~np.isnan(values).any(axis=-1)).any(axis=-1))
            labels = [Label(f"{region} {sex} {name}", region, sex) for name, sex in (self._keys[at] for at in keys)]
            found[row, keys] = path_quantiles(context, labels, values[keys], QUANTILES)
        columns = dict(zip(QUANTILES, np.moveaxis(found, -1, 0), strict=True))
        frame = long_frame({"region": self.regions, "key": range(len(self._keys)), "year": self.years}, **columns)
        return self._labelled(frame)[["region", "sex", "year", "indicator", *QUANTILES]]

    def frame(self, regions: Collection[str], indicators: Collection[str]) -> pd.DataFrame:
        """Returns a row for each path, region, sex, year and indicator among those given."""
        rows = [row for row, region in enumerate(self.regions) if region in regions]
        keys = [at for at, (indicator, _) in enumerate(self._keys) if indicator in indicators]
        axes = {"region": [self.regions[row] for row in rows], "path": range(1, self.count + 1), "key": keys}
        frame = long_frame(axes | {"year": self.years}, value=np.array([self._values[row][:, keys] for row in rows]))
        return self._labelled(frame)[["path", "region", "sex", "year", "indicator", "value"]]

    @property
    def indicators(self) -> list[str]:
        return list(dict.fromkeys(indicator for indicator, _ in self._keys))

    def _labelled(self, frame: pd.DataFrame) -> pd.DataFrame:
        indicator, sex = (pd.Series(labels).array.take(frame["key"]) for labels in zip(*self._keys, strict=True))
        return frame.assign(indicator=indicator, sex=sex)
