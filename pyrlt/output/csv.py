"""CSV at full precision, written by polars. pandas takes a microsecond a number, which is most of a national run."""

import io
import math
import multiprocessing
import os
import re
import sys
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
import pandas as pd

from pyrlt.io.formulas import escaped
from pyrlt.output.long_table import Table, take

ROWS_AT_ONCE = 100_000
_FEW = 1000  # categories, which take less time to spell than to find those in use
_NEEDS_QUOTES = re.compile('[",\r\n]')

# A fork inherits polars without its threads, and would wait for them for ever.
_polars_may_hang = "polars" in sys.modules and multiprocessing.parent_process() is not None


def _after_fork() -> None:
    global _polars_may_hang
    _polars_may_hang = "polars" in sys.modules


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


class _Texts(NamedTuple):
    """A column as texts that are ready for the file, and the position of each cell among them."""

    distinct: list[str]
    positions: np.ndarray


def write_csv(table: Table, path: Path) -> None:
    """Writes a table as CSV.

    Numbers get the fewest digits that read back exactly, and a missing value is an empty cell. No text starts a
    formula.
    """
    write = _write_without_polars if _polars_may_hang else _write
    # Given the file itself, some releases of polars ignore a disk that fills at their last write.
    lines = io.BytesIO()
    with path.open("wb") as file:
        file.write(",".join(map(_text, table.columns)).encode() + b"\n")
        for start in range(0, len(table), ROWS_AT_ONCE):
            rows = take(table, slice(start, start + ROWS_AT_ONCE))
            write([_cells(column) for _, column in rows.items()], lines)
            file.write(lines.getbuffer()[: lines.tell()])
            lines.seek(0)


def _cells(column: pd.Series) -> np.ndarray | _Texts:
    """Returns whole or finite numbers as they are, and anything else as Python spells it."""
    if column.dtype in (np.float64, np.int64, np.int16) and not np.isinf(numbers := column.to_numpy()).any():
        return numbers
    if isinstance(column.dtype, pd.CategoricalDtype) and len(column.cat.categories) <= _FEW:
        codes, distinct = column.array.codes, column.cat.categories
    else:
        codes, distinct = pd.factorize(column)
    return _Texts(["", *map(_text, distinct.tolist())], (codes + 1).astype(np.uint32))  # a missing value's code is -1


def _text(value: object) -> str:
    text = escaped(value) if isinstance(value, str) else str(value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _write(columns: list[np.ndarray | _Texts], lines: BinaryIO) -> None:
    import polars as pl

    series = [
        pl.Series(cells.distinct).gather(cells.positions)
        if isinstance(cells, _Texts)
        else pl.Series(cells, nan_to_null=True)
        for cells in columns
    ]
    pl.DataFrame(series).write_csv(lines, include_header=False, quote_style="never")


def _write_without_polars(columns: list[np.ndarray | _Texts], lines: BinaryIO) -> None:
    """Writes the same bytes as `_write`, slowly."""
    texts = [
        np.array(cells.distinct, object)[cells.positions] if isinstance(cells, _Texts) else map(_number, cells.tolist())
        for cells in columns
    ]
    lines.write("".join(",".join(row) + "\n" for row in zip(*texts, strict=True)).encode())


def _number(value: float) -> str:
    """Spells a number as polars does, where Python has 1e-05 and 1e-06 for 0.00001 and 1e-6."""
    if 1e-5 <= abs(value) < 1e-4:
        return np.format_float_positional(value)
    return "" if math.isnan(value) else repr(value).replace("e-0", "e-")
