"""Tables in data frames."""

import hashlib
from dataclasses import replace
from typing import Any, Protocol, TypeAlias, runtime_checkable

import numpy as np
import pandas as pd
from pandas.api.types import is_any_real_numeric_dtype

from pyrlt.errors import InputError
from pyrlt.flags import caller
from pyrlt.reading import limits
from pyrlt.reading.grid import Grid
from pyrlt.reading.table import as_categories, as_text
from pyrlt.settings.input import Input


@runtime_checkable
class OtherFrame(Protocol):
    """A data frame of another library, such as polars."""

    def to_pandas(self) -> Any: ...


Frame: TypeAlias = pd.DataFrame | pd.Series | OtherFrame


def as_frame(name: str, given: Frame) -> pd.DataFrame:
    """Returns a user's frame or Series as a pandas frame, with the named levels of its index as columns."""
    if isinstance(given, pd.Series):
        if given.name is None:
            raise InputError(f"{name} is a Series with no name. Give it the name of its column, with .rename().")
        given = given.to_frame()
    if isinstance(given, pd.DataFrame):
        keys = [level for level in given.index.names if level is not None and level not in given.columns]
        return given.reset_index(keys) if keys else given
    if isinstance(given, OtherFrame) and isinstance(frame := given.to_pandas(), pd.DataFrame):
        return frame
    raise InputError(
        f"{name} must be a pandas or polars data frame, or a pandas Series, and not {type(given).__name__}."
    )


def from_frame(name: str, given: Frame, settings: Input) -> Grid:
    """Returns a user's data frame as a grid. Its rows count from 0, as in iloc, or from 1 for a caller in R."""
    frame = as_frame(name, given)
    grid = frame_grid(name, frame, "", settings, first_row=1 if caller() == "R" else 0)
    digest = hashlib.sha256(repr(list(frame.columns)).encode())
    if not grid.cells.empty:
        digest.update(pd.util.hash_pandas_object(grid.cells, index=False).to_numpy().tobytes())
    return replace(grid, sha256=digest.hexdigest())


def frame_grid(name: str, frame: pd.DataFrame, sha256: str, settings: Input, first_row: int = 1) -> Grid:
    """Returns typed values as a grid. Columns of numbers stay numbers, and others remember which cells were text."""
    limits.check_shape(name, *frame.shape)
    columns = {}
    stored_as_text: set[str] = set()
    for position, (heading, column) in enumerate(frame.items()):
        if is_any_real_numeric_dtype(column):
            columns[position] = column.to_numpy(float, na_value=np.nan) if column.hasnans else column.to_numpy()
            continue
        try:
            codes, distinct = pd.factorize(column)
        except (TypeError, NotImplementedError):
            raise InputError(f"{name}: the column '{heading}' holds lists. Remove it.") from None
        # Some programs store text as bytes.
        values = [value.decode(errors="replace") if isinstance(value, bytes) else value for value in distinct.tolist()]
        stored_as_text.update(value.strip() for value in values if isinstance(value, str))
        columns[position] = as_categories([*map(as_text, values), ""], codes)
    cells = pd.DataFrame(columns, pd.RangeIndex(first_row, first_row + len(frame)))
    return Grid(
        name, cells, sha256, True, frozenset(stored_as_text), settings, names=tuple(map(as_text, frame.columns))
    )
