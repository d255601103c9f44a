"""Reads the files and data frames that a validation compares with, and records them in the run."""

import os
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TypeAlias

from pyrlt.errors import InputError, suggest
from pyrlt.exports.views import View
from pyrlt.languages import Message
from pyrlt.options import PathLike
from pyrlt.reading.frames import Frame, as_frame
from pyrlt.reading.reading import Reading
from pyrlt.run import Run
from pyrlt.settings.given import DAYS
from pyrlt.tables.given.reader import LIFE_TABLES, Contents, GivenTables, Source, read_each
from pyrlt.validating.old_projections import old_projection
from pyrlt.validating.old_results import OldResults
from pyrlt.validating.old_tables import old_tables, with_sheet_regions
from pyrlt.validating.projection_sheet import projection_contents
from pyrlt.validating.wildcards import files_of, is_several

Against: TypeAlias = PathLike | Frame | Sequence[PathLike | Frame] | None


def as_sources(option: str, given: Against, of_script: bool = False) -> list[Source]:
    """Returns an argument as a list of files and data frames, with no file twice.

    A folder or a pattern gives its files, unless a script is yet to write them.
    """
    sources: dict[object, Source] = {}
    for each in [] if given is None else given if isinstance(given, list | tuple) else [given]:
        if not isinstance(each, str | os.PathLike):
            sources[len(sources)] = as_frame(option, each)
            continue
        paths = files_of(Path(each)) if not of_script and is_several(Path(each)) else [Path(each)]
        if not paths:
            raise InputError(f"--{option} {each} gives no file of tables. Correct the folder or the pattern.")
        for path in paths:
            sources.setdefault(path.resolve(), path)
    return list(sources.values())


def is_same(one: Source, other: Source) -> bool:
    return one.resolve() == other.resolve() if isinstance(one, Path) and isinstance(other, Path) else one is other


def read_tables(
    run: Run,
    reading: Reading,
    sources: list[Source],
    quantities: Collection[str],
    ignore: Collection[str],
    contents: Contents = LIFE_TABLES,
) -> list[GivenTables]:
    given = reading.recipe
    layers = run.resolved.layers
    found = read_each(sources, reading, run.settings.input, quantities, ignore, contents, layers) if sources else []
    _record(run, sources, found, ignore)
    options = [f"--select {name}={value}" for name, values in given.select.items() for value in values]
    options += [f"--sheet {name}" for name in given.sheets]
    options += [f"{line} = {given.lines[line]}" for line in ("exclude", "ranges", "part") if line in given.lines]
    if found and options:
        run.note_log.add("warning", Message("not-compared.selected", options=" ".join(options)))
    return [with_sheet_regions(tables, run.dataset.hierarchy, given, run.note_log) for tables in found]


def as_old(run: Run, tables: GivenTables) -> OldResults:
    return _noted(run, old_tables(tables, run.dataset.hierarchy))


def read_projections(
    run: Run, reading: Reading, sources: list[Source], views: tuple[View, ...], ignore: Collection[str]
) -> list[OldResults]:
    if (day := reading.recipe.population_date) not in (None, *DAYS.values()):
        raise InputError(f'A projection has no population of {day}. Give population_date = "01-01" or "12-31".')
    contents = projection_contents(views, run.settings.given.annuities)
    quantities = [name for name in contents.subject.quantities if name != "value"]
    files = read_tables(run, reading, sources, quantities, ignore, contents)
    regions = run.dataset.hierarchy
    return [_noted(run, old_projection(tables, regions, views, day == "01-01", run.note_log)) for tables in files]


def _record(run: Run, sources: list[Source], files: Sequence[GivenTables], ignore: Collection[str]) -> None:
    """Records the hashes and the notes of the files, and refuses an --ignore that none of them has."""
    for name in (name for name in ignore if not any(name in file.set_aside for file in files)):
        unread = [other for file in files for _, other in file.unread_figures]
        raise InputError(f"--ignore {name} names no column of figures and no sheet.{suggest(name, unread)} Correct it.")
    for source, file in zip(sources, files, strict=True):
        run.other_inputs[source.resolve() if isinstance(source, Path) else Path(file.name)] = file.sha256
        run.note_log.add_reading(note for note in file.notes if note.kind != "unread-sheet")


def _noted(run: Run, old: OldResults) -> OldResults:
    for ignored in old.ignored:
        run.note_log.add("warning", Message("not-compared", ignored=ignored))
    return old
