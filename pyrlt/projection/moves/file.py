"""Reads a run's table of moves, and decides whether the projection uses it."""

from dataclasses import replace

from pyrlt.data.folder import find_tables
from pyrlt.data.layouts import MOVES
from pyrlt.data.moves import read_moves
from pyrlt.data.shape import input_table
from pyrlt.languages import Message
from pyrlt.projection.moves.past import choose_moves
from pyrlt.projection.scope import find_regions
from pyrlt.reading.fields import LAST_YEAR
from pyrlt.run import Run
from pyrlt.settings.section import with_values


def take_moves(run: Run, base_year: int | None, is_decided: bool = False) -> None:
    """Adds any moves to the run's data, and sets `migration.internal` to use them unless that is stated or decided."""
    settings = run.settings
    is_stated = is_decided or any("internal" in layer.get("migration", {}) for _, layer in run.resolved.layers)
    is_needed = settings.projection.only in (None, "migration") and len(run.dataset.hierarchy) > 1
    if not is_needed or not _read(run) or is_stated:
        return
    dataset, options = run.dataset, settings.migration
    assert dataset.moves is not None
    if not (regions := find_regions(dataset, settings)[1]):
        return
    chosen = choose_moves(dataset.moves, dataset.hierarchy, regions, options.first_year, base_year or LAST_YEAR)
    # The accounts hold the net moves of every region, so they say more than a table that leaves some out.
    with_deaths = dataset.counts["deaths"].regions if "deaths" in dataset.counts else frozenset()
    has_accounts = options.internal == "accounts" and any(dataset.hierarchy[code].parent for code in with_deaths)
    if not chosen.years:
        run.note_log.add("warning", Message("moves.unused", file=dataset.moves.file))
    elif chosen.unnamed and has_accounts:
        run.note_log.add("warning", Message("moves.partial", file=dataset.moves.file, regions=chosen.unnamed))
    else:
        run.resolved = replace(run.resolved, settings=with_values(settings, "migration", internal="moves"))


def _read(run: Run) -> bool:
    """Reads the moves into the run's data and records them as an input, if there are any."""
    dataset = run.dataset
    if MOVES in dataset.assumptions:
        grid = dataset.assumptions[MOVES]
        run.take_input(MOVES, grid.sha256)
    elif dataset.path and (place := find_tables(dataset.path, [MOVES], run.note_log).get(MOVES)):
        grid = place.read(run.settings.input)
        run.take_input(place.path, grid.sha256)
    else:
        return False
    source = input_table(MOVES, grid)
    moves = read_moves(source, dataset.hierarchy)
    run.dataset = replace(dataset, moves=moves, notes=(*dataset.notes, *source.note_log.notes))
    run.note_log.add_reading(source.note_log.notes)
    return True
