"""import_files, and what it returns."""

import os
import shutil
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from pyrlt.data.dataset import missing_tables
from pyrlt.data.layouts import LAYOUTS, MID_YEAR, OF_MORTALITY, table_of
from pyrlt.errors import InputError, listed, suggest
from pyrlt.flags import for_caller, public
from pyrlt.importing import folder, hierarchy, merge, schedules, tables, writing
from pyrlt.importing.dimensions import DOWNLOAD
from pyrlt.importing.figures import CELL, KEY, Figures, Log, among
from pyrlt.importing.files import readers
from pyrlt.importing.interpret import Interpreter
from pyrlt.importing.places import Codes
from pyrlt.importing.stored import Stored
from pyrlt.notes import Note, year_spans
from pyrlt.options import PathLike
from pyrlt.reading.reading import Reading
from pyrlt.reading.recipe import Recipe
from pyrlt.settings.resolve import resolve_input

_ON_CONFLICT = ("refuse", "keep", "replace")
Patterns = Mapping[str, str | int | Iterable[str | int]]


@dataclass(frozen=True, repr=False, eq=False)
class Imported:
    """The result of `import_files`.

    Attributes
    ----------
    folder : Path
        The input folder.
    tables : DataFrame
        A row for each table imported: its regions and years, and how many series (one region, sex and year) were
        `added`, `replaced`, `unchanged`, or `kept` as the folder had them. A mid-year population has a row of its
        own, `mid_year_population`.
    notes : list
        What was read and what was left out.
    written : tuple of str
        The files that changed.
    missing : tuple of str
        The tables that the folder still needs for a run.
    has_new_years : bool
        Whether the folder has a population on 1 January. Without one, its tables come from central rates.
    recipes : tuple of Path
        The recipes that were kept, for the next files of the same layout.

    Examples
    --------
    >>> pyrlt.import_files("data/births.csv", "mine", table="births", select={"region": "X"}).missing
    ('deaths', 'population')
    """

    folder: Path
    tables: pd.DataFrame
    notes: list[Note]
    written: tuple[str, ...]
    missing: tuple[str, ...]
    has_new_years: bool = True
    recipes: tuple[Path, ...] = ()

    def __repr__(self) -> str:
        return f"<Imported into {self.folder}: {', '.join(self.written) or 'nothing new'}>"


@public
def import_files(
    files: PathLike | Iterable[PathLike],
    out: PathLike,
    *,
    recipe: PathLike | None = None,
    table: str | None = None,
    codes: PathLike | None = None,
    columns: Mapping[str, str] | None = None,
    fill: Mapping[str, str | int] | None = None,
    labels: Mapping[str, str] | None = None,
    select: Patterns | None = None,
    exclude: Patterns | None = None,
    sum_over: str | Iterable[str] = (),
    population_date: Literal["01-01", "06-30", "07-01", "12-31"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    encoding: str | None = None,
    scale: float | None = None,
    absent_as_zero: bool = False,
    sheet: str | Iterable[str] | None = None,
    on_conflict: Literal["refuse", "keep", "replace"] = "refuse",
) -> Imported:
    """Reads files as statistical offices publish them, and adds them to an input folder.

    docs/import.md lists the sources that it reads.

    Parameters
    ----------
    files : path or list of paths
        Files as downloaded, or folders or zip archives of them.
    out : path
        The input folder to write or add to.
    recipe : path or str, optional
        A recipe's file or name, as in docs/import.md. The arguments below add lines to it.
    table : str, optional
        What the files count, such as "deaths", if they do not say.
    codes : path, optional
        A table with the columns `name` and `region`, for regions that come by name.
    columns : mapping, optional
        The heading of each role that is not recognised, such as `{"value": "Total"}`.
    fill : mapping, optional
        The region, sex or year of a file that has no such column.
    labels : mapping, optional
        Labels or headings to read as others, such as `{"M": "female"}`. Rows that get one label are added up.
    select, exclude : mapping, optional
        The rows to take or to leave out, such as `{"geo": "PT*", "year": "2010-2019"}`.
    sum_over : str or list of str, optional
        Columns to add up over because they have no total, such as marital status.
    population_date : str, optional
        "01-01", "06-30", "07-01" or "12-31": the day of a population that is labelled by its year alone.
    decimal : str, optional
        "point" or "comma": the decimal mark, if 1.234 could be read either way.
    encoding : str, optional
        The encoding of text that is neither Unicode nor Windows-1252.
    scale : float, optional
        The people in one unit: 1000 for thousands. 1 says that the figures are counts.
    absent_as_zero : bool, default False
        Whether an age with no row had none.
    sheet : str or list of str, optional
        The sheets of a workbook.
    on_conflict : str, default "refuse"
        "refuse", "keep" or "replace": what to do where the folder has other figures.

    Returns
    -------
    Imported
        What was read, and what was written.

    Raises
    ------
    InputError
        If a file could be misread. No table is written then, but a draft of its recipe may be.

    Examples
    --------
    >>> pyrlt.import_files("data/births.csv", "mine", table="births", select={"region": "X"}).written
    ('regions.csv', 'births.csv')
    """
    if on_conflict not in _ON_CONFLICT:
        raise InputError(f"--on-conflict does not take '{on_conflict}'. It takes {', '.join(map(repr, _ON_CONFLICT))}.")
    options: dict[str, Any] = {"table": table, "columns": columns, "fill": fill, "labels": labels, "select": select}
    options |= {"exclude": exclude, "sum": sum_over, "population_date": population_date, "decimal": decimal}
    options |= {"encoding": encoding, "scale": scale, "absent_as_zero": absent_as_zero, "sheets": sheet}
    options["codes"] = codes and os.fspath(codes)
    # Whoever names the column of the age or the sex knows what it holds.
    options["trust"] = [role for role in ("age", "sex") if isinstance(columns, Mapping) and role in columns]
    paths = [files] if isinstance(files, str | os.PathLike) else files
    if not isinstance(out, str | os.PathLike) or not isinstance(paths, Iterable) or isinstance(paths, pd.DataFrame):
        raise InputError("import_files takes paths: one or more to read, and the folder to write.")
    log, reading = Log(), Reading(options, recipe, out)
    own = _checked(reading.recipe)
    with folder.opened(Path(out)), reading.drafting():
        try:
            stored = Stored.read(Path(out), resolve_input(Path(out), None, None))
        except InputError as error:
            raise InputError(
                f"What is in {out} must load before more is added, so keep downloads outside it. {error}"
            ) from None
        reader = Interpreter(Codes.read(Path(own.codes)) if own.codes else None, stored.regions, log)
        found = (
            reading.settled(name, partial(reader.of_file, cubes))
            for name, cubes in readers(paths, reading, stored, log)
        )
        figures = [part for parts in found for part in parts]
        if not figures:
            causes = "".join(f"\n  {note.message}" for note in log.notes)
            raise InputError(
                f"There is nothing to import. Give files of deaths, population, births or migrants.{causes}"
            )
        if unused := {*own.select, *own.exclude, *own.sum} - reader.used:
            raise InputError(
                f"No file has a column {listed(sorted(unused))} to select, exclude or sum. Check the name."
            )
        return replace(_add(Path(out), stored, figures, own, on_conflict, log), recipes=reading.keep())


def _checked(recipe: Recipe) -> Recipe:
    for part in map(DOWNLOAD.checked, recipe.parts()):
        if part.table not in (None, *LAYOUTS):
            hint = suggest(str(part.table), LAYOUTS)
            raise InputError(f"--table does not take '{part.table}'.{hint} It takes {', '.join(map(repr, LAYOUTS))}.")
    return recipe


def _add(out: Path, stored: Stored, figures: list[Figures], recipe: Recipe, on_conflict: str, log: Log) -> Imported:
    at_risk = [part.rows for part in figures if part.table in OF_MORTALITY]
    at_risk += [stored.rows(name) for name in stored.counts if name in OF_MORTALITY]
    ages = None if recipe.absent_as_zero else schedules.adult_ages(at_risk)
    gathered = {
        name: tables.gather(name, own, stored, recipe, ages if name in OF_MORTALITY else None, log)
        for name in (*LAYOUTS, MID_YEAR)
        if (own := [part for part in figures if part.table == name])
    }
    filled = {code for table in gathered.values() for code in table.rows["region"].unique()}
    regions = hierarchy.join(stored.regions, figures, filled, log)
    files = writing.regions_file(stored, regions)
    expected, summary = {}, []
    edits: dict[str, list[writing.Edit]] = defaultdict(list)
    for name, table in gathered.items():
        rows = table.rows
        change = merge.compare(name, rows, stored.counts.get(name), on_conflict, log)
        if len(new := rows[among(rows, change.added + change.replaced)]):
            edits[table_of(name)].append(writing.Edit(name, new, table.age_reached, table.day, change.replaced))
            old = stored.rows(name)
            expected[name] = pd.concat([old[~among(old, change.replaced)], new]) if len(old) else new
        sizes = {outcome: len(keys) for outcome, keys in vars(change).items()}
        years = year_spans(rows["year"].unique().tolist())
        summary.append({"table": name, "regions": rows["region"].nunique(), "years": years, **sizes})
    for name, own_edits in edits.items():
        files |= writing.table_file(stored, name, own_edits)
    if files:
        result = _rehearse(out, stored, files, expected)
        hierarchy.check_overlap(
            regions,
            set(regions) - set(stored.regions),
            {name: table.rows.groupby(KEY)["value"].sum().to_dict() for name, table in gathered.items()},
            {name: counts.totals for name, counts in result.counts.items()},
            log,
        )
        folder.swap(out, files)
    present = [*stored.counts, *gathered]
    notes = [note._replace(message=for_caller(note.message)) for note in log.notes]
    return Imported(out, pd.DataFrame(summary), notes, tuple(files), missing_tables(present), "population" in present)


def _rehearse(out: Path, stored: Stored, files: Mapping[str, bytes], expected: Mapping[str, pd.DataFrame]) -> Stored:
    """Reads a copy of the folder as it would be, which must give the old figures and the new, and no others."""
    with tempfile.TemporaryDirectory() as scratch:
        for path in {place.path for place in stored.places.values()}:
            shutil.copyfile(path, Path(scratch, path.name))
        for name, content in files.items():
            Path(scratch, name).write_bytes(content)
        try:
            result = Stored.read(Path(scratch), stored.settings)
        except InputError as error:
            raise InputError(f"Nothing was written, because {out} would not load after the import: {error}") from None
    for name, rows in expected.items():
        meant, found = (frame.sort_values([*KEY, *CELL]).to_numpy() for frame in (rows, result.rows(name)))
        if not np.array_equal(meant, found):
            raise InputError(
                f"Nothing was written, because rows added to {result.counts[name].file} would not read back as they "
                "should. Save it as a plain CSV file with decimal points, or give another --out."
            )
    return result
