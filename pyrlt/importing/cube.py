"""What every reader makes of its format: one value for each combination of labels."""

import math
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from pyrlt.errors import InputError, Question, listed
from pyrlt.importing.figures import Log
from pyrlt.reading import limits
from pyrlt.reading.recipe import Recipe
from pyrlt.reading.table import Source

NO_ROW = -1


@dataclass
class Cube:
    """A file's values with their labels. The steps of an import narrow it, and settle its `roles` and its `table`.

    `cells` has a column of codes for each dimension, indexed by the row in the file (NO_ROW if it has none).
    """

    file: str
    format: str
    cells: pd.DataFrame
    values: np.ndarray  # NaN where missing
    flags: np.ndarray
    title: str = ""
    measure: str = ""  # what is counted, where that is named apart from the title
    unit: str = ""
    period: str = ""  # the file's words for the moment of the count
    footer: str = ""
    sheet: str = ""
    units: dict[str, str] = field(default_factory=dict)  # by measure, where a dimension holds several
    periods: dict[str, str] = field(default_factory=dict)
    names: dict[str, dict[str, str]] = field(default_factory=dict)  # by dimension, the label of each code
    headings: dict[str, str] = field(default_factory=dict)  # the label of a dimension that has a code too
    places: dict[str, str] = field(default_factory=dict)  # of a table: the name of each dimension in its recipe
    roles: dict[str, str] = field(default_factory=dict)  # the dimension that has each role
    totals: dict[str, str] = field(default_factory=dict)  # by dimension, the code that the file calls its total
    parents: dict[str, dict[str, str]] = field(default_factory=dict)  # by dimension, the parent of each code
    levels: dict[str, int] = field(default_factory=dict)  # of each region, if the file states them
    table: str = ""
    population_date: str = ""
    former: bool = False  # a population within the borders that ended on its day
    age_reached: bool = False
    estimated: bool = False  # the producer is known to publish fractional counts
    eurostat: bool = False
    lacks_parts: bool = False  # a sum is missing because a part of it has no row
    qualifiers: list[str] = field(default_factory=list)  # the headings and labels that hold for every figure
    recipe: Recipe = field(default_factory=Recipe)  # the part of the file's recipe that holds for it
    log: Log = field(default_factory=Log)

    def __post_init__(self) -> None:
        self.cells = self.cells.astype("category")

    @property
    def title_lines(self) -> list[str]:
        return self.title.split(" / ")

    @property
    def footer_lines(self) -> list[str]:
        return re.split(r" / |\n", self.footer)

    @property
    def others(self) -> list[str]:
        """The dimensions that have no role."""
        return [dimension for dimension in self.cells if dimension not in self.roles.values()]

    def codes(self, dimension: str) -> list[str]:
        """Returns a dimension's codes in the order of the file."""
        return [str(code) for code in self.cells[dimension].unique()]

    def label(self, dimension: str, code: str) -> str:
        return self.names.get(dimension, {}).get(code, code)

    def labels(self, dimension: str) -> list[str]:
        return [self.label(dimension, code) for code in self.codes(dimension)]

    def quoted(self, dimension: str) -> list[str]:
        return [f"'{label}'" for label in self.labels(dimension)]

    def shown(self, dimension: str) -> str:
        return listed(self.quoted(dimension))

    def renamed(self, role: str, code: str) -> str | None:
        """Returns what the recipe's labels make of a code, if they name it or its label."""
        dimension = self.roles[role]
        found = (self.recipe.renamed(own, role, self.heading(dimension)) for own in (self.label(dimension, code), code))
        return next(filter(None, found), None)

    def texts(self, role: str) -> dict[str, str]:
        """Returns a role's labels by their codes, as the recipe has them read. There are none if it is absent."""
        codes = self.codes(self.roles[role]) if role in self.roles else []
        return {code: self.renamed(role, code) or self.label(self.roles[role], code) for code in codes}

    def heading(self, dimension: str) -> str:
        return self.headings.get(dimension, dimension)

    def keep(self, kept: Any) -> None:
        kept = np.asarray(kept, dtype=bool)
        self.cells, self.values, self.flags = self.cells[kept], self.values[kept], self.flags[kept]

    def keep_codes(self, dimension: str, codes: list[str]) -> None:
        self.keep(self.cells[dimension].isin(codes))

    def leave_out(self, role: str, codes: Collection[str]) -> None:
        self.keep(~self.cells[self.roles[role]].isin(codes))

    def drop(self, dimension: str) -> None:
        self.cells = self.cells.drop(columns=dimension)

    def parse(self, dimension: str, parser: Callable[[str], Any], dtype: type = np.int16, role: str = "") -> np.ndarray:
        """Parses each code once, as a table's cells are. Unknown labels of the sex or the age are a question."""
        cells = self.cells[[dimension]].set_axis([role], axis=1)
        table = Source(self.file, cells, "", headers={role: self.heading(dimension)})
        return table.parse(role, parser, dtype, "unknown" if role else None)

    def refuse(self, problem: str, **answer: Any) -> NoReturn:
        """Refuses the file. `answer` has lines of a recipe that would settle it."""
        raise Question(f"{self.file}: {problem}", **answer)


def product(file: str, dimensions: dict[str, list[str]]) -> pd.DataFrame:
    """Returns every combination of codes, the last dimension running fastest."""
    if not dimensions:
        raise InputError(f"{file} has no dimensions. Export it again.")
    limits.check(file, math.prod(map(len, dimensions.values())), limits.ROWS, "counts")
    cells = pd.MultiIndex.from_product(
        [pd.Categorical(codes) for codes in dimensions.values()], names=list(dimensions)
    ).to_frame(index=False)
    return cells.set_axis(np.full(len(cells), NO_ROW, dtype=np.int8))
