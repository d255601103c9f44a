"""A file or data frame of life tables as long rows."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from pyrlt.errors import InputError, Question, listed
from pyrlt.languages import Message
from pyrlt.notes import Note, NoteLog
from pyrlt.reading import recipe_files
from pyrlt.reading.fields import OPEN
from pyrlt.reading.files.opening import read_grids, sheets_named
from pyrlt.reading.frames import from_frame
from pyrlt.reading.grid import Grid
from pyrlt.reading.guessing.header import Header
from pyrlt.reading.numbers import is_number
from pyrlt.reading.panel import Panel, panels
from pyrlt.reading.reading import Reading
from pyrlt.reading.recipe import Recipe
from pyrlt.reading.rows import figures_outside
from pyrlt.reading.subject import Subject
from pyrlt.reading.table import Source as Table
from pyrlt.reading.table import where
from pyrlt.settings.given import DAYS, QUANTITIES, Given
from pyrlt.settings.input import Input
from pyrlt.settings.resolve import OPTIONS, Layer
from pyrlt.tables.given.sheet import Sheet
from pyrlt.tables.given.subject import LIFE_TABLE

_LONG_COLUMN = 15  # a sheet with so many figures in one column is more than notes
_OF_COUNTS = ("table", "sum", "ignore", "total", "absent_as_zero", "codes")
_OUTSIDE = "outside-ranges"  # the name, for --ignore, of the figures that a recipe's ranges leave out

Source: TypeAlias = Path | pd.DataFrame


class Contents(NamedTuple):
    """What a file is expected to hold."""

    name: str
    subject: Subject
    sheet: Callable[[Grid, Table, Recipe, Subject], Sheet]


LIFE_TABLES = Contents("a life table", LIFE_TABLE, Sheet)


@dataclass(frozen=True)
class GivenTables:
    """Other people's life tables, with a row of `rows` for each cell of figures.

    region, sex, period      The region as written; male, female or total; 2016-2018 or 2018. Empty if not stated.
    first_age, last_age      As `fields.age_range` gives them. Both are UNKNOWN for a quantity such as e0.
    quantity, value, scale   The value is scaled, and missing where the cell is empty or marked as not available.
    text                     The figure as written, in plain digits with a decimal point.
    table, row, column       Where the cell is; `sheet` is its sheet's name, and `age_column` the heading of its age.
    """

    name: str
    rows: pd.DataFrame
    sha256: str
    notes: list[Note]  # the choices made in reading
    unread: list[str]  # the sheets and columns that were not used
    unread_texts: dict[str, dict[str, list[str]]]  # by table and heading, what is in those columns
    unread_figures: list[tuple[str, str]]  # the table and name of each of those columns and sheets that holds numbers
    set_aside: set[str]  # the names to be ignored that the file has

    def place(self, position: int, of_age: bool = False) -> str:
        """Returns the place in the file of a row's figure, or of its age."""
        cell = self.rows.iloc[position]
        return f"{cell['table']}, row {cell['row']}, column '{cell['age_column' if of_age else 'column']}'"


def given_settings(options: dict[str, Any], recipe: Any) -> dict[str, Any]:
    """Returns the options and a recipe's lines as settings, so that run.json records them."""
    lines = options | {"recipe": None if recipe is None else recipe_files.load(recipe)[0]}
    return {f"given.{key}": value for key, value in lines.items()}


def given_reading(given: Given, recipe: Any = None, out: Any = None, of_projection: bool = False) -> Reading:
    """Returns the reading that the settings ask for. `recipe` is the file or the name that theirs came from."""
    options = given.model_dump(exclude={"recipe", "annuities"}, exclude_defaults=True)
    options["population_date"] = DAYS.get(options.get("population_date", ""))
    reading = Reading(options, recipe, out, given.recipe)
    refused, what = (_OF_COUNTS, "projections") if of_projection else ((*_OF_COUNTS, "population_date"), "life tables")
    for line in (line for part in reading.recipe.parts() for line in refused if line in part.lines):
        raise InputError(f"The recipe's line '{line}' is for `pyrlt import`, and not for {what}. Delete it.")
    return reading


def names_of(sources: Sequence[Source]) -> list[str]:
    """Returns a name for each file and data frame, which tells it from the others."""
    frames = [at for at, source in enumerate(sources) if isinstance(source, pd.DataFrame)]
    names = [source.name for source in sources if isinstance(source, Path)]

    def name(at: int, source: Source) -> str:
        if isinstance(source, Path):
            return source.name if names.count(source.name) == 1 else f"{source.parent.name}/{source.name}"
        return "the data frame" if len(frames) == 1 else f"data frame {frames.index(at) + 1}"

    return [name(at, source) for at, source in enumerate(sources)]


def read_each(
    sources: Sequence[Source],
    reading: Reading,
    settings: Input,
    quantities: Collection[str] = QUANTITIES,
    ignore: Collection[str] = (),
    contents: Contents = LIFE_TABLES,
    layers: Sequence[Layer] = (),
) -> list[GivenTables]:
    """Reads the sheets that hold such `contents`, or those that are named, in several files under the same options.

    A --column, --sheet or --fill need suit only one of the files. Any of `quantities` that is none of a life table's
    is read from a column of that very name. `ignore` names the columns and sheets to leave unread. The `layers` of
    the run's settings tell where a fill was given.
    """
    recipe, names, are_several = reading.recipe, names_of(sources), len(sources) > 1
    settings = settings.model_copy(update=recipe.model_dump(include={"decimal", "encoding"}, exclude_none=True))
    named = [sheet for part in recipe.parts() for sheet in part.sheets]
    opened = (
        read_grids(each, settings, named, are_several) if isinstance(each, Path) else [from_frame(name, each, settings)]
        for each, name in zip(sources, names, strict=True)
    )
    files = [[grid.tidied(is_published=True) for grid in grids] for grids in opened]
    all_grids, filled = [grid for grids in files for grid in grids], set[str]()
    for name in (name for name in recipe.sheets if not _has_sheet(all_grids, name)):
        raise InputError(f"--sheet {name}: none of the files has such a sheet. Correct the name.")

    def attempt(name: str, grids: list[Grid], recipe: Recipe) -> GivenTables:
        sheets, unread = _sheets(grids, _suited(recipe, grids, all_grids) if are_several else recipe, reading, contents)
        filled.update(role for sheet in sheets for role in sheet.filled)
        return _tables(name, sheets, unread, quantities, ignore)

    found = [
        reading.settled(str(source) if isinstance(source, Path) else "", partial(attempt, name, grids))
        for source, name, grids in zip(sources, names, files, strict=True)
    ]
    for name in recipe.fill:
        if (role := contents.subject.role(name)) not in filled:
            raise InputError(
                f"{all_grids[0].name} gives the {role} itself. Use --label or --select, not {_fill(name, layers)}."
            )
    return found


def _fill(name: str, layers: Sequence[Layer]) -> str:
    """Names a fill as and where it was given."""
    for place, layer in reversed(layers):
        if name in layer.get("given", {}).get("fill", ()):
            return "--fill" if place == OPTIONS else f"given.fill.{name}: remove that from {place}"
    return f"fill.{name}: remove that from the recipe"


def _has_sheet(grids: list[Grid], name: str) -> bool:
    return bool(sheets_named([grid.sheet for grid in grids], [name]))


def _suited(recipe: Recipe, grids: list[Grid], all_grids: list[Grid]) -> Recipe:
    """Returns a recipe less the columns and sheets that only the other files have."""

    def has(grids: list[Grid], names: list[str]) -> bool:
        cells = dict(enumerate([cell] for grid in grids for row in grid.top.values() for cell in row))
        return any(Panel(grids[0], Recipe(), Subject()).find(name, cells) for name in names)

    columns = {role: names for role, names in recipe.columns.items() if has(grids, names) or not has(all_grids, names)}
    sheets = [name for name in recipe.sheets if _has_sheet(grids, name)]
    return Recipe.of(recipe.lines | {"columns": columns, "sheets": sheets})


def _sheets(grids: list[Grid], recipe: Recipe, reading: Reading, contents: Contents) -> tuple[list[Sheet], list[Grid]]:
    """Returns the tables of the sheets that hold one, and the other sheets."""
    sheets, names, subject = list[Sheet](), [grid.sheet for grid in grids], contents.subject
    for part in map(subject.checked, recipe.parts()):
        for grid in grids:
            is_asked = grid.sheet in sheets_named(names, part.sheets) if part.sheets else len(grids) == 1
            if is_asked or (not part.sheets and Header(Panel(grid, part, subject)).has_figures()):
                tables = reading.tables(grid, part, subject, names)
                own = [contents.sheet(grid, table, reading.last_recipe, subject) for table in tables]
                if is_asked or any(sheet.has_figures for sheet in own):
                    sheets += own
                else:
                    reading.forget_last()
    if not sheets:
        raise Question(
            f"None of these holds {contents.name} that pyrlt can find: {listed(grid.name for grid in grids)}. "
            "Name the sheet with --sheet, and its headings with --column age=NAME --column qx=NAME.",
            sheets=names[0],
        )
    return sheets, [grid for grid in grids if all(sheet.grid is not grid for sheet in sheets)]


def _tables(
    name: str, sheets: list[Sheet], unread: list[Grid], quantities: Collection[str], ignore: Collection[str]
) -> GivenTables:
    first = sheets[0]
    aside = {grid.short_name for grid in (*unread, *(sheet.grid for sheet in sheets))} & set(ignore)
    unread = [grid for grid in unread if grid.short_name not in aside]
    sheets = [sheet for sheet in sheets if sheet.grid.short_name not in aside]
    aside |= {each for each in ignore for sheet in sheets if sheet.set_aside(each)}
    parts = []
    for sheet in sheets:
        if sheet.whole.cells.empty:
            raise InputError(f"{sheet.source.name} has a header but no rows. Add the figures.")
        if (rows := sheet.rows(quantities)) is not None:
            parts.append(rows)
        elif sheet.recipe.sheets and not sheet.recipe.select and not aside:
            raise sheet.nothing_read(quantities)
    if not parts and aside:
        raise InputError(f"--ignore {listed(sorted(aside))} leaves no figures in {name}. Keep some, or leave it out.")
    if not parts:
        raise first.nothing_read(quantities)

    figures = [(sheet.source.name, each) for sheet in sheets for each in sheet.unread(only_figures=True)]
    if (outside := _outside(sheets)) and _OUTSIDE in ignore:
        aside.add(_OUTSIDE)
    else:
        figures += [(place, _OUTSIDE) for place in outside]
    note_log = NoteLog()
    for grid in unread:
        count = max(where(grid.cells[at], is_number).sum() for at in grid.cells)
        note_log.add("warning" if count >= _LONG_COLUMN else "info", Message("unread-sheet", file=grid.name))
        figures += [(grid.name, grid.short_name)] if count else []
    read = dict.fromkeys(note for sheet in sheets for note in sheet.source.note_log.notes)
    notes = [note for note in read if note.kind != "in-thousands" or first.scale == 1] + note_log.notes
    names = [grid.name for grid in unread]
    names += [f"{listed(own, 12)} in {sheet.source.name}" for sheet in sheets if (own := sheet.unread(False))]
    rows, texts = pd.concat(parts, ignore_index=True), {sheet.source.name: sheet.unread_texts for sheet in sheets}
    tables = GivenTables(name, rows, first.source.sha256, notes, names, texts, figures, aside)
    if (endless := np.isinf(rows["value"])).any():
        # Some programs write Inf for the ax of an open group, which is no figure.
        is_last = rows["first_age"] == rows.groupby(["table", *(role for role in first.subject.roles if role in rows)])[
            "first_age"
        ].transform("max")
        for at in np.flatnonzero(endless & ~is_last & (rows["last_age"] != OPEN))[:1]:
            raise InputError(f"{tables.place(int(at))}: only the last age may have an infinite ax. Correct it.")
        rows.loc[endless, "value"] = np.nan
    return tables


def _outside(sheets: list[Sheet]) -> list[str]:
    """Returns the place of each sheet's first figure that is in no range of any part of the recipe."""
    ranges: dict[str, list[Panel]] = {}
    for sheet in sheets:
        ranges.setdefault(sheet.grid.name, []).extend(panels(sheet.grid, sheet.recipe, sheet.subject))
    return [f"{name}, cell {cell}" for name, own in ranges.items() for cell in figures_outside(own)[:1]]
