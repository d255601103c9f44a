"""The columns of an input folder's tables, as the guesser knows them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pyrlt.data.layouts import key_columns, layout_of
from pyrlt.data.titles import read_brackets
from pyrlt.errors import InputError
from pyrlt.languages import words
from pyrlt.reading import fields
from pyrlt.reading.grid import Grid
from pyrlt.reading.numbers import is_number
from pyrlt.reading.qualifiers import without_brackets
from pyrlt.reading.reading import tidy_table
from pyrlt.reading.recipe import Recipe
from pyrlt.reading.subject import Headings, Subject
from pyrlt.reading.table import HEADING, VALUE, Source, as_categories, as_labels, is_blank, where

REGION_COLUMNS = ["region", "name", "level", "parent"]


def input_table(table: str, grid: Grid, by: Sequence[str] = ()) -> Source:
    """Returns a table under our column names, with a count a row. `by` names further columns of labels."""
    columns = REGION_COLUMNS if table == "regions" else [*by, *key_columns(table)]
    plain = Subject({column: [{words.heading(column)}, *words.COLUMNS.get(column, ())] for column in columns})
    if table == "regions":
        return tidy_table(grid, plain)
    source = tidy_table(grid, replace(plain, quantities=[VALUE], find_figures=partial(_counts, table, grid.name)))
    across, value = [name for name in source.across if name != HEADING], layout_of(table).value
    is_wide = bool(across) and across[0] in columns
    if is_wide and (headings := source.texts(HEADING)):
        source.note("wide", first=headings[0], last=headings[-1], dimension=across[0])
    if is_wide or (not across and VALUE in source.cells and VALUE not in source.places):
        # A column of labels may bear the name that the counts are to have.
        source = source.renamed(value, f"{value} ").renamed(VALUE, value)
    else:
        source = _count_under_any_name(table, tidy_table(grid, plain), columns)
    return _continue_totals(read_brackets(table, source), columns)


def _counts(table: str, file: str, headings: Headings, _: Recipe) -> dict[str, list[int]]:
    names = {at: words.heading(texts[0]) for at, texts in headings.items()}
    bare = {at: words.heading(without_brackets(texts[0])) for at, texts in headings.items()}
    bare = {at: name for at, name in bare.items() if name != names[at] and not set(names.values()) & words.ANY_COUNT}
    known = words.COUNTS[table]
    for spelt, spellings in ((names, {layout_of(table).value}), (names, known), (bare, known | words.ANY_COUNT)):
        if len(found := [at for at, name in spelt.items() if name in spellings]) > 1:
            first, second = (headings[at][0] for at in found[:2])
            raise InputError(f"{file}: '{first}' and '{second}' could each be the {table}. Keep one.")
        if found:
            return {VALUE: found}
    return {}


def _count_under_any_name(table: str, source: Source, keys: Sequence[str]) -> Source:
    """Takes a column such as Value as the counts, if no other column could hold them."""
    others = [name for name in source.cells if name not in keys]
    named = [name for name in others if words.heading(name) in words.ANY_COUNT] or [n for n in others if n == "total"]
    if len(named) != 1 or any(is_number(text) for name in others if name != named[0] for text in source.texts(name)):
        return source
    source.note("count-column", column=named[0], table=table.replace("_", " "))
    return source.renamed(named[0], layout_of(table).value)


def _continue_totals(source: Source, keys: Sequence[str]) -> Source:
    """Reads the blank labels to the right of a 'Total' as totals too. A blank cohort is an unknown one."""
    cells = source.cells.copy(deep=False)
    keys = [name for name in cells if name in (*keys, "age_reached") and name not in ("cohort", *source.across)]
    for at, name in enumerate(keys):
        if at and (blank := where(cells[name], is_blank)).any():
            in_total = np.any([where(source.cells[other], fields.is_total) for other in keys[:at]], axis=0)
            labels = as_labels(cells[name])
            cells[name] = as_categories([*labels.categories, "total"], np.where(blank & in_total, -1, labels.codes))
    return replace(source, cells=cells)
