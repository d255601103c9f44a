"""Frames by age with their labels as small codes. For 300 regions they have 25 million rows, mostly of labels."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from pyrlt.labelled import in_order


def to_compact_frame(where: xr.DataArray | None = None, /, **columns: xr.DataArray) -> pd.DataFrame:
    """Returns the rows that `to_frame` does, or those `where` chooses. Text labels are categories, numbers int16."""
    arrays = xr.broadcast(*xr.align(*columns.values(), join="exact", copy=False))
    axes = {name: arrays[0].get_index(name).tolist() for name in in_order(arrays[0].dims)}
    shape, chosen = tuple(map(len, axes.values())), None if where is None else where.transpose(*axes).values

    def flat(values: ArrayLike) -> np.ndarray:
        cells = np.broadcast_to(values, shape)
        return cells.flatten() if chosen is None else cells[chosen]

    found: dict[str, Any] = {}
    for (name, labels), index in zip(axes.items(), np.indices(shape, np.int32, sparse=True), strict=True):
        if isinstance(labels[0], str):
            codes = flat(index.astype(np.min_scalar_type(-len(labels) - 1)))
            found[name] = pd.Categorical.from_codes(codes, pd.Index(labels), validate=False)
        else:
            found[name] = flat(np.array(labels, dtype=np.int16)[index])
    found |= {name: flat(each.transpose(*axes)) for name, each in zip(columns, arrays, strict=True)}
    return pd.DataFrame(found, copy=False)


def expanded(frame: pd.DataFrame) -> pd.DataFrame:
    """Returns a frame with plain texts and whole numbers, as users get it."""
    plain: dict[Any, Any] = {}
    for name, column in frame.items():
        if isinstance(column.dtype, pd.CategoricalDtype):
            plain[name] = column.cat.categories.take(column.cat.codes.to_numpy())
        elif column.dtype == np.int16:
            plain[name] = column.astype(np.int64)
    return frame.assign(**plain) if plain else frame
