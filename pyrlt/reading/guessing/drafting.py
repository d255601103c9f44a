"""Completes a recipe step by step. A line that the user gave is never changed."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyrlt.errors import Question
from pyrlt.notes import NoteLog
from pyrlt.reading import labels, rows
from pyrlt.reading.fields import is_total
from pyrlt.reading.grid import Grid
from pyrlt.reading.guessing import figures, roles
from pyrlt.reading.guessing.header import Header
from pyrlt.reading.panel import Panel
from pyrlt.reading.recipe import Recipe
from pyrlt.reading.subject import Subject
from pyrlt.reading.table import Source, as_labels, is_blank, where


def drafts(grid: Grid, recipe: Recipe, subject: Subject) -> Iterator[Panel]:
    """Yields the first range under each fuller draft, so that a refusal can show how far the guesser came."""
    yield (panel := Panel(replace(grid, note_log=NoteLog()), recipe, subject))
    if recipe.expect:  # it was kept, and so is whole
        return
    if recipe.header is None and grid.names is None:
        yield (panel := panel.with_lines(header=Header(panel).rows()))
    panel, columns = figures.named(panel)
    yield (panel := _with_sections(panel, columns))
    table = rows.table_rows(panel.with_lines(fill_down=[]), columns)[0]
    yield (panel := figures.listed(roles.assigned(panel, columns, table), columns))
    if recipe.fill_down is None and (outlines := _outlines(panel, columns, table)):
        yield (panel := panel.with_lines(fill_down=outlines))
    if subject.is_life_table:
        yield _with_titles(panel, table)


def _with_sections(panel: Panel, columns: list[int]) -> Panel:
    """Finds a table that opens with a row which has only a sex, a year or an age."""
    if panel.recipe.sections is not None or not (columns and panel.subject.is_published) or panel.grid.names:
        return panel
    body = panel.body(columns)[1]
    if not len(body) or not rows.lone_cells(body[:1])[0] or body.columns[0] in columns:
        return panel
    heads = rows.lone_cells(body)
    role, below = (labels.role_by_labels(map(panel.recipe.label, own)) for own in (heads, body.iloc[heads == "", 0]))
    is_found = role and role != below and not panel.has(role := panel.subject.role(role))
    return panel.with_lines(sections={role: True}) if is_found else panel


def _outlines(panel: Panel, columns: list[int], table: Source) -> list[str]:
    """Returns the columns that are written as an outline, with each label once for its block."""
    subject, roles = panel.subject, panel.label_columns
    is_crossed = subject.is_published and bool(columns) and bool(panel.recipe.figures or len(panel.header) > 1)
    keys = [at for at in table.cells if roles.get(at, "cohort") != "cohort" or (is_crossed and at < columns[0])]
    keys = [at for at in keys if roles.get(at, "age") != "age"] if subject.is_life_table else keys[:-1]
    is_laid_out = is_crossed or (subject.is_life_table and bool(panel.grid.sheet) and not panel.grid.names)
    found, may_be_blank = [], np.ones(len(table.cells), dtype=bool)
    in_total = ~may_be_blank
    for at in keys:
        may_be_blank &= (blank := where(table.cells[at], is_blank))
        if blank.any() and not blank[0]:
            # In a long table that repeats its labels, a blank is one that was forgotten.
            repeats = ((np.diff(as_labels(table.cells[at]).codes) == 0) & ~blank[1:]).any()
            if is_laid_out or (may_be_blank.any() and not repeats and (may_be_blank | in_total)[blank].all()):
                found.append(roles.get(at) or panel.name(at))
                in_total |= where(table.cells[at], is_total)
    return found


def _with_titles(panel: Panel, table: Source) -> Panel:
    """Takes the sex, the period or the quantity from the sheet's name or the titles, and asks if they differ."""
    by_title = labels.mentioned_in(table.titles)
    by_sheet = labels.mentioned_in([] if panel.grid.names else [panel.recipe.label(panel.grid.sheet)])
    for role, label in (by_title | by_sheet).items():
        if panel.subject.role(role) == "year" and not label.isdigit():  # a span is that of a fit or a whole projection
            continue
        if not panel.has(own := panel.subject.role(role)) and own not in panel.recipe.fill:
            if by_title.get(role, label) != label:
                raise Question(
                    f"{table.name}: its name gives the {role} {label}, but its title {by_title[role]}. "
                    f"Give --column {role}=title or --column {role}=sheet.",
                    columns={role: "title"},
                )
            panel = panel.with_lines(columns={own: "sheet" if role in by_sheet else "title"})
    return panel
