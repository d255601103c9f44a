"""Finding the files to import, and giving each to the reader of its format."""

import json
import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath

from pyrlt.errors import InputError, Question, listed
from pyrlt.importing.cube import Cube
from pyrlt.importing.figures import Log
from pyrlt.importing.formats import countries, eurostat, hmd, ine, json_stat, pc_axis, pordata, sdmx, table
from pyrlt.importing.stored import Stored
from pyrlt.options import PathLike
from pyrlt.reading.files.content import open_archive, parsing, read_bytes, unpacked
from pyrlt.reading.files.encoding import Text, as_utf8
from pyrlt.reading.files.opening import FRAME_READERS, read_grid, sheets_named
from pyrlt.reading.files.text import text_grid
from pyrlt.reading.files.workbook import WORKBOOKS, Workbook
from pyrlt.reading.grid import Grid
from pyrlt.reading.reading import Reading
from pyrlt.reading.recipe import Recipe
from pyrlt.settings.input import Input

_DOCUMENTS = (".md", ".pdf", ".html", ".htm", ".doc", ".docx", ".toml", ".png")

Maker = Callable[[Recipe], Iterable[Cube]]  # of one file's cubes, by a recipe


def readers(files: Iterable[PathLike], reading: Reading, stored: Stored, log: Log) -> Iterator[tuple[str, Maker]]:
    """Yields the name of each file that holds counts, and what makes its cubes."""
    from_hmd, plain_texts, recipe = list[hmd.File](), [], reading.recipe
    for name, path in _paths(files):
        suffix = path.suffix.lower()
        if suffix in _DOCUMENTS:
            log.left_out("document", file=name)
        elif suffix in WORKBOOKS:
            yield name, partial(_from_workbook, name, Workbook(path), reading, log)
        elif suffix in FRAME_READERS:
            grid = replace(read_grid(path, Input(encoding=recipe.encoding)), name=name)
            yield name, partial(_from_grid, grid.tidied(is_published=True), reading)
        else:
            for member, content in _contents(name, path, log):
                text = as_utf8(member, content, recipe.encoding or pc_axis.codepage(content), "--encoding")
                if text.guessed_word is not None:
                    log.read("encoding", file=member, word=text.guessed_word)
                if found := _of_database(member, _composed(text), recipe):
                    from_hmd.append(found)
                elif member.lower().endswith(".txt"):
                    plain_texts.append((member, text))
                else:
                    yield member, _from_text(member, text, reading)
    if not recipe.codes and "region" not in recipe.fill:
        from_hmd = countries.with_one_name(from_hmd, stored, recipe, log)
    for file in hmd.best(from_hmd, stored.counts, log):
        yield file.name, partial(hmd.read, file, log)
    for name, text in plain_texts:
        if from_hmd:  # its downloads hold notes and raw inputs too
            log.warn("not-read", file=name)
        else:
            yield name, _from_text(name, text, reading)


def _of_database(name: str, text: str, recipe: Recipe) -> hmd.File | None:
    """Recognises the Human Fertility and Mortality Databases. With --column value, the first is a table like any."""
    return (None if "value" in recipe.columns else hmd.of_fertility(name, text)) or hmd.of_mortality(name, text)


def _from_text(name: str, encoded: Text, reading: Reading) -> Maker:
    text = _composed(encoded)
    start = text.lstrip()[:20]
    if not start:
        raise InputError(f"{name} is empty. Download it again.")
    if re.match(r"<[!?a-zA-Z]", start):
        raise InputError(f"{name} is a web page or XML, perhaps a request to log in. Download the data as CSV or text.")
    if start[0] in "{[":
        return lambda _: _from_json(name, text)
    if pc_axis.recognise(text):
        return lambda _: [pc_axis.read(name, text)]
    return partial(_from_grid, text_grid(name, encoded).tidied(is_published=True), reading)


def _from_json(name: str, text: str) -> list[Cube]:
    try:
        document = json.loads(text, strict=False)  # some offices leave line breaks in their notes
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not whole JSON ({error}). Download it again.") from None
    return [ine.from_json(name, reply) for reply in ine.replies(document)] or [json_stat.read(name, document)]


def _composed(text: Text) -> str:
    return unicodedata.normalize("NFC", text.content.decode())  # a name may become a code


def _from_workbook(name: str, book: Workbook, reading: Reading, log: Log, recipe: Recipe) -> Iterator[Cube]:
    tables = book.sheets_with_tables() or book.sheets_with_tables(2) or book.sheets
    codes = book.read(pordata.CODES_SHEET, Input()) if pordata.CODES_SHEET in tables else None
    unread = [sheet for sheet in tables if sheet != pordata.CODES_SHEET]
    for part in recipe.parts():
        sheets = [pordata.SHEET] if pordata.SHEET in book.sheets and not part.sheets else tables
        if part.sheets:
            sheets = [sheet for own in part.sheets for sheet in sheets_named(book.sheets, [own]) or [own]]
        elif len(sheets) != 1:
            raise Question(f"{name} has several sheets ({listed(sheets, 12)}). Give --sheet NAME.", sheets=sheets[:1])
        for sheet in dict.fromkeys(sheets):
            grid = book.read(sheet, Input()).tidied(is_published=True)
            grid = grid if sheets[1:] or recipe.part else replace(grid, name=name)
            yield from _from_grid(grid, reading, part, tables, codes)
        unread = [sheet for sheet in unread if sheet not in sheets]
    if unread:
        log.left_out("sheets", file=name, sheets=unread)


def _from_grid(
    grid: Grid, reading: Reading, recipe: Recipe, sheets: Sequence[str] = (), codes: Grid | None = None
) -> Iterator[Cube]:
    for part in recipe.parts():
        if part.header is None and (cube := eurostat.read(grid, part) or ine.from_grid(grid, part)):
            cubes = [cube]
        else:
            tables = reading.tables(grid, part, table.counts_in(grid.name), list(sheets))
            cubes = [pordata.adapt(table.as_cube(own, part), codes) for own in tables]
        for cube in cubes:
            cube.recipe = part
            yield sdmx.adapt(cube)


def _paths(files: Iterable[PathLike]) -> list[tuple[str, Path]]:
    """Returns each file once, with its name for messages."""
    paths: dict[Path, Path] = {}
    for file in files:
        if not isinstance(file, str | os.PathLike):
            raise InputError(f"Cannot import a {type(file).__name__}. Give the paths of files or folders.")
        path = Path(file)
        if not path.exists():
            raise InputError(f"{path} does not exist. Check the path.")
        if (path / "STATS").is_dir():  # a country of the Human Mortality Database
            path = path / "STATS"
        inside = [inner for inner in sorted(path.glob("[!.~]*")) if inner.is_file()] if path.is_dir() else [path]
        paths |= {inner.resolve(): inner for inner in inside}
    names = [path.name for path in paths.values()]
    return [(path.name if names.count(path.name) == 1 else str(path), path) for path in paths.values()]


def _contents(name: str, path: Path, log: Log) -> Iterator[tuple[str, bytes]]:
    content = read_bytes(path)
    if path.suffix.lower() != ".zip":
        yield name, unpacked(name, content)
        return
    with parsing(name, "a zip archive"):
        archive = open_archive(name, content)
    for member in (member for member in archive.infolist() if not member.is_dir()):
        inner = PurePosixPath(member.filename)
        if inner.name.startswith(".") or inner.suffix.lower() in _DOCUMENTS or "InputDB" in inner.parts:
            log.left_out("archive", file=name)
            continue
        with parsing(name, "a zip archive"), archive.open(member) as stream:
            content = stream.read(member.file_size)
        yield f"{name}/{member.filename}", content
