"""Finds the rows of a header, and the column in which its figures start."""

from itertools import filterfalse, takewhile

from pyrlt.reading import fields, labels
from pyrlt.reading.guessing.headings import names_a_column, patterns_of
from pyrlt.reading.margins import find_header, is_unit_row
from pyrlt.reading.numbers import is_figure, is_missing
from pyrlt.reading.panel import ACROSS, Panel
from pyrlt.reading.subject import is_remark

_STUB_COLUMNS = 12  # the most columns of labels with unknown headings

Corner = tuple[int, int]  # a row of the header, and the first column of figures


class Header:
    """The search among the top rows of a range."""

    def __init__(self, panel: Panel) -> None:
        self.panel, self.recipe, self.subject, self.top = panel, panel.recipe, panel.subject, panel.top
        self.leftmost = min((next(at for at, cell in enumerate(row) if cell) for row in self.top.values()), default=0)

    def rows(self) -> list[int]:
        usual = list(self.top)[find_header(list(self.top.values())) :][:1]
        if not self.subject.is_published:
            return usual
        if self.subject.is_life_table:
            corner = self._by_ages(least=1) or self._by_figures() or self._by_labels()
        elif long := self._by_figures():
            return [long[0]]
        else:
            corner = self._by_labels() or self._by_ages(least=2)
        if not corner:
            return usual
        first, last = self._first_row(*corner), self._last_row(*corner)
        return [row for row in self.top if first <= row <= last]

    def has_figures(self) -> bool:
        """Says whether a life table's heading has numbers below it, which on a sheet of notes it has not."""
        if self.panel.grid.names is not None:
            return bool(self._by_figures())
        corner = (self.panel.header[-1], -1) if self.panel.header else self._by_ages(least=1) or self._by_figures()
        below = [cells for row, cells in self.top.items() if corner and row > corner[0]]
        return any((corner and is_figure(cells[corner[1]])) or sum(map(_is_of_a_row, cells)) > 1 for cells in below)

    def first_figures(self) -> int:
        """Returns where the figures start under a header that is known."""
        rows = [self.panel.row(row) for row in self.panel.header]
        starts = [start for cells in rows if (start := self._labels_from(cells)) is not None]
        beside_ages = self._by_ages(least=1 if self.subject.is_life_table else 2)
        if not starts and not beside_ages and [ACROSS] in self.recipe.columns.values() and rows:
            # The user has said that the headings are labels, so the figures follow the last column that is named.
            named = [at for at, cell in enumerate(rows[-1]) if self._names_a_column(cell)]
            return max([self.leftmost, *self.panel.label_columns, *named]) + 1
        return min(starts, default=beside_ages[1] if beside_ages else len(self.panel.grid.cells.columns))

    def _names_a_column(self, cell: str) -> bool:
        return names_a_column(cell, self.recipe, self.subject)

    def _names(self, cell: str, *roles: str) -> bool:
        named = [name for role in roles for name in self.recipe.columns.get(role, ())]
        is_named = labels.heading_key(cell) in map(labels.heading_key, named)
        return is_named or self.subject.role_of(self.recipe.label(cell)) in roles

    def _names_the_ages(self, cell: str) -> bool:
        return self._names(cell, "age", "age_reached")

    def _is_cut_title(self, row: int) -> bool:
        """Says whether a row above a life table's header is a title that its commas have cut into a few cells."""
        texts = list(filter(None, self.top[row]))
        if not self.subject.is_life_table or self.panel.grid.separator != "," or self.top[row][: len(texts)] != texts:
            return False
        below = takewhile(lambda own: not any(map(_is_fraction, own)), (self.top[at] for at in self.top if at > row))
        headers = (own for own in below if any(map(self._names_a_column, filterfalse(is_missing, own))))
        widths = (sum(map(bool, own)) for own in headers)
        is_short = any(len(texts) < each or len(texts) == each == 2 for each in widths)
        return is_short and not any(map(self._names_a_column, texts))

    def _is_mark(self, row: int, at: int) -> bool:
        """Says whether an x stands for a figure: beside the labels of a row, and under a figure or a full header."""
        cells = self.top[row]
        texts = [*filterfalse(is_missing, cells)]
        is_header = any(self._names_a_column(cell) or labels.quantity_named(cell) for cell in texts)
        if not is_missing(cells[at]) or at == self.leftmost or is_header:
            return False
        above = (own for each, own in self.top.items() if each < row and own[at])
        return any(_is_fraction(own[at]) or sum(map(bool, own)) >= sum(map(bool, cells)) for own in above)

    def _role_of(self, cells: list[str]) -> str | None:
        return labels.role_by_labels(self.recipe.label(cell) for cell in cells)

    def _by_figures(self) -> Corner | None:
        """Looks for a heading that names the figures, such as Deaths or e0."""
        assert self.subject.find_figures
        named = [
            name for role, names in self.recipe.columns.items() if role not in self.subject.roles for name in names
        ]
        for row, cells in self.top.items():
            headings = {at: [cell] for at, cell in enumerate(cells) if cell}
            found = [at for name in named for at in self.panel.find(name, headings) if not name.startswith("column ")]
            found = found or [at for own in self.subject.find_figures(headings, self.recipe).values() for at in own]
            below = [own[min(found) :] for _, own in self.top.items() if found and not any(own[: min(found)])]
            # Over labels, such a heading only spans the columns.
            spans = found and any(map(self._role_of, below if min(found) > self.leftmost else []))
            if found and len(headings) > 1 and not spans and not self._is_cut_title(row):
                return row, min(found)
        return None

    def _by_ages(self, least: int) -> Corner | None:
        """Looks for the heading of the ages, with so many other headings to its right."""
        for row, cells in self.top.items():
            # Among figures or regions, an X is a region's code and no heading.
            if any(map(self._names_the_ages, filter(None, cells))) and not any(map(_is_fraction, cells)):
                age = next(at for at, cell in enumerate(cells) if cell and self._names_the_ages(cell))
                if cells[age] == "X" and any(self._names(own[age], "region") for own in self.top.values()):
                    continue
                if self._is_mark(row, age):
                    continue
                others = [at for at, cell in enumerate(cells) if cell and not self._names_a_column(cell)]
                if len(others := [at for at in others if at > age] or others) >= least:
                    return row, others[0]
                if self.subject.is_life_table and row + 1 in self.top:
                    return row, age + 1
        return None

    def _by_labels(self) -> Corner | None:
        """Looks for years, sexes or ages across the columns."""
        statement = None
        for row, cells in self.top.items():
            start = self._labels_from(cells)
            if start is not None and self._is_cut_title(row):
                continue
            # Counts such as 1998 and 2031 look like years, but no header has an age to its left.
            if start is not None and not any(map(_is_of_a_row, cells[:start])):
                names = [self.subject.role_of(cell) for cell in cells if cell]
                if len(names) > 2 or names[0] != self.subject.role(self._role_of(cells[start:]) or ""):
                    return row, start
                statement = statement or (row, start)  # such as 'Sex,Men', which is a title if a header follows
            elif start is not None or sum(map(is_figure, cells)) > 1:
                break
        return (self._by_ages(least=2) or statement) if statement else None

    def _labels_from(self, cells: list[str]) -> int | None:
        """Returns the column from which a row has nothing but labels of one kind, and the names of columns."""
        others = [at for at, cell in enumerate(cells) if cell and not (self._names_a_column(cell) or is_remark(cell))]
        has_ages = any(map(self._names_the_ages, filter(None, cells)))
        for number, at in enumerate(others[:_STUB_COLUMNS]):
            texts = [cells[each] for each in others[number:]]
            if at > self.leftmost or has_ages:
                # After a heading that is not known, bare ages may have lost their first.
                follows_labels = at - 1 == self.leftmost or (cells[at - 1] and at - 1 not in others)
                if self._role_of(texts) or (follows_labels and labels.are_adult_ages(texts)):
                    return at
                own = patterns_of(texts, ACROSS, self.recipe, self.subject) if has_ages or len(set(texts)) > 1 else []
                if own and "*" not in own:
                    return at
        return None

    def _first_row(self, row: int, start: int) -> int:
        for above in sorted((each for each in self.top if each < row), reverse=True):
            cells = self.top[above]
            stub, across = list(filter(None, cells[:start])), set(filter(None, cells[start:]))
            is_next = above == row - 1 and ": " not in self.panel.line(cells)
            # Commas cut a title into cells.
            is_title = any(" " in cell and not self._names_a_column(cell) for cell in stub)
            is_title &= self.panel.grid.separator == "," or above < row - 1
            names_something = is_next and any(map(self._names_a_column, [*stub, *across]))
            if is_title or not (len(across) > 1 or (names_something and all(map(self._names_a_column, stub)))):
                break
            row = above
        return row

    def _last_row(self, first: int, start: int) -> int:
        is_stub = [at < start or self._names_a_column(cell) for at, cell in enumerate(self.top[first])]
        last, is_life_table = first, self.subject.is_life_table
        for row, cells in [(row, cells) for row, cells in self.top.items() if row > first]:
            stub, across = (
                [cell for cell, own in zip(cells, is_stub, strict=True) if cell and own == side]
                for side in (True, False)
            )
            if is_unit_row(cells) and not any(map(labels.quantity_in, cells)):
                last = row if is_life_table and last > first else last
                continue
            has_names = any(map(self._names_a_column, stub)) and not any(map(labels.role_of_label, stub))
            has_figures = any(is_figure(cell) or self.recipe.label(cell) in ("missing", "zero") for cell in across)
            # Printed tables number their columns.
            is_numbering = (
                is_life_table and across[1:] and stub + across == [*map(str, range(1, len(stub + across) + 1))]
            )
            is_bare = not any(is_stub) and all(map(_is_fraction, across))  # a region's own file may be only e0 and e65
            is_labelling = not is_bare and (not stub or (has_names and self._role_of(across)))
            if not is_numbering and (any(map(_is_of_a_row, stub)) or (has_figures and not is_labelling)):
                break
            if has_names or any(not is_missing(cell) and any(map(str.isalnum, cell)) for cell in across):
                last = row
        return last


def _is_of_a_row(cell: str) -> bool:
    return is_figure(cell) or fields.parses(fields.age_range, cell)


def _is_fraction(cell: str) -> bool:
    return is_figure(cell) and not cell.isdigit() and not labels.period_named(cell)
