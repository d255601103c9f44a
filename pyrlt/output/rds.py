"""Python's values in the format that readRDS() reads, which "R Internals" gives under Serialization Formats.

Text would not do: R reads some decimals as a neighbouring double, and takes the code "NA" for a missing one.
"""

import struct
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_scalar

from pyrlt.reading.files.r_objects import (
    HAS_ATTRIBUTES,
    HAS_NAME,
    INTEGER,
    LIST,
    LOGICAL,
    NULL,
    PAIR,
    REAL,
    SYMBOL,
    TEXT,
    TEXTS,
)

_HAS_CLASS, _UTF8 = 1 << 8, 1 << 15  # the flags that only a writer needs
_NA_INTEGER, _NA_REAL = -(2**31), 0x7FF00000000007A2
_FORMAT = (2, 0x040200, 0x020300)  # its version, that of the R that it is written for, and the first that reads it


def as_rds(value: Any) -> bytes:
    """Takes None, scalars, data frames, and mappings and lists of those. A list of scalars becomes a vector."""
    return b"".join([b"X\n", _numbers(*_FORMAT), *_object(value)])


def _object(value: Any) -> Iterator[bytes]:
    if value is None:
        yield _numbers(NULL)
    elif isinstance(value, pd.DataFrame):
        yield _numbers(LIST | _HAS_CLASS | HAS_ATTRIBUTES, value.shape[1])
        yield from (_vector(column) for _, column in value.items())
        rows = pd.Series([None, -len(value)] if len(value) else [], dtype="Int64")  # how R says 1 to n
        yield from _attributes({"names": _names(value), "class": _names(["data.frame"]), "row.names": rows})
    elif isinstance(value, Mapping):
        yield _numbers(LIST | HAS_ATTRIBUTES, len(value))
        for each in value.values():
            yield from _object(each)
        yield from _attributes({"names": _names(value)})
    elif is_scalar(value):
        yield _vector(pd.Series([value]))
    elif all(map(is_scalar, value)):
        yield _vector(pd.Series(value, dtype=object))
    else:
        yield _numbers(LIST, len(value))
        for each in value:
            yield from _object(each)


def _vector(column: pd.Series) -> bytes:
    kind = infer_dtype(column)
    if kind not in ("boolean", "integer", "floating", "mixed-integer-float"):
        positions, distinct = pd.factorize(column)
        texts = np.array([*(_text(str(each)) for each in distinct), _numbers(TEXT, -1)], dtype=object)
        return _numbers(TEXTS, len(column)) + b"".join(texts[positions])
    missing = column.isna().to_numpy()
    values = column.to_numpy(float, na_value=np.nan)
    if kind == "boolean" or (kind == "integer" and (abs(values[~missing]) < 2**31).all()):
        cells = np.where(missing, _NA_INTEGER, values).astype(">i4")
        return _numbers(LOGICAL if kind == "boolean" else INTEGER, len(column)) + cells.tobytes()
    return _numbers(REAL, len(column)) + np.where(missing, _NA_REAL, values.view(np.int64)).astype(">i8").tobytes()


def _attributes(attributes: Mapping[str, pd.Series]) -> Iterator[bytes]:
    for name, values in attributes.items():
        yield _numbers(PAIR | HAS_NAME, SYMBOL) + _text(name) + _vector(values)
    yield _numbers(NULL)


def _names(keys: Any) -> pd.Series:
    return pd.Series(list(map(str, keys)), dtype=object)


def _text(text: str) -> bytes:
    encoded = text.encode(errors="backslashreplace")
    return _numbers(TEXT | _UTF8, len(encoded)) + encoded


def _numbers(*numbers: int) -> bytes:
    return struct.pack(f">{len(numbers)}i", *numbers)
