"""An old system's figures as long tables, and the reading of those of a projection."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyrlt.errors import InputError, listed
from pyrlt.exports.views import View
from pyrlt.notes import Note
from pyrlt.reading import fields
from pyrlt.reading.files.opening import read_grids
from pyrlt.reading.frames import from_frame
from pyrlt.reading.numbers import holds_figures, is_number
from pyrlt.reading.reading import tidy_table
from pyrlt.reading.table import Source, column_name, where
from pyrlt.settings.input import Input
from pyrlt.validating.rounding import read_figures


class NamedRegion(NamedTuple):
    code: str
    text: str  # as it stands in the name of a file


@dataclass(frozen=True)
class OldResults:
    name: str
    sha256: str
    # For each view: its keys (None where the file has no such column), quantity, old, rounding, rounded_to and place.
    # `old` is missing where a row with other figures has an empty cell.
    cells: dict[View, pd.DataFrame]
    ignored: list[str]  # the tables and columns that were not used
    notes: list[Note]  # the choices made in reading it
    unread_figures: list[tuple[str, str]] = field(default_factory=list)  # the table and name of those that hold figures
    set_aside: set[str] = field(default_factory=set)  # the names of --ignore that the file has
    # If these are files of a region each: the region in each name. The cells then have the name under `file`.
    files: dict[str, NamedRegion] = field(default_factory=dict)

    def values_of(self, key: str) -> list[str]:
        return sorted({value for cells in self.cells.values() if key in cells for value in cells[key].dropna()})


def read_old_results(
    old: Path | pd.DataFrame, views: tuple[View, ...], settings: Input, name: str, ignore: Collection[str]
) -> OldResults:
    """Reads every table of a projection in a file or a data frame, which is to be called `name`."""
    grids = read_grids(old, settings) if isinstance(old, Path) else [from_frame(name, old, settings)]
    # A sheet of notes is no table, whatever it says.
    ignored = [
        g.name for g in grids if len(grids) > 1 and not any(where(g.cells[at], is_number).any() for at in g.cells)
    ]
    sources = [tidy_table(grid) for grid in grids if grid.name not in ignored]
    parts: dict[View, list[pd.DataFrame]] = {}
    uncompared: list[tuple[str, str]] = []
    aside = {source.short_name for source in sources} & set(ignore)
    known = {quantity for view in views for quantity in view.quantities}
    for source in [source for source in sources if source.short_name not in aside]:
        aside |= (own := {each for each in ignore if column_name(each) in _names(source)})
        used, unwanted = set[str](), set(map(column_name, own))
        for view in _suited(source, views):
            wanted = [name for name in (*view.quantities, *view.extras) if name not in used | unwanted]
            for cells in _cells(source, view, wanted):
                parts.setdefault(view, []).append(cells)
                used |= {cells["quantity"].iloc[0], *view.keys}
        if not used:
            ignored.append(source.name)
            uncompared.append((source.name, source.short_name))
        elif others := [name for name in _names(source) if name not in used | unwanted]:
            ignored.append(f"{listed(others, 12)} in {source.name}")
            texts = {name for name in others if name in source.cells and not holds_figures(source.texts(name))}
            uncompared += [(source.name, name) for name in others if name not in texts - known]
    if not parts:
        needed = "; or ".join(f"{', '.join(v.keys)} and any of {', '.join(v.quantities)}" for v in views)
        found = f"{sources[0].name} has {listed(sources[0].cells.columns, 12)}" if sources else "it holds no table"
        raise InputError(
            f"{name} has nothing in common with the results. It needs figures under the columns {needed}; {found}."
        )
    cells_by_view = {view: pd.concat(parts[view], ignore_index=True) for view in views if view in parts}
    notes = [note for source in sources for note in source.note_log.notes]
    return OldResults(name, sources[0].sha256, cells_by_view, ignored, notes, uncompared, aside)


def _suited(source: Source, views: tuple[View, ...]) -> list[View]:
    """Returns the views that tell all the table's series apart. A quantity belongs to the first that has it."""
    has_ages = "age" in source.cells
    keys = {key for view in views for key in view.series if key in source.cells}
    suited = [view for view in views if keys <= set(view.series)]
    # e0 may be repeated beside every age; counts beside ages are not totals.
    suited = [view for view in suited if view.by_age == has_ages or (has_ages and not view.additive)]
    return sorted(suited, key=lambda view: (not view.by_age, len(view.series)))


def _is_long(source: Source) -> bool:
    return {"indicator", "value"} <= set(source.cells)


def _names(source: Source) -> list[str]:
    if not _is_long(source):
        return list(source.cells)
    indicators = dict.fromkeys(source.parse("indicator", column_name, object))
    return [name for name in (*source.cells, *indicators) if name not in ("indicator", "value", "")]


_KEY_PARSERS: dict[str, Callable[[str], str]] = {
    "sex": lambda text: fields.SEXES[fields.sex(text)],
    "year": lambda text: str(fields.year(text)),
    "age": lambda text: fields.age_label(*fields.age_range(text)),
    "region": fields.code,
    "scenario": str,
}


def _cells(source: Source, view: View, quantities: list[str]) -> list[pd.DataFrame]:
    """Returns a frame for each quantity, from a column of its own or from the columns `indicator` and `value`."""
    indicator = source.parse("indicator", column_name, object) if _is_long(source) else None
    frames = []
    for name in quantities:
        if name in source.cells:
            frames.append(read_figures(source, name, name))
        if indicator is not None:
            frames.append(read_figures(source.rows(indicator == name), "value", name))
    if not any(frame["old"].notna().any() for frame in frames):
        return []
    # A row with no figure at all, such as a footnote, need not have keys.
    rows = np.unique(np.concatenate([frame.index[frame["old"].notna()] for frame in frames]))
    part = replace(source, cells=source.cells.loc[rows])
    keys = {k: part.parse(k, _KEY_PARSERS.get(k, str.lower), object) if k in part.cells else None for k in view.keys}
    labels = pd.DataFrame(keys | {"place": [f"{source.name}, row {row}" for row in rows]}, index=rows)
    return [cells for frame in frames if len(cells := labels.join(frame, how="inner"))]
