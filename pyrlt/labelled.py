"""Labelled arrays, which pass between the steps of every pipeline."""

import functools
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from scipy import sparse

Labelled = dict[str, xr.DataArray]  # no xr.Dataset, since two of them may have different ages or years

# The order of the dimensions in results. Any other comes after the sex.
_LEADING = ("path", "scenario", "hypothesis", "region", "sex")
_TRAILING = ("year", "age")


def labelled(values: ArrayLike, **labels: Iterable[Any]) -> xr.DataArray:
    """Returns values with a dimension for each keyword, in that order. The values are broadcast, and copied."""
    indexes = {name: pd.Index(list(each), name=name, tupleize_cols=False) for name, each in labels.items()}
    cells = np.broadcast_to(values, tuple(map(len, indexes.values()))).copy()
    return xr.DataArray(cells, coords=indexes, dims=list(indexes))


def joined(dimension: str, parts: Iterable[xr.DataArray]) -> xr.DataArray:
    """Puts arrays end to end along a dimension. They must have the same labels along any other that they share."""
    arrays = list(parts)
    sizes, labels = _sizes_and_labels(arrays, but=dimension)
    if dimension in labels:
        labels[dimension] = labels[dimension].append([each.get_index(dimension) for each in arrays[1:]])
    cells = [each.variable.set_dims(sizes | {dimension: each.sizes[dimension]}) for each in arrays]
    return xr.DataArray(xr.Variable.concat(cells, dimension), labels)


def stacked(dimension: str, parts: Mapping[Any, xr.DataArray]) -> xr.DataArray:
    """Puts arrays side by side along a new dimension, which has their keys as its labels."""
    return joined(dimension, (part.expand_dims({dimension: [label]}) for label, part in parts.items()))


def sums_along(dimension: str, values: xr.DataArray, parts: Mapping[Any, Sequence[Any]]) -> xr.DataArray:
    """Returns an array with new labels along a dimension. Each has the sum of the old labels that are its `parts`."""
    old, axis = tuple(values.get_index(dimension).tolist()), values.dims.index(dimension)
    cells = np.moveaxis(values.values, axis, 0)
    sums = _adding(old, tuple(map(tuple, parts.values()))) @ cells.reshape(len(old), -1)
    labels = {name: each for name, each in values.coords.variables.items() if dimension not in each.dims}
    cells = np.moveaxis(sums.reshape(len(parts), *cells.shape[1:]), 0, axis)
    return xr.DataArray(cells, labels | {dimension: pd.Index(list(parts))}, values.dims)


@functools.lru_cache(maxsize=4)
def _adding(labels: tuple[Any, ...], parts: tuple[tuple[Any, ...], ...]) -> "sparse.csr_array":
    """Returns the matrix of those sums. It is sparse, so a missing value reaches only the sums that it is part of."""
    from scipy import sparse

    place = {label: at for at, label in enumerate(labels)}
    rows, columns = zip(*((row, place[part]) for row, own in enumerate(parts) for part in own), strict=True)
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(len(parts), len(labels)))


def labels_where(chosen: xr.DataArray) -> list[Any]:
    """Returns the labels at which an array of one dimension is true."""
    (dimension,) = chosen.dims
    return list(chosen.get_index(dimension)[chosen.values])


def in_order(dimensions: Iterable[Hashable]) -> list[str]:
    """Returns each of the dimensions once, in the order that results have them."""
    given = list(dict.fromkeys(map(str, dimensions)))
    others = [name for name in given if name not in (*_LEADING, *_TRAILING)]
    return [name for name in (*_LEADING, *others, *_TRAILING) if name in given]


def to_frame(**columns: xr.DataArray) -> pd.DataFrame:
    """Returns a row for every combination of labels. The columns must have the same labels where they share a key."""
    sizes, labels = _sizes_and_labels(columns.values())
    sizes = {name: sizes[name] for name in in_order(sizes)}
    places = zip(sizes, np.indices(list(sizes.values())), strict=True)
    keys = {name: labels[name].infer_objects()[at.ravel()] if name in labels else at.ravel() for name, at in places}
    return pd.DataFrame(keys | {name: each.variable.set_dims(sizes).values.ravel() for name, each in columns.items()})


def _sizes_and_labels(
    arrays: Iterable[xr.DataArray], but: str | None = None
) -> tuple[dict[Hashable, int], dict[Hashable, pd.Index]]:
    """Returns the sizes of all the arrays' dimensions, and their labels. These must agree, in all `but` one."""
    sizes: dict[Hashable, int] = {}
    labels: dict[Hashable, pd.Index] = {}
    for array in arrays:
        for name, size in array.sizes.items():
            agrees = sizes.setdefault(name, size) == size
            if name in array.coords:
                agrees &= labels.setdefault(name, array.get_index(name)).equals(array.get_index(name))
            if not agrees and name != but:
                raise ValueError(f"The arrays have different labels of {name}.")
    return sizes, labels


def cells_where(chosen: xr.DataArray, *dimensions: str) -> list[tuple[Any, ...]]:
    """Returns the labels, along the dimensions, of the cells that are true anywhere along the others."""
    cells = chosen.any([name for name in chosen.dims if name not in dimensions]).transpose(*dimensions)
    places = zip(dimensions, np.nonzero(cells.values), strict=True)
    return list(zip(*(cells.get_index(name)[at].tolist() for name, at in places), strict=True))
