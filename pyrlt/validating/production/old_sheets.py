"""An old system's file cell by cell, as it is written."""

import io
import tempfile
from collections.abc import Sequence
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from pyrlt.reading.files.content import unpacked
from pyrlt.reading.files.delimited import split_rows
from pyrlt.reading.files.encoding import as_utf8
from pyrlt.reading.files.opening import read_grids
from pyrlt.reading.formulas import unescaped
from pyrlt.reading.grid import NAMES, Grid
from pyrlt.reading.table import all_as_labels
from pyrlt.settings.input import Input
from pyrlt.tables.given.reader import Source, names_of

_LINES_SEEN = 500  # for their quotes


class OldSheet(NamedTuple):
    file: str
    grid: Grid
    cells: pd.DataFrame  # all as text, by the reader's number of the row; missing where a row of text has ended
    start: str = ""  # of a text file

    @property
    def format(self) -> dict[str, Any]:
        """The lines of a layout that the file itself shows."""
        if self.grid.typed:
            return {}
        newline = "\r\n" if "\r\n" in self.start else "\n"
        return {"separator": self.grid.separator, "encoding": self.grid.encoding, "newline": newline}

    def row(self, number: int) -> list[str]:
        texts = self.cells.loc[number].dropna().tolist()
        while self.grid.typed and texts and not texts[-1]:
            texts.pop()
        return list(texts)

    def is_quoted(self, texts: pd.Series) -> bool:
        """Says whether the first cells of a column or a row are in quotes, or in a workbook are stored as text."""
        if self.grid.typed:
            return all(text in self.grid.stored_as_text for text in texts.head(_LINES_SEEN)) and len(texts) > 0
        lines = self.start.splitlines()
        seen = [('"' + text.replace('"', '""') + '"', row) for row, text in texts.items() if row <= len(lines)]
        return bool(seen) and all(quoted in lines[row - 1] for quoted, row in seen)


def old_files(sources: Sequence[Source]) -> dict[str, bytes]:
    named = zip(names_of(sources), sources, strict=True)
    return {name: source.read_bytes() for name, source in named if isinstance(source, Path)}


def old_sheets(file: str, content: bytes, settings: Input) -> list[OldSheet]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, file).write_bytes(content)
        grids = read_grids(Path(folder, file), settings)
    if grids[0].typed:
        return [OldSheet(file, grid, _typed_cells(grid)) for grid in grids]
    text = as_utf8(file, unpacked(file, content), settings.encoding).content
    columns = zip_longest(*(map(unescaped, row) for row in split_rows(text, grids[0].separator)))
    cells = pd.DataFrame(dict(enumerate(columns)), dtype=object)
    start = b"".join(islice(io.BytesIO(text), _LINES_SEEN)).decode()
    return [OldSheet(file, grids[0], cells.set_axis(cells.index + 1), start)]


def _typed_cells(grid: Grid) -> pd.DataFrame:
    cells = all_as_labels(grid.cells).astype(object)
    return cells if grid.names is None else pd.concat([pd.DataFrame([grid.names], [NAMES], dtype=object), cells])
