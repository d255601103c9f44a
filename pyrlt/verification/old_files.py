"""Opening the files that an old system wrote. None of them is ever run: R's formats are parsed in Python."""

import hashlib
import io
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from pyrlt.data.source import Source, from_frame, read_bytes, read_csv
from pyrlt.errors import InputError


def open_tables(path: Path) -> tuple[list[Source], str]:
    """Every table in the file (sheets, or data frames at any depth of a list), and the file's hash."""
    suffix = path.suffix.lower()
    if suffix in (".csv", ".tsv", ".txt", ".gz"):
        source = read_csv(path)
        return [source], source.sha256
    readers = dict.fromkeys((".xlsx", ".xlsm", ".xls", ".ods"), _sheets) | dict.fromkeys((".rds", ".rdata", ".rda"), _r)
    if suffix not in readers:
        raise InputError(f"--against {path}: pyrlt reads .csv, .xlsx, .rds and .RData. Save the tables as one of them.")
    content = read_bytes(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tables = readers[suffix](path, content)
    except InputError:
        raise
    except Exception as error:  # these parsers raise whatever a damaged file leads them to
        raise InputError(f"{path} cannot be read as {suffix} ({error}). Save it again, or as CSV.") from None
    return tables, hashlib.sha256(content).hexdigest()


def _numbered(source: Source, first_row: int) -> Source:
    return replace(source, cells=source.cells.set_axis(source.cells.index + first_row))


def _sheets(path: Path, content: bytes) -> list[Source]:
    sheets = pd.read_excel(io.BytesIO(content), None, header=None, dtype=object, na_filter=False, engine="calamine")
    tables = []
    for name, cells in sheets.items():
        filled = (cells != "").sum(axis=1)
        if (filled >= 2).any():  # the header is the first row that is more than a title
            top = int((filled >= 2).argmax())
            frame = cells.iloc[top + 1 :].set_axis(cells.iloc[top].tolist(), axis=1)
            tables.append(_numbered(from_frame(f"{path.name}, sheet '{name}'", frame), top + 2))
    return tables


def _r(path: Path, content: bytes) -> list[Source]:
    import rdata

    def frames(value: Any, name: str) -> list[Source]:
        if isinstance(value, pd.DataFrame):
            return [_numbered(from_frame(name, value.reset_index(drop=True)), 1)]
        members = (
            value.items() if isinstance(value, Mapping) else enumerate(value, 1) if isinstance(value, list) else ()
        )
        return [source for key, member in members for source in frames(member, f"{name}${key}")]

    parsed = rdata.parser.parse_data(content, extension=".rds" if path.suffix.lower() == ".rds" else ".rda")
    return frames(rdata.conversion.convert(parsed, default_encoding="utf-8"), path.name)
