"""Counts with further columns, such as education, that divide the people into groups."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from pyrlt.data.layouts import LAYOUTS, PEOPLE, key_columns
from pyrlt.errors import InputError, listed
from pyrlt.languages import words
from pyrlt.reading import limits
from pyrlt.reading.table import Source

Group = tuple[str, ...]  # a label in each of the further columns; with no such column, everybody


def group_name(by: Sequence[str], group: Group) -> str:
    return ", ".join(f"{column} = {label}" for column, label in zip(by, group, strict=True))


class Grouping:
    """Splits tables by some columns. A label is spelt as the first table has it, whatever its case in the others."""

    def __init__(self, by: Sequence[str]) -> None:
        self._by = list(by)
        self._spelling: dict[tuple[str, str], str] = {}

    def split(self, table: str, source: Source) -> dict[Group, Source]:
        """Returns each group's rows. A table that the groups can do without gives none if it lacks a column."""
        if not self._by:
            return {(): source}
        if usual := [column for column in self._by if column in (*key_columns(table), LAYOUTS[table].value)]:
            raise InputError(f"--by {usual[0]}: pyrlt reads that column already. Name a further column, or none.")
        if table != "deaths" and (absent := [column for column in self._by if column not in source.cells]):
            source.note("no-group", column=absent[0])
            return {}
        source.require(*self._by)
        if not len(source.cells):
            raise InputError(f"{source.name} has a header but no rows. Add the counts, or remove it.")
        labels = pd.DataFrame({column: self._labels(source, column) for column in self._by})
        rows = labels.groupby(self._by, sort=False)
        limits.check(source.name, rows.ngroups, limits.GROUPS, "groups")
        cells = source.cells.drop(columns=self._by)
        return {group: replace(source, cells=cells.iloc[own.index]) for group, own in rows}

    def require_people(self, tables: Mapping[Group, Collection[str]]) -> None:
        """Refuses a group that has deaths and no population, or the reverse."""
        name = partial(group_name, self._by)
        with_people = [group for group, names in tables.items() if any(each in names for each in PEOPLE)]
        if not with_people:
            raise InputError(
                f"--by {listed(self._by)}: the deaths have that column, and neither the population nor the exposure "
                "has. Add it there."
            )
        if alone := [name(group) for group in tables if group not in with_people]:
            raise InputError(
                f"There are counts of {listed(alone)}, but no population. The population has "
                f"{listed(map(name, with_people))}. Spell the groups alike in all tables, and share the deaths "
                "of an unknown group among the others."
            )
        if self._by and (alone := [name(group) for group, names in tables.items() if "deaths" not in names]):
            raise InputError(f"There is a population of {listed(alone)}, but no deaths. Add them, or remove its rows.")

    def _labels(self, source: Source, column: str) -> np.ndarray:
        def parse(text: str) -> str:
            if not text:
                raise ValueError("the cell is empty. Write the group, or share the row among the groups.")
            return self._spelling.setdefault((column, words.plain(text).removesuffix(".0")), text)

        return source.parse(column, parse, object)
