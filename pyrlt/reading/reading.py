"""A command's way through the reader: each file is drafted and read, and leaves its recipe or its questions."""

import os
import re
import shlex
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from pyrlt.errors import InputError, Question
from pyrlt.reading import layouts, patterns, recipe_files
from pyrlt.reading.grid import Grid
from pyrlt.reading.guessing.drafting import drafts
from pyrlt.reading.panel import Panel, panels
from pyrlt.reading.reader import read
from pyrlt.reading.recipe import Recipe
from pyrlt.reading.subject import Subject
from pyrlt.reading.table import Source
from pyrlt.settings.section import merged

T = TypeVar("T")

_MOST_QUESTIONS = 12
_UNNAMED = Subject()


def tidy_table(grid: Grid, subject: Subject = _UNNAMED) -> Source:
    """Returns a table by the guesser's draft alone. With no subject, its columns keep their headings."""
    grid = grid.tidied(subject.is_published)
    *_, draft = drafts(grid, Recipe(), subject)
    return read(grid, draft.recipe, subject)[0]


class Reading:
    """The files that one command reads by one recipe. `given` is the file or the name of that, if it has one."""

    def __init__(self, options: Mapping[str, Any], given: Any = None, out: Any = None, recorded: Any = ()) -> None:
        lines, self._text = (dict(recorded), "") if given is None else recipe_files.load(given)
        self._given = Path(given) if given is not None and Path(given).is_file() else None
        self._out = None if out is None else Path(out)
        if self._given and isinstance(lines.get("codes"), str):
            lines["codes"] = str(self._given.parent / lines["codes"])
        own = Recipe.of({line: value for line, value in options.items() if value is not None})
        recipe = Recipe.of(lines, str(given or "given.recipe"))
        # An option counts for more than a part's own line, except that each part keeps its sheets.
        over = own.model_dump(exclude_defaults=True, exclude={"sheets"})
        parts = [merged(part, {line: over[line] for line in part if line in over}) for part in recipe.part]
        self.recipe = recipe.with_lines(**own.lines, part=parts)
        self._file = ""
        self._used: dict[str, list[tuple[str, Recipe]]] = {}  # each file's sheets, with the recipes that read them
        self._sheets: dict[str, list[str]] = {}  # all that each file has
        self._last: Panel | None = None
        self._questions: list[Question] = []

    def settled(self, file: str, attempt: Callable[[Recipe], T]) -> T:
        """Reads a file, or refuses it with all its questions and the grid as it was understood."""
        self._file, self._used[file], self._last = file, [], None
        try:
            return attempt(self.recipe)
        except InputError as error:
            first = error if isinstance(error, Question) else Question(str(error))
            if not first.lines and not self._last:
                raise
        refused = self._last
        self._questions = self._all_questions(first, attempt) or [first]
        if refused and self._last and self._last.grid.name != refused.grid.name:  # our answers led on to another sheet
            self._last = refused
        message = str(first)
        if len(self._questions) > 1:
            message = f"{Path(file).name or 'The data frame'} leaves {len(self._questions)} questions."
            message += "".join(f"\n{number}. {question}" for number, question in enumerate(self._questions, 1))
        raise Question(message + self._picture())

    def _all_questions(self, question: Question, attempt: Callable[[Recipe], object]) -> list[Question]:
        """Tries the likely answer to each question, so as to come to the next."""
        recipe, questions = self.recipe, list[Question]()
        while len(questions) < _MOST_QUESTIONS and str(question) not in map(str, questions):
            if (answered := recipe.with_lines(**question.lines)).lines == recipe.lines:
                break
            questions.append(question)
            if "sheets" in question.lines:  # the others would be about a sheet that the user may not want
                break
            recipe, self._used[self._file] = answered, []
            try:
                attempt(recipe)
            except Question as following:
                question = following
            except InputError:  # what follows from our own answer is no fault of the file's
                break
        return questions

    def tables(self, grid: Grid, recipe: Recipe, subject: Subject, sheets: list[str]) -> list[Source]:
        """Returns the tidy tables of one of a file's `sheets`, or of its only grid."""
        self._sheets[self._file] = sheets
        used = self._used[self._file]
        used.append((grid.sheet, recipe))
        for draft in drafts(grid, subject.checked(recipe), subject):
            self._last, recipe = draft, draft.recipe
            used[-1] = (grid.sheet, recipe)
        own = panels(grid, recipe, subject)
        marks = layouts.checked(own[0], layouts.marks(own))
        tables = read(grid, recipe, subject)
        marks |= layouts.checked(own[0], layouts.units(tables)) | layouts.dated_file(own[0])
        used[-1] = (grid.sheet, recipe.with_lines(expect=marks))
        return tables

    @property
    def last_recipe(self) -> Recipe:
        """The whole recipe by which the last tables were read."""
        return self._used[self._file][-1][1]

    def forget_last(self) -> None:
        """Keeps no recipe for the last sheet, which held no table after all."""
        self._used[self._file].pop()

    def _picture(self) -> str:
        with suppress(InputError):  # the recipe may name a header that is not there
            if self._last and self._last.grid.names is None:
                return f"\n\n{self._last.grid.name} was understood so:\n{layouts.picture(self._last)}"
        return ""

    @contextmanager
    def drafting(self) -> Iterator[None]:
        """Leaves a draft in the output folder if a file's reading is refused within the block."""
        try:
            yield
        except Question as error:
            questions = self._questions or [error]
            is_of_one_file = self._file and (self._questions or len(self._used) == 1)
            was_kept = any(part.expect for part in self.recipe.parts())
            if not self._out or not is_of_one_file or (was_kept and not questions[0].lines):
                raise
            path = self._write(self._file, self._draft(), questions, [])
            raise Question(
                f"{error}\n\nComplete the draft, and run this again with --recipe {shlex.quote(str(path))}"
            ) from None

    def _draft(self) -> dict[str, Any]:
        """Returns the user's lines, and the guesser's if all the sheets that it came to have one layout."""
        found = _by_layout(self._used[self._file], without=("sheets", "expect"))
        return merged(found[0][0] if len(found) == 1 and not self.recipe.part else {}, self.recipe.lines)

    def keep(self, alike_once: bool = False) -> tuple[Path, ...]:
        """Writes the recipe of each file that needed one; with `alike_once`, only of the first that needed it."""
        paths, written = list[Path](), set[str]()
        for file, used in self._used.items():
            if self._out and file and (used or self.recipe.lines):
                lines = self._kept(file)
                if not alike_once or str(lines) not in written:
                    written.add(str(lines))
                    paths.append(self._write(file, lines, [], paths))
        return tuple(paths)

    def _kept(self, file: str) -> dict[str, Any]:
        """Returns the lines that read a file: with a part for each layout, if it has several."""
        found = _by_layout(self._used[file], without=("sheets",))
        if not found:  # the file has a format of its own
            return self.recipe.lines
        parts = [_sheets_line(sheets, self._sheets[file]) | lines for lines, sheets in found]
        if len(parts) == 1:
            return parts[0] | ({"sheets": self.recipe.sheets} if self.recipe.sheets and not self.recipe.part else {})
        shared = {key: value for key, value in parts[0].items() if all(own.get(key) == value for own in parts)}
        return shared | {"part": [{key: own[key] for key in own if key not in shared} for own in parts]}

    def _write(self, file: str, lines: dict[str, Any], questions: list[Question], taken: list[Path]) -> Path:
        assert self._out
        if "codes" in lines:
            lines["codes"] = Path(os.path.relpath(lines["codes"], self._out)).as_posix()
        text = recipe_files.as_toml(lines, self._text, questions, self.recipe.lines)
        return recipe_files.write(self._out, file, text, self._given, taken)


def _by_layout(used: list[tuple[str, Recipe]], without: tuple[str, ...]) -> list[tuple[dict[str, Any], list[str]]]:
    """Returns each distinct set of lines, with the sheets that it read."""
    found: dict[str, tuple[dict[str, Any], list[str]]] = {}
    for sheet, recipe in used:
        lines = {line: value for line, value in recipe.lines.items() if line not in without}
        found.setdefault(str(lines), (lines, []))[1].append(sheet)
    return list(found.values())


def _sheets_line(sheets: list[str], among: list[str]) -> dict[str, list[str]]:
    """Names sheets so that next year's fit too, unless that would take in another of this file."""
    names = list(dict.fromkeys(re.sub("[0-9]{4}", "#", sheet) for sheet in sheets))
    fits_others = any(patterns.fits(name, sheet) for sheet in among if sheet not in sheets for name in names)
    return {"sheets": sheets if fits_others else names} if len(among) > 1 else {}
