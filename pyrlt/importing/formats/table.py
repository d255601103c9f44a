"""Any other table, as the reader makes it of a sheet or a text file."""

import re
from dataclasses import replace
from functools import partial

from pyrlt.errors import Question, listed, quoted
from pyrlt.importing import meaning
from pyrlt.importing.cube import Cube
from pyrlt.importing.dimensions import DOWNLOAD, role_of
from pyrlt.importing.formats.values import figures
from pyrlt.languages import words
from pyrlt.languages.words import plain
from pyrlt.reading import qualifiers
from pyrlt.reading.guessing.headings import names_a_column, patterns_of
from pyrlt.reading.labels import heading_key
from pyrlt.reading.numbers import holds_figures, is_figure
from pyrlt.reading.patterns import fits, names_in
from pyrlt.reading.recipe import Recipe
from pyrlt.reading.subject import Headings, Subject, is_remark
from pyrlt.reading.table import HEADING, VALUE, Source, all_as_labels

_VALUE = re.compile(rf"([0-9]+\. )?({words.any_label('count')}|obs.value)")
_FLAG = re.compile(rf"([0-9]+\. )?{words.any_label('flag')}")


def counts_in(file: str) -> Subject:
    return replace(DOWNLOAD, find_figures=partial(_value_column, file))


def _names_counts(heading: str) -> bool:
    return bool(_VALUE.fullmatch(plain(heading)) or meaning.subject(heading))


def _value_column(file: str, headings: Headings, recipe: Recipe) -> dict[str, list[int]]:
    """Returns the column of counts, if these headings are those of a long table."""
    header = {at: recipe.label(texts[-1]) for at, texts in headings.items()}
    roles = {role_of(name) for name in header.values()}
    named = [at for at, texts in headings.items() if names_a_column(texts[-1], recipe, DOWNLOAD)]
    if VALUE in recipe.columns or not (
        roles & {"year", "age", "age_reached"} or any(not role_of(header[at]) for at in named)
    ):
        return {}
    others = [name for at, name in header.items() if at not in named and not is_remark(name)]
    if (facts := names_in(patterns_of(others, "rest", recipe, DOWNLOAD))) and not roles & set(facts):
        return {}  # as in 'Deaths 2021'
    found = [at for at, name in header.items() if _names_counts(name)]
    found = found or [at for at, name in header.items() if _names_counts(qualifiers.without_brackets(name))]
    name = headings[found[0]][-1] if found else ""
    option = f"--column {quoted(f'value={name}')}"
    if found and not _names_counts(header[found[0]]) and (bracket := qualifiers.open_bracket(header[found[0]])):
        problem = f"'{bracket}' may change what the column '{name}' counts. If these are the counts that you want, give"
        raise Question(f"{file}: {problem} {option}.", columns={VALUE: name})
    if len(found) > 1:
        problem = f"'{name}' and '{header[found[1]]}' both hold counts. Import one at a time, with"
        raise Question(f"{file}: {problem} {option}.", columns={VALUE: name})
    if not found and "region" in roles and "Periodo" in header.values():  # INE of Spain
        found = [at for at, name in header.items() if name == "Total"]
    return {VALUE: found[:1]} if found else {}


def as_cube(table: Source, recipe: Recipe) -> Cube:
    """Returns a tidy table as a cube. `recipe` is the whole one that it was read by."""
    if VALUE not in table.cells or VALUE in table.places:
        others = {name: place for name, place in table.places.items() if name not in DOWNLOAD.roles}
        likely = [place for name, place in others.items() if holds_figures(table.texts(name))]
        raise Question(
            f"{table.name}: no counts by age, sex and year were found in it. Its headings are "
            f"{listed(map(repr, table.headers.values()), 12)}. If it has a column of such counts, give --column "
            "value=NAME; if they stand in several columns, give the lines 'header' and 'figures' in a recipe.",
            **({"figures": likely} if likely[1:] else {"columns": {VALUE: likely}} if likely else {}),
        )
    values, flags = figures(table, recipe)
    asked = {heading_key(name) for name in (*recipe.select, *recipe.exclude, *recipe.sum)} - set(DOWNLOAD.roles)
    titles, kept = list(table.titles), []
    for name, place in table.places.items():
        heading, texts = table.headers[name], table.texts(name)
        is_free = name not in DOWNLOAD.roles and not asked & {heading_key(heading), heading_key(place)}
        if (
            name == HEADING
            or not any(texts)
            or (is_free and any(fits(own, text) for own in recipe.ignore for text in (heading, place)))
        ):
            continue
        if is_free and _FLAG.fullmatch(plain(heading)):
            flags = table.parse(name, str, object)
        elif is_free and name in table.across and len(texts) == 1 and _is_title(texts[0]):
            titles.append(texts[0])
        elif not (is_free and meaning.subject(heading) and any(map(is_figure, texts))):  # the counts of another table
            kept.append(name)
    cube = Cube(table.name, "table", all_as_labels(table.cells[kept]), values, flags, " / ".join(dict.fromkeys(titles)))
    cube.footer, cube.places = " / ".join(table.footnotes), {name: table.places[name] for name in kept}
    cube.sheet = table.sheet
    cube.headings = {name: table.headers[name] for name in kept}
    cube.roles = {name: name for name in kept if name in DOWNLOAD.roles}
    name = "" if table.across else recipe.label(table.headers[VALUE])
    is_plain = not qualifiers.open_bracket(name) and _VALUE.fullmatch(plain(qualifiers.without_brackets(name)))
    cube.measure = "" if name == "Total" or is_plain else name
    return cube


def _is_title(text: str) -> bool:
    return plain(text).strip("()[]") in words.labels("persons") or bool(
        meaning.subject(text) or _VALUE.fullmatch(plain(text))
    )
