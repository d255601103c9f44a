"""The files of the folder `exports`, each in the format that its name gives."""

import gzip
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from itertools import chain
from pathlib import PurePath

import pandas as pd

from pyrlt.errors import InputError
from pyrlt.exports.figures import Figures
from pyrlt.exports.sheets import Sheet, sheets_of
from pyrlt.languages import Message
from pyrlt.notes import NoteLog
from pyrlt.output.rds import as_rds
from pyrlt.reading import fields
from pyrlt.reading.files.content import is_gzip
from pyrlt.reading.files.opening import FRAME_READERS
from pyrlt.reading.files.workbook import WORKBOOKS
from pyrlt.reading.formulas import escaped
from pyrlt.reading.numbers import is_missing
from pyrlt.settings.exports import Column, Export

FOLDER = "exports"
_SHEET_ROWS = 1_048_576


def exported(exports: Mapping[str, Export], figures: Figures, note_log: NoteLog) -> dict[str, bytes]:
    """Returns the content of each file of a command's exports, by its place among the results."""
    files = sheets_by_file(exports, figures)
    for export in (export for export in exports.values() if export.command == figures.command):
        if empty := uncomputed(export):
            note_log.add("warning", Message("export-empty", file=export.file, columns=", ".join(empty)))
    return {f"{FOLDER}/{file}": content_of(sheets) for file, sheets in files.items()}


def uncomputed(export: Export) -> list[str]:
    """Returns the headings of the columns that stay empty."""
    columns = enumerate(export.columns, 1)
    return [
        " ".join(column.heading).strip() or f"column {number}" for number, column in columns if not column.is_computed
    ]


def sheets_by_file(exports: Mapping[str, Export], figures: Figures) -> dict[str, list[Sheet]]:
    files: dict[str, list[Sheet]] = {}
    for name, export in exports.items():
        with _naming(f"exports.{name}"):
            for sheet in sheets_of(export, figures) if export.command == figures.command else ():
                if re.search(r"[/\\:\0]|^\.*$", sheet.file):
                    raise InputError(f"'{sheet.file}' is not the name of a file. Give one with no folder.")
                files.setdefault(sheet.file, []).append(sheet)
    # Some file systems, and every workbook, take names in another case for the same.
    places = Counter((file.lower(), sheet.name.lower()) for file, sheets in files.items() for sheet in sheets)
    for file, _ in (place for place, count in places.items() if count > 1):
        raise InputError(f"Several exports would be written to {file}. Put the labels of `each` in its file or sheet.")
    return files


def content_of(sheets: list[Sheet]) -> bytes:
    file = sheets[0].file
    with _naming(f"{FOLDER}/{file}"):
        write = writer_of(file)
        if len(sheets) > 1 and write is not _workbook:
            raise InputError("only a workbook has several sheets. Name it .xlsx, or give each its own file.")
        return write(sheets)


def writer_of(file: str) -> Callable[[list[Sheet]], bytes]:
    suffix = PurePath(file).suffix.lower()
    writers: dict[str, Callable[[list[Sheet]], bytes]] = {
        ".xlsx": _workbook,
        ".parquet": lambda sheets: bytes(_frame(sheets).to_parquet(index=False)),
    }
    writers[".rds"] = lambda sheets: as_rds(_frame(sheets))
    if suffix not in writers and suffix in (*WORKBOOKS, *FRAME_READERS):
        raise InputError(f"pyrlt writes text, .xlsx, .parquet and .rds, and not {suffix}. Use one of those.")
    return writers.get(suffix, _text)


@contextmanager
def _naming(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _text(sheets: list[Sheet]) -> bytes:
    sheet, export = sheets[0], sheets[0].export

    @cache
    def label(text: str, is_quoted: bool) -> str:
        text = text if is_missing(text) else escaped(text)
        needs_quotes = is_quoted or any(sign in text for sign in (export.separator, '"', "\r", "\n"))
        return '"' + text.replace('"', '""') + '"' if needs_quotes else text

    def figure(text: str, column: Column) -> str:
        whole, point, decimals = text.partition(".")
        whole = re.sub(r"(?<=[0-9])(?=([0-9]{3})+$)", column.thousands, whole) if column.thousands else whole
        text = whole + export.decimal * bool(point) + decimals
        return f'"{text}"' if column.quoted or export.separator in text else text

    def cell(text: str | None, column: Column) -> str:
        if text is None:
            return export.missing
        is_figure = column.figure and fields.parses(fields.number, text)
        return figure(text, column) if is_figure else label(text, column.quoted and not column.figure)

    above, below = ([[label(text, False) for text in row] for row in own] for own in (sheet.above, sheet.below))
    headings = [[label(text, export.quoted_headings) for text in row] for row in sheet.headings]
    body = (map(cell, row, sheet.columns) for row in sheet.cells.to_numpy())
    text = "".join(export.separator.join(row) + export.newline for row in chain(above, headings, body, below))
    try:
        content = text.encode(export.encoding)
    except UnicodeEncodeError as error:
        raise InputError(f"{export.encoding} has no '{text[error.start]}'. Give the export another encoding.") from None
    return gzip.compress(content, mtime=0) if is_gzip(sheet.file) else content


def _stored(text: str | None, column: Column) -> str | float | None:
    return float(text) if text and not column.quoted and fields.parses(fields.number, text) else text


def _workbook(sheets: list[Sheet]) -> bytes:
    import xlsxwriter  # type: ignore[import-untyped]
    from xlsxwriter.exceptions import InvalidWorksheetName  # type: ignore[import-untyped]

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"strings_to_formulas": False, "strings_to_urls": False}) as book:
        for sheet in sheets:
            try:
                page = book.add_worksheet(sheet.name or None)
            except InvalidWorksheetName as error:
                raise InputError(f"{error} Give the export another `sheet`.") from None
            body: Iterator[Sequence[str | float | None]] = (
                [sheet.export.missing if text is None else _stored(text, each) for text, each in pairs]
                for pairs in (zip(row, sheet.columns, strict=True) for row in sheet.cells.to_numpy())
            )
            for number, row in enumerate(chain(sheet.above, sheet.headings, body, sheet.below)):
                if number == _SHEET_ROWS:
                    raise InputError(f"a sheet holds at most {_SHEET_ROWS:,} rows. Export to CSV.")
                for at, cell in ((at, cell) for at, cell in enumerate(row) if cell != ""):
                    (page.write_string if isinstance(cell, str) else page.write_number)(number, at, cell)
    return content.getvalue()


def _frame(sheets: list[Sheet]) -> pd.DataFrame:
    sheet, columns = sheets[0], {}
    if sheet.name:
        raise InputError("pyrlt writes one data frame a file, and no list of them. Give each its own file.")
    for at, column in enumerate(sheet.columns):
        cells = sheet.cells[at].replace("", None)
        if column.figure:
            cells = cells.astype(float)
        elif not column.quoted and all(fields.parses(fields.number, text) for text in cells.dropna().unique()):
            cells = pd.to_numeric(cells)
        columns[" ".join(column.heading)] = cells
    return pd.DataFrame(columns)
