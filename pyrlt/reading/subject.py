"""What a command looks for in a table."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

from pyrlt.errors import InputError, suggest
from pyrlt.languages import words
from pyrlt.reading import labels
from pyrlt.reading.recipe import TIMES, Recipe

Headings = Mapping[int, Sequence[str]]  # of each column by its position, from the top row of the header down

_REMARKS = words.headings("name", "level", "note", "remark")


def is_remark(heading: str) -> bool:
    return words.heading(heading) in _REMARKS


@dataclass(frozen=True)
class Subject:
    """The roles that a table's columns may have, and the headings by which the guesser knows them."""

    roles: Mapping[str, Sequence[Collection[str]]] = field(default_factory=dict)  # of labels; earlier headings win
    quantities: Collection[str] = ()  # the roles of figures, of which `value` is one with no name of ours
    find_figures: Callable[[Headings, Recipe], dict[str, list[int]]] | None = None  # the columns of each quantity
    is_published: bool = False  # the table was laid out for people, so its header may take several rows
    quantity_named: Callable[[str], str | None] = labels.quantity_named  # the quantity that a whole label names
    fillable: Collection[str] = ("region", "sex", "year", "indicator")  # the roles that --fill may give

    @property
    def time(self) -> str:
        return next((role for role in TIMES if role in self.roles), "year")

    @property
    def is_life_table(self) -> bool:
        """Says whether the columns are named after their quantities, as in life tables and projections."""
        return "qx" in self.quantities

    def role(self, name: str) -> str:
        return self.time if name in TIMES else name

    def rank(self, role: str, heading: str) -> int | None:
        """Returns how well a heading suits a role, where 0 is best, or None if it does not."""
        spellings = [words.heading(heading)]
        if self.is_published or role in ("age", "sex"):
            bare = words.heading(re.sub(r"^[0-9]+\. |\s*[(\[].*[)\]]$", "", heading))
            spellings.append(re.sub(r"^nuts ?[0-9i]+$", "nuts", bare))
        suits = (spelling in known for spelling in spellings for known in self.roles[role])
        return next((rank for rank, is_known in enumerate(suits) if is_known), None)

    def role_of(self, heading: str) -> str | None:
        return next((role for role in self.roles if heading and self.rank(role, heading) is not None), None)

    def checked(self, recipe: Recipe) -> Recipe:
        """Returns a recipe with the year or period under this subject's name for it, and refuses an unknown role."""
        columns = {self.role(role): names for role, names in recipe.columns.items()}
        fill = {self.role(role): label for role, label in recipe.fill.items()}
        fillable = [role for role in map(self.role, self.fillable) if role in self.roles]
        for option, given, known in (("column", columns, [*self.roles, *self.quantities]), ("fill", fill, fillable)):
            for role in (role for role in given if role not in known):
                raise InputError(
                    f"--{option} does not take '{role}'.{suggest(role, known)} It takes {', '.join(known)}."
                )
        names = [name for own in columns.values() for name in own]
        for name in (name for role in self.quantities for name in columns.get(role, ()) if names.count(name) > 1):
            raise InputError(f"--column gives '{name}' two roles. Give each role its own column.")
        if {"age", "age_reached"} <= set(columns) and self.is_published:
            raise InputError("--column names both age and age_reached. Keep one.")
        return Recipe.of(recipe.lines | {"columns": columns, "fill": fill})
