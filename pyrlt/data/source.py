"""A table as text, with the means to say where in it a fault lies."""

import csv
import gzip
import hashlib
import io
import re
import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from pyrlt.errors import InputError, suggest

_SEPARATOR_LINE = re.compile(rb"\Asep=[,;\t|](?=\r?\n)")  # a hint for Excel; the blank left keeps the row numbers


@dataclass(frozen=True)
class Source:
    """`cells` holds categorical text, indexed by the row that a user would look for."""

    name: str
    cells: pd.DataFrame
    sha256: str
    typed: bool = False  # numbers came as numbers, so their text is ours and cannot be ambiguous

    def require(self, *columns: str) -> None:
        for column in columns:
            if column not in self.cells:
                raise InputError(
                    f"{self.name}, row 1: the column '{column}' is missing; the header has "
                    f"{', '.join(self.cells.columns)}.{suggest(column, set(self.cells.columns) - set(columns))} "
                    f"It needs {', '.join(columns)}: add or rename the column."
                )

    def row(self, position: int) -> int:
        return int(self.cells.index[position])

    def text(self, position: int, column: str) -> str:
        return str(self.cells[column].iloc[position]).strip()

    def refuse(self, position: int, column: str, problem: str, others: int = 0) -> NoReturn:
        more = f" ({others} more {'row has' if others == 1 else 'rows have'} a fault in this column.)" if others else ""
        raise InputError(f"{self.name}, row {self.row(position)}, column '{column}': {problem}{more}")

    def parse(self, column: str, parser: Callable[[str], Any], dtype: type = float) -> np.ndarray:
        """Parses each distinct text once. The parser raises ValueError with the problem and the remedy."""
        cells = self.cells[column].cat.remove_unused_categories()
        codes = cells.cat.codes.to_numpy()
        values, problems = [], {}
        for code, text in enumerate(cells.cat.categories.tolist()):
            try:
                values.append(parser(text.strip()))
            except ValueError as problem:
                problems[code] = str(problem)
        if problems:
            bad = np.flatnonzero(np.isin(codes, list(problems)))
            self.refuse(int(bad[0]), column, problems[codes[bad[0]]], len(bad) - 1)
        return np.array(values, dtype=dtype)[codes]


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path and its permissions.") from None


def read_csv(path: Path) -> Source:
    stored = read_bytes(path)
    content = _as_utf8(path.name, _decompress(path.name, stored))
    content = _SEPARATOR_LINE.sub(b"", content.removeprefix(b"\xef\xbb\xbf"))
    first_line = content[:65536].decode(errors="ignore").lstrip().splitlines()[:1]
    if not first_line:
        raise InputError(f"{path.name} is empty. Give it a header and rows, or remove it.")
    separator = max(",;\t|", key=first_line[0].count)
    skipped = content[: len(content) - len(content.lstrip())].count(b"\n")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            cells = pd.read_csv(
                io.BytesIO(content),
                sep=separator,
                header=None,
                skiprows=skipped,
                dtype="category",
                na_filter=False,  # NA is Namibia
                skip_blank_lines=False,  # so that rows keep their numbers
                skipinitialspace=True,
                encoding="utf-8-sig",
            )
    except (pd.errors.ParserError, pd.errors.EmptyDataError, csv.Error) as error:
        cause = str(error).removeprefix("Error tokenizing data. C error: ").strip()
        raise InputError(
            f"{path.name} is not a regular table ({cause}). The first row must be the header, every row must have "
            f"as many fields, and a value that holds '{separator}' must be in quotes."
        ) from None
    cells.index = cells.index + 1 + skipped
    header, cells = cells.iloc[0].tolist(), cells.iloc[1:]
    return tidy(path.name, header, cells, hashlib.sha256(stored).hexdigest())


def from_frame(name: str, frame: pd.DataFrame) -> Source:
    """A data frame goes through the same checks as a file. Its rows count from 0, as in iloc."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{name} must be a pandas DataFrame, not {type(frame).__name__}.")
    if any(frame.index.names):
        frame = frame.reset_index(drop=bool(set(frame.index.names) & set(frame.columns)))
    columns = {}
    for position in range(frame.shape[1]):
        codes, distinct = pd.factorize(frame.iloc[:, position])
        texts = np.array([*(_as_text(value) for value in distinct), ""], dtype=object)
        columns[position] = pd.Categorical(texts[codes])
    cells = pd.DataFrame(columns)
    digest = hashlib.sha256(pd.util.hash_pandas_object(cells, index=False).to_numpy().tobytes())
    digest.update(repr(list(frame.columns)).encode())
    return replace(tidy(name, list(frame.columns), cells, digest.hexdigest()), typed=True)


def _as_text(value: object) -> str:
    if isinstance(value, float | np.floating):
        return str(int(value)) if float(value).is_integer() else repr(float(value))
    return str(value)


def _decompress(name: str, stored: bytes) -> bytes:
    if not name.lower().endswith(".gz"):
        return stored
    try:
        return gzip.decompress(stored)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name} is not a whole gzip file ({error}). Compress or copy it again.") from None


def _as_utf8(name: str, content: bytes) -> bytes:
    try:
        if content.startswith((b"\xff\xfe", b"\xfe\xff")):
            content = content.decode("utf-16").encode()
        content.decode()
    except UnicodeDecodeError as error:
        row = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{name}, row {row}: the text is not UTF-8. Save the file as 'CSV UTF-8'.") from None
    if b"\0" in content:
        row = content.count(b"\n", 0, content.index(b"\0")) + 1
        raise InputError(f"{name}, row {row}: there is a zero byte, so this is not plain text. Save it as 'CSV UTF-8'.")
    return content


def column_name(header: str) -> str:
    """Case does not matter, except among the life-table functions, where lx is not Lx."""
    name = header.strip()
    return name if name in ("Lx", "LX") else "Tx" if name.lower() == "tx" else name.lower()


def tidy(name: str, header: list[Any], cells: pd.DataFrame, sha256: str) -> Source:
    names = [column_name(str(column)) for column in header]
    for column in names:
        if column and names.count(column) > 1:
            raise InputError(f"{name}, row 1: the column '{column}' appears twice. Remove or rename one.")
    blank = np.ones(len(cells), dtype=bool)
    for position in cells:
        column = cells[position].cat
        blank &= np.array([not text.strip() for text in column.categories.tolist()] + [True])[column.codes.to_numpy()]
    if len(names) > 1 and not names[-1]:
        _refuse_spilt_numbers(name, names, cells)
    cells = cells.set_axis(names, axis=1).loc[~blank, [bool(column) for column in names]]
    return Source(name, cells, sha256)


def _refuse_spilt_numbers(name: str, names: list[str], cells: pd.DataFrame) -> None:
    """Under a header that ends in a separator, an unquoted 1,350 would be read as 1."""
    beyond = max((position for position, column in enumerate(names) if column), default=-1) + 1
    digits = cells.iloc[:, beyond].astype(str).str.fullmatch("[0-9]+")
    if digits.any():
        raise InputError(
            f"{name}, row {digits.idxmax()}, column {beyond + 1}: there is a number but the column has no name. "
            "If it is the rest of the number before it, write that without a comma; else name or remove the column."
        )
