"""Where a run's own assumptions are: in a file that a setting names, in a data frame, or among the data."""

from collections.abc import Iterator
from pathlib import Path

from pyrlt.data.folder import ASSUMPTIONS, Place, find_tables
from pyrlt.errors import InputError
from pyrlt.projection.scope import COMPONENTS
from pyrlt.reading.grid import Grid
from pyrlt.run import Run
from pyrlt.settings import Settings


def assumption_grids(run: Run) -> Iterator[tuple[str, Grid]]:
    """Yields the cells of each table of assumptions that the run has a use for, and records it as an input."""
    settings, dataset = run.settings, run.dataset
    names = [settings.projection.only] if settings.projection.only else ASSUMPTIONS
    named = named_files(settings)
    places = {name: Place(find_file(run, key, file)) for name, (key, file) in named.items() if file and name in names}
    if dataset.path:
        sought = [name for name in names if name not in (*places, *dataset.assumptions)]
        places |= find_tables(dataset.path, sought, run.note_log)
    for name in names:
        if name in places:
            grid = places[name].read(settings.input)
            run.take_input(places[name].path, grid.sha256)
            yield name, grid
        elif name in dataset.assumptions:
            run.take_input(name, dataset.assumptions[name].sha256)
            yield name, dataset.assumptions[name]


def named_files(settings: Settings) -> dict[str, tuple[str, str | None]]:
    """Returns the key and the value of the setting that may name each table's file."""
    named = {name: (f"{name}.file", getattr(settings, name).file) for name in COMPONENTS}
    return named | {
        name: (f"projection.{name}", getattr(settings.projection, name)) for name in ("additions", "totals")
    }


def find_file(run: Run, key: str, named: str) -> Path:
    """Finds the file of a setting. A relative path may start from the settings file, the data or the working folder."""
    config = run.resolved.file
    starts = [start for start in (config and config.parent, run.dataset.folder, Path()) if start]
    found = sorted({(start / named).resolve() for start in starts if (start / named).is_file()})
    if len(found) != 1:
        problem = f"could be {' or '.join(map(str, found))}" if found else "is not there"
        raise InputError(f"{key}: '{named}' {problem}. Give its full path.")
    return found[0]
