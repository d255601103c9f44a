"""What headings say: the role of a column, or several facts about its figures, as 'Men 2021' does."""

from collections.abc import Callable, Mapping, Sequence
from itertools import permutations
from typing import TypeVar

from pyrlt.errors import InputError, Question, quoted
from pyrlt.reading import fields, labels, patterns
from pyrlt.reading.recipe import Recipe
from pyrlt.reading.subject import Subject

K = TypeVar("K")

DESCRIBING = ("unit", "measure", "agedef", "freq")  # the roles that several columns may suit
REST = "{}"  # stands for the name of what is left of a heading
_OF_COUNTS = [("year", "sex", "age"), ("year", "sex"), ("year", "age"), ("sex", "age")]
_OF_COUNTS += [("year", "sex", REST), ("year", REST), (REST, "year", REST), ("sex", REST)]
_OF_TABLES = [("indicator", "sex", "period"), ("indicator", "sex"), ("indicator", "period"), ("sex", "period")]
_IS_FACT: dict[str, Callable[[str], object]] = {
    "year": lambda text: labels.role_of_label(text) == "year",
    "period": labels.period_named,
    "sex": labels.is_sex,
    "age": lambda text: fields.parses(labels.age, text),
}


def _orders(facts: list[tuple[str, ...]], rest: str = "") -> list[str]:
    orders = (order for own in facts for order in permutations(own))
    return list(dict.fromkeys(" ".join(f"{{{rest if name == REST else name}}}" for name in own) for own in orders))


def _has_facts(pattern: str, texts: Sequence[str], recipe: Recipe, subject: Subject) -> bool:
    """Says whether all the texts fit a pattern, with a sex where it has {sex}, and so on."""
    found: dict[str, list[str]] = {}
    is_fact = _IS_FACT | {"indicator": subject.quantity_named}
    for text in texts:
        if (parts := patterns.split([pattern], recipe.label(text))) is None:
            return False
        for role, part in parts.items():
            found.setdefault(role, []).append(part := recipe.label(part, role))
            if not is_fact.get(role, bool)(part):
                return False
    return (
        "period" in pattern
        or "indicator" in pattern
        or not any(all(map(fields.is_total, found[role])) for role in found if role in _IS_FACT)
    )


def patterns_of(texts: Sequence[str], name: str, recipe: Recipe, subject: Subject) -> list[str]:
    """Returns the patterns that split a row's headings into their facts. Those of counts must all split alike."""
    texts = list(dict.fromkeys(texts))
    if not subject.is_life_table:
        return next(
            ([own] for own in _orders(_OF_COUNTS, name) if texts and _has_facts(own, texts, recipe, subject)), []
        )
    orders = _orders(_OF_TABLES)

    def pattern(text: str) -> str:
        fitting = (own for own in orders if _has_facts(own, [text], recipe, subject))
        return "*" if subject.quantity_named(text) else next(fitting, "*")  # e0_male is a quantity of its own

    found = [*map(pattern, texts)]
    return sorted(set(found), key=[*orders, "*"].index) if set(found) - {"*"} else []


def names_a_column(heading: str, recipe: Recipe, subject: Subject) -> bool:
    named = (name for role, names in recipe.columns.items() if role in subject.roles for name in names)
    return bool(heading) and (
        bool(subject.role_of(recipe.label(heading))) or labels.heading_key(heading) in map(labels.heading_key, named)
    )


def roles_by_heading(
    file: str,
    headings: Mapping[K, Sequence[str]],
    roles: dict[str, K],
    recipe: Recipe,
    subject: Subject,
    are_alike: Callable[[str, K, K], bool],
) -> None:
    """Adds to `roles` the column whose headings best suit each. Two that suit as well must be alike."""
    for role in subject.roles:
        is_taken = role in roles or (role in _AGES and subject.is_published and any(each in roles for each in _AGES))
        ranks = {
            key: min(found)
            for key, texts in headings.items()
            if not is_taken and key not in roles.values()
            if (found := [rank for text in texts if (rank := subject.rank(role, recipe.label(text))) is not None])
        }
        best = [key for key, rank in ranks.items() if rank == min(ranks.values())]
        for other in (other for other in best[1:] if not are_alike(role, best[0], other)):
            first, second = headings[best[0]][-1], headings[other][-1]
            if first == second and not subject.is_published:
                raise InputError(f"{file}: the column '{first}' appears twice. Remove or rename one.")
            remedy = f"Give --column {quoted(f'{role}={first}')}" if subject.is_published else f"Keep one, as {role}"
            raise Question(
                f"{file}: '{first}' and '{second}' could each be the {role}. {remedy}.", columns={role: first}
            )
        if best:
            roles[role] = best[0]


_AGES = ("age", "age_reached")
