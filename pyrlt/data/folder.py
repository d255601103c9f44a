"""Which file or sheet of an input folder holds each table."""

from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from pyrlt.errors import InputError
from pyrlt.languages import Message, words
from pyrlt.notes import NoteLog
from pyrlt.reading.files.opening import read_grid
from pyrlt.reading.files.workbook import Workbook
from pyrlt.reading.grid import Grid
from pyrlt.settings.input import Input

ASSUMPTIONS = ("mortality", "fertility", "migration", "additions", "totals", "boys")  # only a projection reads these
WORKBOOKS = (".xlsx", ".xlsm")
_TEXT = [suffix + packing for suffix in (".csv", ".tsv", ".txt") for packing in ("", ".gz")]
_READ = (*_TEXT, ".parquet", ".rds", *WORKBOOKS)
_NOT_READ = (".xls", ".xlsb", ".ods", ".rdata", ".rda", ".zip", ".csv.zip", ".csv.bz2", ".csv.xz", ".csv.csv")


class Place(NamedTuple):
    path: Path
    book: Workbook | None = None
    sheet: str = ""

    def __str__(self) -> str:
        return f"{self.path.name}, sheet '{self.sheet}'" if self.book else self.path.name

    def read(self, settings: Input) -> Grid:
        return self.book.read(self.sheet, settings) if self.book else read_grid(self.path, settings)


def folder_of(path: Path) -> Path:
    """Returns the input folder that a path stands for.

    A workbook may be given in place of a folder. What lies beside it, such as pyrlt.toml, still applies.
    """
    return path.parent if path.suffix.lower() in WORKBOOKS and path.is_file() else path


def find_tables(path: Path, tables: Collection[str], note_log: NoteLog) -> dict[str, Place]:
    """Finds the file or sheet of each table.

    A file under the table's own name comes before one under a translation, and that before a sheet.
    """
    paths = [path] if folder_of(path) != path else _list(path)
    books = _open_workbooks(paths, note_log, is_needed=len(paths) == 1)
    places = {}
    for table in tables:
        files = [file for file in paths if _table_named(file.name.partition(".")[0]) == table]
        read = [file for file in files if _suffix(file) in _READ]
        own = [_place(file, table, books) for file in read if file.name.lower().startswith(f"{table}.")]
        translated = [file for file in read if not file.name.lower().startswith(f"{table}.")]
        sheets = [
            Place(file, book, sheet)
            for file, book in books.items()
            for sheet in book.sheets
            if _table_named(sheet) == table and file not in read
        ]
        found = own or [_place(file, table, books) for file in translated] or sheets
        if len(found) > 1:
            raise InputError(f"{path} has both {found[0]} and {found[1]}. Remove one.")
        if found:
            places[table] = found[0]
            others = [file.name for file in translated if own] + [str(sheet) for sheet in sheets if read]
            if others:
                note_log.add("info", Message("reading.chosen", file=str(found[0]), others=others))
        elif unread := [file.name for file in files if _suffix(file) in _NOT_READ]:
            raise InputError(f"{path} has {unread[0]}, a format that pyrlt does not read. Save it as .csv or .xlsx.")
    for file, book in books.items():
        used = [place.sheet for place in places.values() if place.path == file]
        sought = [sheet for sheet in book.sheets if _table_named(sheet) in (None, *tables)]
        if used and (unused := [f"'{sheet}'" for sheet in sought if sheet not in used]):
            note_log.add("info", Message("reading.sheets", file=file.name, sheets=unused))
    return places


def _suffix(path: Path) -> str:
    return "." + path.name.lower().partition(".")[2]


def _table_named(name: str) -> str | None:
    if words.heading(name) in ASSUMPTIONS:
        return words.heading(name)
    return next((table for table, names in words.TABLES.items() if words.heading(name) in names), None)


def _list(folder: Path) -> list[Path]:
    try:
        # Spreadsheets and file managers leave hidden files beside the real ones.
        return sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError(
            f"{folder} is not a folder that can be read ({error.strerror}). "
            "Give the folder that holds deaths.csv and population.csv, or an .xlsx workbook with such sheets."
        ) from None


def _open_workbooks(paths: list[Path], note_log: NoteLog, is_needed: bool) -> dict[Path, Workbook]:
    books = {}
    for path in paths:
        if path.suffix.lower() in WORKBOOKS:
            try:
                books[path] = Workbook(path)
            except InputError as error:
                if is_needed:
                    raise
                note_log.add("warning", Message("left-out.workbook", error=str(error)))
    return books


def _place(path: Path, table: str, books: dict[Path, Workbook]) -> Place:
    if path.suffix.lower() not in WORKBOOKS:
        return Place(path)
    book = books.get(path) or Workbook(path)
    named = [sheet for sheet in book.sheets if _table_named(sheet) == table]
    sheet = named[0] if len(named) == 1 else book.only_sheet(f"Put the whole table on one, and name it {table}.")
    return Place(path, book, sheet)
