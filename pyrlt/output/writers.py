"""Writers of the files of a results folder."""

from collections.abc import Mapping
from functools import partial

from pyrlt.output.csv import write_csv
from pyrlt.output.folder import Writer
from pyrlt.output.long_table import Table
from pyrlt.output.parquet import write_parquet

FORMATS = {"csv": write_csv, "parquet": write_parquet}


def table_writers(tables: Mapping[str, Table], format: str) -> dict[str, Writer]:
    """Returns a writer for each table, by the name of its file."""
    return {f"{name}.{format}": partial(FORMATS[format], table) for name, table in tables.items()}


def text_writer(text: str) -> Writer:
    return lambda path: path.write_text(text, encoding="utf-8", errors="backslashreplace", newline="\n")


def bytes_writer(content: bytes) -> Writer:
    return lambda path: path.write_bytes(content)
