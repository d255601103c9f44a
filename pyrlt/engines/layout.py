"""How labelled arrays become a routine's batch of series, and how its outputs get their labels back."""

import itertools
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pyrlt.engines.identity import TEXTS, Identities, with_years
from pyrlt.labelled import Labelled, in_order
from pyrlt.methods.arrays import Arrays
from pyrlt.methods.axes import AGE_AXES, age_of, dimensions, fixed_labels
from pyrlt.methods.contract import Routine

About = Mapping[str, str]  # the region, sex or period of every series in a call


class Layout:
    """The inputs of one call, aligned by name.

    Inputs that share a dimension must have the same labels along it, in any order. One that lacks a dimension is the
    same all along it. A plain array has just the axes that the routine names, and a number has none.
    """

    def __init__(self, routine: Routine, inputs: Mapping[str, Any], about: About) -> None:
        self._routine, self._about = routine, about
        self._axes = {entry.name: entry.axes for entry in routine.inputs if entry.name in inputs}
        self._inputs = {name: self._named(name, values) for name, values in inputs.items()}
        every = [entry.axes for entry in routine.inputs] + [output.axes for output in routine.outputs]
        named = {name for axes in every for name in dimensions(axes)}
        self._dimensions = in_order(d for values in self._inputs.values() for d in values.dims if d not in named)
        # By the dimension of the series or by the routine's axis, since two axes may both be ages or years.
        self._labels: dict[str, pd.Index] = {}
        self._sizes = {axis: size for axis, size in routine.sizes.items() if isinstance(size, int)}
        self._coordinates: dict[Hashable, xr.Variable] = {}  # those that describe the series, such as their regions
        for name in inputs:
            self._align(name)
        labels = [self._labels[d].tolist() if d in self._labels else range(self._sizes[d]) for d in self._dimensions]
        self._shape, self._series_labels = tuple(map(len, labels)), labels
        self.keys: list[Hashable] = list(labels[0] if len(labels) == 1 else itertools.product(*labels))

    def stacked(self) -> Arrays:
        """Returns the inputs with a row for each series."""
        stacked = {}
        for name, values in self._inputs.items():
            inner = {
                d: self._sizes[axis] for d, axis in zip(dimensions(self._axes[name]), self._axes[name], strict=True)
            }
            stacked[name] = self._by_series(values.variable, inner).astype(float, copy=False)
        return stacked

    def unstacked(self, outputs: Arrays, projected: Sequence[int]) -> Labelled:
        """Returns the outputs with the dimensions of the series, and then their own."""
        series = {d: self._labels[d] for d in self._dimensions if d in self._labels} | self._coordinates
        found: Labelled = {}
        # Outputs with the same axes are labelled together, since labels cost more to make than to share.
        # Those with no axes fit in with any others.
        most = max((output.axes for output in self._routine.results), key=len)
        for axes in dict.fromkeys(output.axes or most for output in self._routine.results):
            alike = {output.name: output.axes for output in self._routine.results if (output.axes or most) == axes}
            sizes = max((outputs[key].shape[1:] for key in alike), key=len)
            inner = (self._labels_of(axis, size, projected) for axis, size in zip(axes, sizes, strict=True))
            labels = {d: each.rename(d) for d, each in zip(dimensions(axes), inner, strict=True) if each is not None}
            arrays = (
                ((*self._dimensions, *dimensions(own)), outputs[key].reshape(self._shape + outputs[key].shape[1:]))
                for key, own in alike.items()
            )
            # By number, since an output such as `flow` may have a dimension's name.
            together = xr.Dataset(dict(enumerate(arrays)), series | labels)
            found |= {key: together[at].rename(None) for at, key in enumerate(alike)}
        return found

    def names(self) -> np.ndarray:
        """Returns what messages call each series."""
        parts = [[text] for text in self._about.values()] + [map(str, each) for each in self._series_labels]
        return np.array(list(map(" ".join, itertools.product(*parts))), dtype=object)

    def identities(self) -> Identities:
        """Returns each series' sex, region, period and years, for a user's routine that asks."""
        known = {d: xr.Variable(d, self._labels[d]) for d in self._dimensions if d in self._labels} | self._coordinates
        if "year" in known:
            known.setdefault("period", known["year"])
        found = {}
        for name in TEXTS:
            if name in known and name not in self._about:
                labels = self._by_series(known[name], {}).tolist()
                found[name] = np.array([str(label) if label else None for label in labels], dtype=object)
            else:
                found[name] = np.full(len(self.keys), self._about.get(name), dtype=object)
        calendar = self._labels.get("year", self._labels.get("year_ahead")) if "year" not in known else None
        return with_years(found, None if calendar is None else calendar.tolist())

    def _named(self, name: str, values: Any) -> xr.DataArray:
        if isinstance(values, xr.DataArray):
            return values
        return xr.DataArray(np.asarray(values), dims=dimensions(self._axes[name]) if np.ndim(values) else ())

    def _align(self, name: str) -> None:
        """Puts an input's labels in the order of those seen before, or records them if they are the first."""
        values = self._inputs[name]
        axes = dict(zip(dimensions(self._axes[name]), self._axes[name], strict=True))
        for dimension in map(str, values.dims):
            if dimension not in (*axes, *self._dimensions):
                raise ValueError(f"{self._routine.name} takes its input {name} without the dimension {dimension}.")
            axis = axes.get(dimension, dimension)
            if dimension in values.xindexes:
                own = values.get_index(dimension)
                if axis not in self._labels:
                    fixed = fixed_labels(self._routine.name, axis) if dimension in axes else None
                    self._labels[axis] = pd.Index(fixed) if fixed and set(fixed) == set(own) else own
                if not own.equals(labels := self._labels[axis]):
                    if len(own) != len(labels) or set(own) != set(labels):
                        raise ValueError(f"{self._routine.name} got other labels of {dimension} in {name}: {own}.")
                    values = values.isel({dimension: own.get_indexer(labels)})
            if self._sizes.setdefault(axis, values.sizes[dimension]) != values.sizes[dimension]:
                raise ValueError(f"{self._routine.name} got another length of {dimension} in {name}.")
        self._inputs[name] = values
        for key, coordinate in values.coords.variables.items():
            if coordinate.dims and key not in values.dims and set(coordinate.dims) <= set(self._dimensions):
                self._coordinates.setdefault(key, coordinate)

    def _by_series(self, values: xr.Variable, inner: Mapping[str, int]) -> np.ndarray:
        sizes = dict(zip(self._dimensions, self._shape, strict=True)) | dict(inner)
        return values.set_dims(sizes).values.reshape(len(self.keys), *inner.values())

    def _labels_of(self, axis: str, size: int, projected: Sequence[int]) -> pd.Index | None:
        """Labels an output's axis as the inputs have it, or else as the contract says."""
        if axis in self._labels and len(self._labels[axis]) == size:
            return self._labels[axis]
        if axis in AGE_AXES:
            return pd.Index([age_of(axis, position) for position in range(size)])
        if axis == "year_ahead" and len(projected):
            return pd.Index(np.arange(size) + projected[0])
        fixed = fixed_labels(self._routine.name, axis)
        return pd.Index(fixed) if fixed and len(fixed) == size else None


def name_of(key: Hashable, about: About) -> str:
    """Names a series by what all of its call share, and then by its own labels."""
    return " ".join(map(str, (*about.values(), *(key if type(key) is tuple else [key]))))
