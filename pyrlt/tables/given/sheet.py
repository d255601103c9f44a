"""One tidy table of a life table's figures as long rows."""

import unicodedata
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from pyrlt.data.death_rates import names_quotients
from pyrlt.data.records import age_group
from pyrlt.errors import InputError, Question, listed, quoted, suggest
from pyrlt.reading import fields, labels
from pyrlt.reading.grid import Grid
from pyrlt.reading.labels import heading_key
from pyrlt.reading.numbers import Hint, holds_figures, is_missing, mark_among
from pyrlt.reading.patterns import is_selected
from pyrlt.reading.recipe import Recipe
from pyrlt.reading.subject import Subject
from pyrlt.reading.table import HEADING, VALUE, Source, where
from pyrlt.settings.given import BY_TABLE, KEYS, QUANTITIES

_SCALED = ("qx", "mx")
_COUNTS = ("lx", "dx", "Lx", "Tx")


def _holds_death_rates(table: Source) -> bool:
    """Says whether a table has the layout of an input folder's death_rates. Elsewhere, a rate is as often a q."""
    is_laid_out = {"sex", "period", "age"} <= set(table.places) - set(table.across)
    is_rate = is_laid_out and HEADING in table.cells and [*map(heading_key, table.texts(HEADING))] == ["rate"]
    return is_rate and not any(map(names_quotients, (*table.titles, *table.footnotes, table.name.replace("_", " "))))


class Sheet:
    """The figures of one table that its recipe selects."""

    def __init__(self, grid: Grid, table: Source, recipe: Recipe, subject: Subject) -> None:
        self.subject, self._known = subject, [name for name in subject.quantities if name not in (VALUE, "LX")]
        self.grid, self.recipe, self.scale = grid, recipe, recipe.scale or 1.0
        self.filled = [role for role in recipe.fill if role not in table.cells or not any(table.texts(role))]
        filled = {role: pd.Categorical([recipe.fill[role]] * len(table.cells)) for role in self.filled}
        if "indicator" not in (*table.cells, *filled) and _holds_death_rates(table):
            filled["indicator"] = pd.Categorical(["mx"] * len(table.cells))
            table.note("death-rates")
        self.whole = table = replace(table, cells=table.cells.assign(**filled))
        self.has_figures = VALUE in table.cells and "indicator" in table.cells
        self._headings = table.texts(HEADING) if table.across else []  # of the columns of figures
        self._used: set[str] = set()  # the columns with no role that select rows, or are read by their own name
        self._aside: set[str] = set()  # columns, headings and indicators
        kept = np.ones(len(table.cells), dtype=bool)
        for is_wanted, choices in ((True, recipe.select), (False, recipe.exclude)):
            for name, wanted in choices.items():
                kept &= self._matches(name, wanted) == is_wanted
        self.source = table.rows(kept)

    @property
    def _roles(self) -> Collection[str]:
        return self.subject.roles

    def _scale_of(self, quantity: str) -> float:
        return self.scale if quantity in _SCALED else 1.0

    def _matches(self, name: str, wanted: list[str]) -> np.ndarray:
        table, key = self.whole, heading_key(self.subject.role(name))
        names = {own: (own, table.headers.get(own, ""), table.places.get(own, "")) for own in table.cells}
        column = next((own for own in names if key in map(heading_key, names[own])), None)
        if column is None and self.subject.role(name) in ("region", "sex", self.subject.time):
            return np.zeros(len(table.cells), dtype=bool)
        if column is None:
            known = list(table.headers.values())
            raise InputError(
                f"{table.header}: --select {name} names no column; the header has {listed(known, 12)}."
                f"{suggest(name, known)} Correct the name."
            )
        self._used.add(column)

        def spellings(text: str) -> Iterator[str]:
            yield from (text, self.recipe.label(text, column))
            with suppress(ValueError):  # an unknown label matters only in a row that is read
                yield self._in_our_words(column, text)

        return where(table.cells[column], lambda text: is_selected([*spellings(text)], wanted))

    def _in_our_words(self, role: str, text: str) -> str:
        label, table = self.recipe.label(text, role), self.whole
        if role == "indicator":
            return self.subject.quantity_named(label) or labels.quantity_in(label) or label
        if not label and role in table.across:
            if len(self.recipe.header or ()) > 1:
                raise ValueError(f"no {role} stands above this column, as it does above others. Write it there.")
            return ""
        if role == "sex":
            others = [self.recipe.label(each, role) for each in table.texts(role)]
            if (sex := labels.sex(label, others, table.headers.get(role, ""), table.settings.m_means)) == "unknown":
                raise ValueError(f"a life table has no sex '{text}'. Leave it out with --select.")
            return sex
        if not label:
            raise ValueError(f"the cell is empty. Write the {role}.")
        return (role == "period" and labels.period_named(label)) or fields.code(unicodedata.normalize("NFC", label))

    def _labels(self, source: Source, role: str) -> np.ndarray:
        if role not in self.whole.cells or not any(self.whole.texts(role)):
            return np.full(len(source.cells), "", dtype=object)
        try:
            label = self._in_our_words(role, self.recipe.fill[role]) if role in self.filled else None
            if role == "indicator" and label not in (None, *self._known):
                raise ValueError(f"that is no quantity. Give one of {', '.join(self._known)}.")
        except ValueError as problem:
            raise InputError(f"--fill {role}={self.recipe.fill[role]}: {problem}") from None
        return source.parse(role, partial(self._in_our_words, role), object, asking={"sex": "total"}.get(role))

    def _indicators(self, source: Source) -> dict[str, str]:
        texts = source.texts("indicator") if self.has_figures else []
        return {text: self._in_our_words("indicator", text) for text in texts if text}

    @property
    def unread_texts(self) -> dict[str, list[str]]:
        """The distinct texts of each headed column that has no role, and of each column of figures with no quantity."""
        table, read = self.whole, {*self._roles, *self.whole.across, *self._used, *self._aside}
        headed = [name for name, place in table.places.items() if table.headers[name] != place]
        texts = {name: table.texts(name) for name in headed if name not in read}
        for heading in self._headings if self.has_figures and "" in table.texts("indicator") else ():
            own = table.rows(where(table.cells[HEADING], heading.__eq__))
            if own.texts("indicator") == [""] and heading not in read:
                texts[heading] = own.texts(VALUE)
        return texts

    def unread(self, only_figures: bool) -> list[str]:
        """Returns the columns that have no role, and the indicators that are no quantity of ours."""
        indicators = self._indicators(self.source if only_figures else self.whole).items()
        columns = [name for name, texts in self.unread_texts.items() if not only_figures or holds_figures(texts)]
        return columns + [text for text, name in indicators if name not in (*self._known, *self._aside)]

    def set_aside(self, name: str) -> bool:
        """Leaves unread the figures with this heading or of this quantity, and says whether there are any."""
        table = self.whole
        if name in self.unread_texts and name in self._indicators(table).values():
            self._used.add(name)  # the column qx is meant, where --column has named another for that quantity
            return True
        spellings = {ours: [text, ours] for text, ours in self._indicators(table).items()}
        spellings |= {own: [own, table.headers[own]] for own in table.places if own not in self._roles}
        spellings |= {own: [own, *own.split(" / ")] for own in self._headings}
        found = {key for key, texts in spellings.items() if heading_key(name) in map(heading_key, texts)}
        found = {key for key in found if name in spellings[key]} or found  # a file may have both px_ and Px
        self._aside |= found
        return bool(found)

    def rows(self, quantities: Collection[str]) -> pd.DataFrame | None:
        """Returns the figures of these quantities, under the names of `GivenTables.rows`."""
        if not self.has_figures:
            return None
        source = self._kept()
        indicator = self._labels(source, "indicator")
        if "ex" not in quantities and not where(source.cells[VALUE], is_missing)[np.isin(indicator, _SCALED)].all():
            quantities = [name for name in quantities if name != "lx"]  # so that odd survivors do no harm beside rates
        if "ex" not in quantities and "ex" in indicator and not np.isin(indicator, ["ax", "mx"]).any():
            # Those who reach an open group live its life expectancy in it.
            of_ex = np.flatnonzero(indicator == "ex")
            indicator[of_ex[self._ages(source.rows(indicator == "ex"))[:, 1] == fields.OPEN]] = "ax"
        if "LX" in indicator and {"lx", "Lx"} & set(quantities):
            raise Question(
                f"{source.header}: 'LX' may be lx or Lx. Give --column lx=LX, or --label LX=Lx.", labels={"LX": "lx"}
            )
        small = set(QUANTITIES) - {*_COUNTS, *(_SCALED if self.scale < 1 else ())}
        mark = None if source.typed else mark_among(source.rows(np.isin(indicator, list(small))).texts(VALUE))
        wanted = [name for name in quantities if name not in self._aside]
        parts = [
            self._figures(source.rows(indicator == name), VALUE, name, Hint(mark, name in small))
            for name in wanted
            if name in indicator
        ]
        for name in wanted if parts and set(source.across) & set(self._roles) == {"indicator"} else ():
            if name not in QUANTITIES and holds_figures(self.unread_texts.get(name, [])):  # such as deaths
                parts.append(self._figures(source.rows(~source.cells.index.duplicated()), name, name, Hint(mark)))
                self._used.add(name)
        return self._in_order(parts)

    def _kept(self) -> Source:
        """Returns the figures less the columns that are set aside."""
        source = self.source
        return source.rows(~where(source.cells[HEADING], self._aside.__contains__)) if source.across else source

    def _in_order(self, parts: list[pd.DataFrame]) -> pd.DataFrame | None:
        if not parts:
            return None
        rows = pd.concat(parts, ignore_index=True)
        order = {heading: at for at, heading in enumerate(self._headings)}
        return rows.sort_values("column", key=lambda own: own.map(order), kind="stable", ignore_index=True)

    def _figures(self, source: Source, column: str, quantity: str, hint: Hint) -> pd.DataFrame:
        def number(text: str) -> float:
            is_endless = quantity == "ax" and text.lower() in ("inf", "infinity")
            return np.inf if is_endless else np.nan if is_missing(text) else fields.number(text)

        value, scale = source.numbers(column, number, hint), self._scale_of(quantity)
        text = np.where(np.isfinite(value), source.parse(column, source.digits(column, hint), object), "")
        keys = self._keys(source, quantity)
        self._ask_about_headings(source, keys)
        heading = source.parse(HEADING, str, object) if source.across and column == VALUE else source.headers[column]
        figures = {"quantity": quantity, "value": value * scale, "text": text, "scale": scale}
        place = {"table": source.name, "row": source.cells.index, "column": heading}
        sheet = "" if self.grid.names else source.sheet  # the name of a data frame is only a variable's
        return keys.assign(**figures, **place, sheet=sheet, age_column=source.headers.get("age", ""))

    def _keys(self, source: Source, quantity: str) -> pd.DataFrame:
        is_whole = quantity in BY_TABLE or (quantity not in QUANTITIES and "age" not in source.cells)
        first, last = np.full((2, len(source.cells)), fields.UNKNOWN) if is_whole else self._ages(source).T
        return pd.DataFrame(
            {role: self._labels(source, role) for role in KEYS} | {"first_age": first, "last_age": last}
        )

    def _ask_about_headings(self, source: Source, keys: pd.DataFrame) -> None:
        """Asks what a row of the header means, if nothing else tells its columns apart."""
        unknown = [name for name in source.across if name not in (*self._roles, HEADING)]
        for name in unknown if keys.assign(row=source.cells.index).duplicated().any() else ():
            if len(texts := source.texts(name)) > 1:
                place = source.places[name]
                raise Question(
                    f"{source.header}: the headings {listed(map(repr, texts))} are not known as sexes or periods. Say "
                    f"what each is, as in --label {quoted(f'{texts[0]}=male')}; "
                    f"or give --column {quoted(f'region={place}')}.",
                    columns={"region": place},
                )

    def _ages(self, source: Source) -> np.ndarray:
        if "age" not in source.cells:
            raise InputError(
                f"{source.header}: the column 'age' is missing; the header has {self.headings}. "
                "Add it, or name it with --column age=NAME."
            )
        return source.parse("age", partial(self._age, source), int, asking="0")

    def _age(self, source: Source, text: str) -> tuple[int, int]:
        first, last = age_group(source, self.recipe.label(text, "age"))
        if first == fields.UNKNOWN:
            raise ValueError(f"a life table has no age '{text}'. Remove the row.")
        return first, last

    def nothing_read(self, quantities: Collection[str]) -> InputError:
        """Returns the refusal of a table in which none of these quantities was found."""
        quantities, source = [name for name in quantities if name in QUANTITIES], self.source
        if self.recipe.select and self.has_figures:
            return self._nothing_selected(quantities)
        is_crossed = {"sex", "period", "age", "region"} & set(source.across)
        if not self.has_figures and (is_crossed or self.recipe.columns.get("value")):
            if "age" not in source.cells and "e0" in quantities:
                return Question(
                    f"{source.name} does not say what its figures are, and has no ages. Give --fill indicator=e0 for "
                    "life expectancies at birth, or --fill indicator=e65 for those at 65.",
                    fill={"indicator": "e0"},
                )
            return Question(
                f"{source.name} does not say what its figures are. Give --fill indicator=qx for probabilities of "
                "dying, or --fill indicator=mx for central death rates. The choice changes the result, so ask its "
                "source.",
                fill={"indicator": "qx"},
            )
        return InputError(
            f"{source.header}: the column '{quantities[0]}' is missing; the header has {self.headings}. Name it with "
            f"--column {quantities[0]}=NAME if it holds probabilities of dying, or likewise as one of "
            f"{listed(quantities)}."
        )

    def _nothing_selected(self, quantities: Collection[str]) -> InputError:
        options = " ".join(f"--select {name}={value}" for name, own in self.recipe.select.items() for value in own)
        return InputError(
            f"{self.source.name}: {options} leaves none of {listed(quantities)}. Select labels that the file has."
        )

    @property
    def headings(self) -> str:
        table = self.whole
        down = [table.headers[name] for name in table.places if name not in table.across]
        lone = [table.headers[VALUE]] if VALUE in table.cells else []
        return listed([*down, *(self._headings or lone)], 12)
