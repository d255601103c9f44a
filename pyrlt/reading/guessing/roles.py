"""Gives a role to each row of the header, and to each column of labels."""

import json
import re
from functools import partial

import numpy as np

from pyrlt.errors import Question, quoted
from pyrlt.reading import fields, labels, patterns
from pyrlt.reading.guessing.headings import DESCRIBING, patterns_of, roles_by_heading
from pyrlt.reading.panel import ACROSS, Panel, letters
from pyrlt.reading.table import Source, where

_CODE = re.compile(r"[A-Z0-9]{1,10}")
_MOST = 0.9  # of a column's labels, which may hold a total that is not known


def assigned(panel: Panel, figures: list[int], table: Source) -> Panel:
    """`table` has the rows under the header, by the positions of their columns."""
    subject = panel.subject
    stubs = [at for at in table.cells if at not in (*figures, *panel.label_columns, *panel.ignored)]
    stubs = [at for at in stubs if not subject.is_published or table.cells.empty or any(table.texts(at))]
    if figures and not ("value" in panel.recipe.columns and len(panel.header) == 1):
        panel = _of_rows(panel, figures, table, stubs)
    unheaded = stubs if subject.is_published and figures and not panel.grid.names else []
    seen = {at: _role_of(panel, table, at, _MOST) for at in unheaded if at < figures[0]}
    if len(seen) == 1 and panel.recipe.columns.get(subject.time) == [ACROSS]:  # R saves a matrix with no corner
        seen = {at: _role_of(panel, table, at, _MOST, labels.are_adult_ages(table.texts(at))) for at in seen}
    # A heading such as Year or Unit may name the row that it stands in, and not the column below it.
    is_of_row = {*filter(panel.has, subject.roles), "unit"}
    headings = {
        at: [text for text in panel.headings[at] if text and not (seen.get(at) and subject.role_of(text) in is_of_row)]
        for at in stubs
    }
    roles = dict.fromkeys(filter(panel.has, subject.roles), -1)
    roles_by_heading(table.header, headings, roles, panel.recipe, subject, partial(_are_alike, panel, table))
    for at, role in seen.items():
        if role and not headings[at] and not (role == "age" and "age_reached" in roles):
            roles.setdefault(role, at)
    if subject.is_life_table and (at := roles.get("region", -1)) >= 0 and headings.get(at + 1) == []:
        roles["region"] += all(map(_CODE.fullmatch, filter(None, table.texts(at + 1))))  # as INE's portal has them
    if subject.is_published and roles.get("age", -1) >= 0:
        _compare_ages(panel, table, roles["age"], [at for at in stubs if at not in roles.values()])
    return panel.with_lines(columns={role: panel.name(at) for role, at in roles.items() if at >= 0})


def _role_of(panel: Panel, table: Source, at: int, share: float, by_digits: bool = False) -> str:
    return panel.subject.role(labels.role_by_labels(map(panel.recipe.label, table.texts(at)), share, by_digits) or "")


def _of_rows(panel: Panel, figures: list[int], table: Source, stubs: list[int]) -> Panel:
    """Gives each row of the header the role that its labels have, or the patterns that split them."""
    recipe, subject = panel.recipe, panel.subject
    given = {*recipe.patterns, *(name for names in recipe.columns.values() for name in names)}

    def is_free(role: str) -> bool:
        headed = [at for at in stubs if (subject.role_of(panel.heading(at)) or "").removesuffix("_reached") == role]
        is_shown = (
            not subject.is_published or role == "region" or _role_of(panel, table, at, 0.5, True) == role
            for at in headed
        )
        return not panel.has(role) and not any(is_shown)

    for name, (row, texts) in panel.rows_across(figures).items():
        # A heading to the left names this row only if a later row names the column below it.
        own = [] if any(panel.row(panel.header[-1])[: figures[0]]) and row < panel.header[-1] else panel.row(row)
        names = [text for text in panel.names_of_row(row, figures) if text not in own]
        if given & {name, f"row {row}"}:
            continue
        texts = [recipe.label(labels.without_x(text)) for text in texts]
        is_matrix = labels.are_adult_ages(texts) and any(
            _role_of(panel, table, at, _MOST) == subject.time for at in stubs
        )
        by_digits = "0" in texts or not subject.is_published or is_matrix
        role = labels.role_by_labels(texts, by_digits=by_digits)
        split = [] if role or not subject.is_published else patterns_of(texts, name, recipe, subject)
        if split and all(is_free(subject.role(part)) or part == "indicator" for part in patterns.names_in(split)):
            panel = panel.with_lines(patterns={name: split})
            continue
        role = (
            role or labels.role_by_labels(texts, 0.5, by_digits) or "region" * ("region" in map(subject.role_of, names))
        )
        role = subject.role(role or "sex" * (subject.is_life_table and all(map(fields.is_total, texts))))
        are_codes = panel.recipe.columns.get("region") == [f"row {row - 1}"] and all(map(_CODE.fullmatch, texts))
        if (role in subject.roles and is_free(role)) or (are_codes and subject.is_life_table):
            panel = panel.with_lines(columns={"region" if are_codes and not role else role: name})
    return panel


def _are_alike(panel: Panel, table: Source, role: str, one: int, other: int) -> bool:
    """Says whether either of two columns will do for a role. Two runs of ages side by side are panels."""
    is_twice = panel.subject.is_published and role == "age" and panel.heading(one) == panel.heading(other)
    if is_twice and _differ(table, one, other):
        ranges = [f"{letters(one)}:{letters(other - 1)}", f"{letters(other)}:{letters(2 * other - one - 1)}"]
        raise Question(
            f"{table.header}: the columns {letters(one)} and {letters(other)} have different ages. If the table is "
            f"printed in panels, give them in a recipe: ranges = {json.dumps(ranges)}.",
            ranges=ranges,
        )
    return panel.subject.is_life_table or role in DESCRIBING


def _differ(table: Source, one: int, other: int) -> bool:
    first, second = (table.parse(at, str, object) for at in (one, other))
    return bool(np.any((first != second) & (second != "")))


def _compare_ages(panel: Panel, table: Source, age: int, others: list[int]) -> None:
    """Asks where the last age is single in its column, and open in another."""
    last = max((text for text in table.texts(age) if text.isdigit()), key=int, default="")
    for at in others if last and not panel.recipe.renamed(last, "age") else ():
        beside = table.rows(where(table.cells[age], last.__eq__)).texts(at)
        if any(fields.parses(labels.age, text) and labels.age(text) == (int(last), fields.OPEN) for text in beside):
            raise Question(
                f"{table.name}: the last age is {last} in '{panel.name(age)}', but {last}+ in '{panel.name(at)}'. If "
                f"it is an open group, give {labels.label_option('age', last, f'{last}+')}; if not, "
                f"--column {quoted(f'age={panel.name(age)}')}.",
                labels={"age": {last: f"{last}+"}},
            )
