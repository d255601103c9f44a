"""How the one reader knows a table of a projection, and makes long rows of it."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from pyrlt.errors import InputError, Question, listed
from pyrlt.exports.views import View
from pyrlt.languages import words
from pyrlt.methods.indicators import INDICATORS
from pyrlt.projection.views import ANNUITIES, KIND, PARAMETER_NAMES, interest_label
from pyrlt.reading import fields, labels
from pyrlt.reading.grid import Grid
from pyrlt.reading.numbers import Hint, is_missing, mark_among
from pyrlt.reading.recipe import Recipe
from pyrlt.reading.subject import Headings, Subject
from pyrlt.reading.table import HEADING, VALUE, Source, where
from pyrlt.settings.given import AnnuityColumn
from pyrlt.tables.given.reader import Contents
from pyrlt.tables.given.sheet import Sheet
from pyrlt.tables.given.subject import LIFE_TABLE

KEYS = ("scenario", "hypothesis", "region", "sex", "year", "cohort", "index", *KIND)
RATES = ("qx", "mx", "rate")
# Beside other figures than these, such a column is one more that is not compared.
_ONLY_BESIDE = {
    "cohort": {"gc"},
    "index": PARAMETER_NAMES,
    **{key: set(ANNUITIES.figures) for key in KIND},
}
_ROLES = {
    **{key: [{key}] for key in KEYS},
    **{key: LIFE_TABLE.roles[key] for key in ("region", "sex")},
    "scenario": [{"scenario"}, {"variant"}],
    "year": [{"year"}, *words.COLUMNS["year"], words.headings("date")],
    "cohort": words.COLUMNS["cohort"],
    "age": [*LIFE_TABLE.roles["age"], {"age start", "age from"}],
    "age_end": [{"age end", "age to"}],
    "indicator": [words.headings("measure"), {"parameter"}],
}
_OTHER_NAMES = {
    "population": words.headings("population"),
    "births": words.headings("births"),
    "deaths": words.headings("deaths"),
    "immigrants": words.headings("immigration"),
    "emigrants": words.headings("emigration"),
    "mx": words.headings("death_rates"),
    "rate": words.headings("fertility_rates"),
}
_IN_ANNUITIES = {words.heading(name): name for name in ANNUITIES.extras}
_IN_ANNUITIES |= {"period": "period_annuity", "cohort": "cohort_annuity"}
_NO_END = 125  # the age_end that some programs give an open group


def projection_contents(views: Collection[View], annuities: Mapping[str, AnnuityColumn]) -> Contents:
    """Describes the tables of these views. `annuities` has the kind of annuity under some headings."""
    quantities = dict.fromkeys(name for view in views for name in view.figures)
    names = {word: name for name, own in _OTHER_NAMES.items() for word in own}
    names |= {words.heading(name): name for name in quantities if name not in ANNUITIES.extras}
    kinds = {words.heading(heading): column for heading, column in annuities.items()}
    names |= {heading: f"{column.basis}_annuity" for heading, column in kinds.items()}

    def named(text: str) -> str | None:
        symbol = labels.quantity_in(text)
        return names.get(words.heading(text)) or (symbol if symbol in quantities else None)

    subject = Subject(
        _ROLES,
        ("value", *quantities),
        partial(_find_figures, names),
        is_published=True,
        quantity_named=named,
        fillable=(*KEYS, "age", "indicator"),
    )
    counts = {name for view in views if view.additive for name in view.quantities}
    counts |= {name for name, each in INDICATORS.items() if not each.decimals}
    counts |= {name for view in views if view.frame == "indicators" for name in view.extras}
    return Contents("figures of a projection", subject, partial(ProjectionSheet, counts=counts, kinds=kinds))


def _find_figures(names: dict[str, str], headings: Headings, recipe: Recipe) -> dict[str, list[int]]:
    """Returns the columns of each quantity that the recipe does not name, or else a column of values."""
    headings = {at: [*map(recipe.label, texts)] for at, texts in headings.items()}
    # Only beside a rate of interest are `period` and `cohort` no labels.
    of_annuities = "interest" in (*recipe.columns, *(words.heading(own[-1]) for own in headings.values()))
    names = _IN_ANNUITIES | names if of_annuities else names
    roles: dict[str, list[int]] = {}
    for at, texts in headings.items():
        found = [names.get(words.heading(text)) or names.get(labels.quantity_in(text) or "") for text in texts]
        if name := next(filter(None, reversed(found)), None):
            roles.setdefault(name, []).append(at)
    last = {at: words.heading(texts[-1]) for at, texts in headings.items()}
    is_long = {"indicator", "value"} <= set(last.values())
    if (is_long or not roles) and not set(recipe.columns) - set(_ROLES) and recipe.figures is None:
        values = [at for at, heading in last.items() if heading in words.ANY_COUNT - {"n"}]
        return {"value": values[:1]} if values else {}
    return {role: own for role, own in roles.items() if role not in recipe.columns}


def _year(label: str) -> str:
    return str(labels.bare_year(label) or fields.year(label))


def _date(label: str) -> str:
    year = fields.new_year(label)
    return f"{year - 1}-12-31" if str(year - 1) in label else f"{year}-01-01"


def _interest(label: str) -> str:
    rate = fields.number(label.removesuffix("%").strip().replace(",", "."))
    return interest_label(rate / 100 if label.endswith("%") else rate)


def _whole(label: str) -> str:
    return str(fields.whole(label))


_PARSERS = {
    "year": lambda label: _date(label) if _is_date(label) else _year(label),
    "cohort": _year,
    "hypothesis": str.lower,
    "interest": _interest,
    "timing": str.lower,
    "term": lambda label: "life" if label.lower() in ("life", "inf") else _whole(label),
    **dict.fromkeys(("index", "frequency", "deferment"), _whole),
}


def _is_date(label: str) -> bool:
    return not labels.bare_year(label) and fields.parses(fields.population_date, label)


class ProjectionSheet(Sheet):
    """A table of a projection. A year that is written as a date is given as 2031-01-01 or as 2030-12-31."""

    def __init__(
        self,
        grid: Grid,
        table: Source,
        recipe: Recipe,
        subject: Subject,
        counts: Collection[str],
        kinds: Mapping[str, AnnuityColumn],
    ) -> None:
        self._counts, self._kinds = counts, kinds
        if VALUE in table.cells and "indicator" not in (*table.cells, *recipe.fill):
            table = _with_named_quantity(table, grid)
        super().__init__(grid, table, recipe, subject)

    @property
    def _roles(self) -> set[str]:
        """The roles of labels, less those that none of this table's figures can have."""
        names = set(self._indicators(self.whole).values())
        return {role for role in self.subject.roles if role not in _ONLY_BESIDE or names & _ONLY_BESIDE[role]}

    def _in_our_words(self, role: str, text: str) -> str:
        label = super()._in_our_words(role, text)
        return _PARSERS[role](label) if label and role in _PARSERS else label

    def _scale_of(self, quantity: str) -> float:
        """Rates are given per hundred or thousand, and people in thousands, so the factor shows which it is for."""
        return self.scale if quantity in (RATES if self.scale < 1 else self._counts) else 1.0

    def rows(self, quantities: Collection[str]) -> pd.DataFrame | None:
        if not self.has_figures:
            return None
        source = self._kept()
        # A row with no figure at all, such as a footnote, need not have labels.
        source = source.rows(source.cells.index.isin(source.cells.index[~where(source.cells[VALUE], is_missing)]))
        indicator = self._labels(source, "indicator")
        small = [name for name in quantities if name not in self._counts and self._scale_of(name) == 1]
        mark = None if source.typed else mark_among(source.rows(np.isin(indicator, small)).texts(VALUE))
        present = set(indicator) - self._aside
        parts = [
            self._figures(source.rows(indicator == name), VALUE, name, Hint(mark, name in small))
            for name in quantities
            if name in present
        ]
        # A long table may have a further quantity in a column of its own.
        for name in () if source.across else [name for name in self.unread_texts if name in quantities]:
            parts.append(self._figures(source, name, name, Hint(mark, name in small)))
            self._used.add(name)
        return self._in_order(parts)

    def _keys(self, source: Source, quantity: str) -> pd.DataFrame:
        roles, none = self._roles, np.full(len(source.cells), "", dtype=object)
        keys = pd.DataFrame({key: self._labels(source, key) if key in roles else none for key in KEYS})
        if self._kinds and quantity in ANNUITIES.quantities and source.across:
            headings = source.parse(HEADING, lambda text: words.heading(text.split(" / ")[-1]), object)
            for heading, column in self._kinds.items():
                for key, label in column.model_dump(exclude={"basis"}, exclude_none=True).items():
                    keys.loc[headings == heading, key] = _PARSERS[key](str(label))
        first, last = self._ages(source).T if "age" in source.cells else np.full((2, len(keys)), fields.UNKNOWN)
        return keys.assign(first_age=first, last_age=last)

    def _age(self, source: Source, text: str) -> tuple[int, int]:
        is_total = fields.is_total(self.recipe.label(text, "age"))
        return (fields.UNKNOWN, fields.UNKNOWN) if is_total else super()._age(source, text)

    def _ages(self, source: Source) -> np.ndarray:
        """Returns the first and the last ages. An age_end is the next group's first age, or else the group's last."""
        ages = super()._ages(source)
        if "age_end" not in source.cells:
            return ages
        first, ends = ages[:, 0], source.parse("age_end", _end, int)
        is_closed = (ends != fields.OPEN) & (first != fields.UNKNOWN)
        is_next = (ends > first)[is_closed].all() and np.isin(ends[is_closed], first).any()
        last = np.where(is_closed, ends - is_next, np.where(first == fields.UNKNOWN, first, ends))
        for at in np.flatnonzero(last < first)[:1]:
            source.refuse(int(at), "age_end", "the group ends before it starts. Correct it.")
        return np.column_stack([first, last])

    def nothing_read(self, quantities: Collection[str]) -> InputError:
        if self.recipe.select and self.has_figures:
            return self._nothing_selected(quantities)
        if VALUE in self.source.cells and not self.has_figures:
            return Question(
                f"{self.source.name} does not say what its figures are. Give --fill indicator=population, or likewise "
                f"one of {', '.join(quantities)}.",
                fill={"indicator": "population"},
            )
        return InputError(
            f"{self.source.name} has nothing in common with the results; the header has {self.headings}. Name its "
            f"figures with --column population=NAME, or likewise as one of {listed(quantities, len(quantities))}."
        )


def _end(text: str) -> int:
    if text.lower().lstrip("+") in ("", "na", "inf", "infinity") or (age := fields.whole(text)) >= _NO_END:
        return fields.OPEN
    return age


def _with_named_quantity(table: Source, grid: Grid) -> Source:
    """Takes the quantity of unnamed figures from the titles, or else the sheet's or the file's name, if it has one."""
    for lines in (table.titles, [grid.sheet], [grid.file]):
        text = words.heading(" ".join(lines))
        found = [name for name, own in _OTHER_NAMES.items() if re.search(rf"\b{words.any_of(own)}\b", text)]
        if len(found) == 1:
            table.note("from-title", role="indicator", value=found[0])
            return replace(table, cells=table.cells.assign(indicator=pd.Categorical(found * len(table.cells))))
    return table
