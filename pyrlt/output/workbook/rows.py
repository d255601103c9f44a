"""The rows of figures, as the XML of a worksheet.

XlsxWriter makes the rest of the workbook. It takes five microseconds for each cell, and a projection of 300 regions has
16 million, which would make that run nearly three times as long. So it writes only a blank row in each look, and the
rows here take their place and their formats. Few cells differ within a column, so each distinct one is spelled once.
"""

import io
import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import pandas as pd
from xlsxwriter.utility import xl_col_to_name, xl_rowcol_to_cell  # type: ignore[import-untyped]
from xlsxwriter.worksheet import Worksheet  # type: ignore[import-untyped]

from pyrlt.output.workbook.cells import LIKE_FORMULA, LONGEST_TEXT, RULE, Cells
from pyrlt.output.workbook.content import Column

ROWS_AT_ONCE = 32_000
BUFFER_BYTES = 2**20
COMPRESSION = 1  # zlib's usual level takes longer than all the rest of the workbook
ROW = "\0"  # stands for the number of a cell's row; XML has no such character
# Excel spells what XML cannot hold as _x001B_, so the underscore of text that looks like that is spelled so too.
_UNFIT = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}_)")
_QUOTED, _RULED = {"quote_prefix": True}, {"top": 1, "top_color": RULE}
_LOOKS: list[dict[str, Any]] = [{}, _QUOTED, _RULED, {**_RULED, **_QUOTED}]


class _Look(NamedTuple):
    usual: str  # the number of a format
    quoted: str  # that for text which looks like a formula
    seen_if_empty: bool


class Rows:
    """The rows of a worksheet from `first` down, with a rule above those that `ruled` marks."""

    def __init__(self, page: Worksheet, cells: Cells, columns: list[Column], ruled: np.ndarray, first: int) -> None:
        self._values, self._ruled, self._first = [column.values for column in columns], ruled, first
        for row, look in enumerate(_LOOKS, first):
            for number, column in enumerate(columns):
                page.write_blank(row, number, None, cells.format(column.style, **look))

    def put_in(self, worksheet: str) -> Iterator[str]:
        """Yields the worksheet that XlsxWriter wrote, with these rows in the place of the blank ones."""
        above, blank, below = re.split(f'(<row r="{self._first + 1}".*</row>)', worksheet)
        formats = np.reshape(re.findall(r' s="(\d+)"', blank), (len(_LOOKS), len(self._values))).T.tolist()
        looks = [(_Look(a, b, seen_if_empty=False), _Look(c, d, seen_if_empty=True)) for a, b, c, d in formats]
        last_cell = xl_rowcol_to_cell(self._first + len(self._ruled) - 1, len(self._values) - 1)
        yield re.sub('<dimension ref="[^"]*"', f'<dimension ref="A1:{last_cell}"', above, count=1)
        for start in range(0, len(self._ruled), ROWS_AT_ONCE):
            rows = slice(start, start + ROWS_AT_ONCE)
            columns = [self._cells(number, rows, each) for number, each in enumerate(looks)]
            for row, cells in enumerate(zip(*columns, strict=True), self._first + start + 1):
                yield f'<row r="{row}">{"".join(cells).replace(ROW, str(row))}</row>'
        yield below

    def _cells(self, number: int, rows: slice, looks: tuple[_Look, _Look]) -> list[str]:
        values, ruled, letters = self._values[number].iloc[rows], self._ruled[rows], xl_col_to_name(number)
        cells = np.empty(len(values), dtype=object)
        for look, chosen in zip(looks, (~ruled, ruled), strict=True):
            codes, distinct = pd.factorize(values[chosen], use_na_sentinel=False)
            cells[chosen] = np.array(_spelled(letters, distinct, look), dtype=object)[codes]
        return cells.tolist()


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
    """Copies a workbook to `path`, and puts the rows in the worksheets with these numbers, counted from 1."""
    added = {f"xl/worksheets/sheet{number}.xml": each for number, each in rows.items()}
    with ZipFile(workbook) as source, ZipFile(path, "w", ZIP_DEFLATED, compresslevel=COMPRESSION) as target:
        for name in source.namelist():
            content = source.read(name)
            with io.BufferedWriter(target.open(name, "w"), BUFFER_BYTES) as part:
                part.writelines(map(str.encode, added[name].put_in(content.decode())) if name in added else [content])
