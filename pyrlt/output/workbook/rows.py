"""The rows of figures, as the XML of a worksheet.

XlsxWriter makes the rest of the workbook. It takes some microseconds for each cell, and a projection of 300 regions has
16 million. Few of them differ within a column, so each distinct cell is spelled once here.
"""

import io
import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import BinaryIO, NamedTuple
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import pandas as pd
from xlsxwriter.utility import xl_col_to_name, xl_rowcol_to_cell  # type: ignore[import-untyped]

from pyrlt.output.workbook.cells import LIKE_FORMULA, LONGEST_TEXT, RULE, Cells
from pyrlt.output.workbook.content import Column

ROWS_AT_ONCE = 32_000
BUFFER_BYTES = 2**20
COMPRESSION = 1  # zlib's usual level takes longer than all the rest of the workbook
ROW = "\0"  # stands for the number of a cell's row; XML has no such character
# Excel spells what XML cannot hold as _x001B_, so the underscore of text that looks like that is spelled so too.
_UNFIT = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}_)")


class Rows:
    """The rows of a worksheet from `first` down, with a rule above those that `ruled` marks."""

    def __init__(self, cells: Cells, columns: list[Column], ruled: np.ndarray, first: int) -> None:
        self._values, self._ruled, self._first = [column.values for column in columns], ruled, first
        borders: list[dict[str, object]] = [{}, {"top": 1, "top_color": RULE}]
        self._looks = [[_look(cells, column.style, **border) for border in borders] for column in columns]
        self.last_cell: str = xl_rowcol_to_cell(first + len(ruled) - 1, len(columns) - 1)

    def xml(self) -> Iterator[str]:
        for start in range(0, len(self._ruled), ROWS_AT_ONCE):
            rows = slice(start, start + ROWS_AT_ONCE)
            columns = [self._cells(number, rows) for number in range(len(self._values))]
            for row, cells in enumerate(zip(*columns, strict=True), self._first + start + 1):
                yield f'<row r="{row}">{"".join(cells).replace(ROW, str(row))}</row>'

    def _cells(self, number: int, rows: slice) -> list[str]:
        values, ruled, letters = self._values[number].iloc[rows], self._ruled[rows], xl_col_to_name(number)
        cells = np.empty(len(values), dtype=object)
        for look, chosen in zip(self._looks[number], (~ruled, ruled), strict=True):
            codes, distinct = pd.factorize(values[chosen], use_na_sentinel=False)
            cells[chosen] = np.array(_spelled(letters, distinct, look), dtype=object)[codes]
        return cells.tolist()


class _Look(NamedTuple):
    usual: int  # the number of a format
    quoted: int  # that for text which looks like a formula
    seen_if_empty: bool


def _look(cells: Cells, style: str, **border: object) -> _Look:
    return _Look(cells.number_of(style, **border), cells.number_of(style, **border, quote_prefix=True), bool(border))


def _spelled(letters: str, values: pd.Index, look: _Look) -> list[str]:
    if values.dtype == np.int64:  # nearly all of a projection, and none can be missing or need rounding
        start = f'<c r="{letters}{ROW}" s="{look.usual}"><v>'
        return [f"{start}{value}</v></c>" for value in values.tolist()]
    return [_cell(letters, value, look) for value in values.tolist()]


def _cell(letters: str, value: object, look: _Look) -> str:
    if isinstance(value, int | float) and math.isfinite(value):
        return f'<c r="{letters}{ROW}" s="{look.usual}"><v>{value:.16G}</v></c>'
    if isinstance(value, str) and value:
        style = look.quoted if value.startswith(LIKE_FORMULA) else look.usual
        text = _UNFIT.sub(lambda found: f"_x{ord(found[0]):04X}_", value[:LONGEST_TEXT])
        space = ' xml:space="preserve"' * (text != text.strip())
        return f'<c r="{letters}{ROW}" s="{style}" t="inlineStr"><is><t{space}>{escape(text)}</t></is></c>'
    return f'<c r="{letters}{ROW}" s="{look.usual}"/>' if look.seen_if_empty else ""


def write_with_rows(path: Path, workbook: BinaryIO, rows: Mapping[int, Rows]) -> None:
    """Copies a workbook to `path`, and adds rows at the foot of the worksheets with these numbers, counted from 1."""
    added = {f"xl/worksheets/sheet{number}.xml": each for number, each in rows.items()}
    with ZipFile(workbook) as source, ZipFile(path, "w", ZIP_DEFLATED, compresslevel=COMPRESSION) as target:
        for name in source.namelist():
            with io.BufferedWriter(target.open(name, "w"), BUFFER_BYTES) as part:
                part.writelines(_extended(source.read(name), added[name]) if name in added else [source.read(name)])


def _extended(worksheet: bytes, rows: Rows) -> Iterator[bytes]:
    above, end, below = worksheet.replace(b"<sheetData/>", b"<sheetData></sheetData>").partition(b"</sheetData>")
    yield re.sub(rb'<dimension ref="[^"]*"', f'<dimension ref="A1:{rows.last_cell}"'.encode(), above, count=1)
    yield from map(str.encode, rows.xml())
    yield end + below
