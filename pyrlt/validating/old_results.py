"""An old system's figures as long tables."""

from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from pyrlt.exports.views import View
from pyrlt.notes import Note


class NamedRegion(NamedTuple):
    code: str
    text: str  # as it stands in the name of a file


@dataclass(frozen=True)
class OldResults:
    name: str
    sha256: str
    # For each view: its keys (None where the file has no such column), quantity, old, rounding, rounded_to and place.
    # `old` is missing where a row with other figures has an empty cell. A projection's also have `written_year`,
    # which is the year or the date that the file has.
    cells: dict[View, pd.DataFrame]
    ignored: list[str]  # the tables and columns that were not used
    notes: list[Note]  # the choices made in reading it
    unread_figures: list[tuple[str, str]] = field(default_factory=list)  # the table and name of those that hold figures
    set_aside: set[str] = field(default_factory=set)  # the names of --ignore that the file has
    # If these are files of a region each: the region in each name. The cells then have the name under `file`.
    files: dict[str, NamedRegion] = field(default_factory=dict)

    def values_of(self, key: str) -> list[str]:
        return sorted({value for cells in self.cells.values() if key in cells for value in cells[key].dropna()})
