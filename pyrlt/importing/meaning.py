"""What a file counts, and in which unit. Where it does not say, the user must."""

import re
from collections.abc import Collection

import numpy as np

from pyrlt.data.counts import LAYOUTS
from pyrlt.data.death_rates import QUOTIENTS, names_quotients
from pyrlt.data.layouts import DEATH_RATES, FORMER, RATES
from pyrlt.errors import quoted
from pyrlt.importing.cube import Cube
from pyrlt.importing.dimensions import role_of
from pyrlt.languages import words
from pyrlt.languages.words import plain
from pyrlt.reading import fields, labels
from pyrlt.reading.qualifiers import MID_YEAR, TURN_OF_YEAR

_BESIDE_SUBJECT = re.compile(
    rf" ?\((n\.?[oº]|{words.any_label('persons')}|{TURN_OF_YEAR}|{MID_YEAR})\)|"
    r",? estimativas|: total e|[, ]+[0-9]{4}( ?- ?[0-9]{4})?\b"
    rf"|(,? {words.any_label('on')})? ({TURN_OF_YEAR}|{MID_YEAR})|^({MID_YEAR}) "
)
_BY = re.compile(rf",? {words.any_label('by')} ")
_AND = re.compile(rf", | {words.any_label('and')} ")
_DOWNLOADED = re.compile(rf"^\W*({words.pattern('downloaded')}|$)")  # or a line with no word, such as a rule
_RATE = re.compile(rf"\b{words.pattern('rate')}\b|[%‰]")
_MULTIPLE = re.compile(rf"\b({words.pattern('multiple')}|1[ .,]?000s?|times 10+)\b")
_STANDS_FOR = (("population", "exposure"), ("population", FORMER))
_TOTALS = 0.2  # at most this share of a file's rates pass 1, as totals over the ages and the rates of the oldest may
_NO_MOTHERS = 60
_PEOPLE = ("", "nr", "number", "per", "person", "persons")  # Eurostat's units


def describe_values(cube: Cube) -> None:
    """Takes the measure, unit and frequency out of the dimensions."""
    for role in ("measure", "unit", "freq"):
        if not (texts := cube.texts(role)):
            continue
        dimension, codes = cube.roles.pop(role), list(texts)
        if len(set(texts.values())) > 1:
            heading = cube.heading(dimension)
            cube.refuse(
                f"'{heading}' has {cube.shown(dimension)}. Choose one with --select {quoted(f'{heading}=VALUE')}.",
                select={heading: codes[0]},
            )
        label = texts[codes[0]]
        if role == "freq" and not plain(label).startswith("a"):
            cube.refuse(f"its frequency is '{label}'. Export annual figures.")
        if role == "unit":
            cube.unit = f"{cube.unit} {label.replace('_', ' ')}".strip()
        if role == "measure":
            cube.measure, cube.period = label, cube.periods.get(codes[0]) or cube.period
            cube.unit = f"{cube.unit} {cube.units.get(codes[0], '')}".strip()
        cube.drop(dimension)


def subject(text: str, headings: Collection[str] = ()) -> str:
    """The table that a title names. What follows its "by" must be dimensions, not "suicide" or "tumours"."""
    name, *rest = _BY.split(
        _BESIDE_SUBJECT.sub("", plain(re.split(r" / |;", text)[0])).replace(" ()", "").strip(" ."), maxsplit=1
    )
    for item in _AND.split(rest[0]) if rest else ():
        if not role_of(item) and not any(item.startswith(plain(heading)) for heading in headings):
            return ""
    # A subject must match whole: "deaths from cancer" and "foreign population" are parts.
    for table in LAYOUTS:
        if words.heading(name) in words.TABLES[table] or re.fullmatch(words.pattern(table), name.strip()):
            return table
    return ""


def is_by_region(cube: Cube) -> bool:
    """Says whether a title lists the regions, and nothing unknown, as in 'Deaths by age and province'."""
    lists = (_BY.split(plain(line).strip(" ."), maxsplit=1)[1:] for line in cube.title_lines)
    roles = ({role_of(item) for item in _AND.split(text)} for rest in lists for text in rest)
    return any("region" in own and None not in own for own in roles)


def own_table(cube: Cube, headings: Collection[str]) -> str:
    """Returns the table that the file says it holds, if any.

    The title and the measure must agree, since either may narrow the other.
    """
    title = " / ".join(line for line in cube.title_lines if not _DOWNLOADED.search(plain(line)))
    subjects = {subject(text, headings) for text in (title, cube.measure) if text}
    return cube.table or (subjects.pop() if len(subjects) == 1 else "")


def choose_table(cube: Cube) -> str:
    own, asked = cube.table, cube.recipe.table
    if own == "births" and "age" in cube.roles and asked != "births":
        own = "births_by_age"
    if asked and own and asked != own and (own, asked) not in _STANDS_FOR:
        cube.refuse(f"it holds {own}, but --table says {asked}. Import it by itself, without --table.")
    if not (table := asked or own):
        text = " / ".join(filter(None, (cube.title, cube.measure)))
        about = (
            f"'{text}' is not plainly the whole of one of pyrlt's tables" if text else "it does not say what it counts"
        )
        cube.refuse(
            f"{about}. Say which table it is with --table: {', '.join(LAYOUTS)}.",
            table="population" if re.search(words.pattern("of_population"), plain(f"{text} {cube.file}")) else "deaths",
        )
    return table


def _has_old_ages(cube: Cube) -> bool:
    return any(
        fields.parses(labels.age, text) and labels.age(text)[0] >= _NO_MOTHERS for text in cube.texts("age").values()
    )


def scale_values(cube: Cube) -> None:
    """Applies --scale, or refuses values that may not be counts."""
    of_dying = (cube.recipe.table or cube.table) == DEATH_RATES
    for text in filter(names_quotients, (cube.title, cube.measure, cube.file.replace("_", " ")) if of_dying else ()):
        cube.refuse(f"'{text}' says that these are {QUOTIENTS}.")
    if (scale := cube.recipe.scale) is not None:
        if scale != 1:
            cube.values = np.round(cube.values * scale, 12 if of_dying else 6)
            cube.log.read("scale", file=cube.file, scale=scale)
        return
    if (cube.recipe.table or cube.table) == RATES:
        if (cube.values > 1).mean() > _TOTALS:
            cube.refuse("its rates are not per woman. Give --scale 0.001 if they are per 1,000 women.", scale=0.001)
        return
    if of_dying:
        if (cube.values > 1).mean() > _TOTALS:
            cube.refuse("its rates are not per person. Give --scale 0.001 if they are per 1,000 people.", scale=0.001)
        return
    if not (cube.recipe.table or cube.table) and (cube.values < 1).mean() > 1 - _TOTALS and (cube.values % 1).any():
        cube.refuse(
            f"its values are below 1, as rates are. If they are central death rates, give --table {DEATH_RATES}; if "
            f"births per woman, --table {RATES}; or, if they are thousands, --scale 1000.",
            table=DEATH_RATES if _has_old_ages(cube) else RATES,
        )
    for text in (cube.unit, cube.measure, cube.title, *cube.qualifiers):
        if _RATE.search(plain(text)):
            cube.refuse(
                f"'{text}' speaks of rates or shares, and pyrlt needs counts. Export the counts; or, if these are "
                "counts, give --scale 1.",
                scale=1,
            )
        if _MULTIPLE.search(plain(text)):
            cube.refuse(f"'{text}' says that the unit is not one person. Give it, as in --scale 1000.", scale=1)
    if cube.eurostat and plain(cube.unit) not in _PEOPLE:
        cube.refuse(f"its unit is '{cube.unit}', not a number of people. Export the counts, or give --scale.", scale=1)
    if multiple := _MULTIPLE.search(plain(cube.footer)):
        cube.refuse(
            f"a footnote speaks of '{multiple[0]}'. Give the unit: --scale 1000, or --scale 1 for people.", scale=1
        )
    counts = cube.values[cube.values > 0]
    may_be_fractions = cube.estimated or (cube.recipe.table or cube.table) == "exposure"
    if not may_be_fractions and (counts % 1 > 0).sum() > (0 if cube.eurostat else len(counts) / 2):
        cube.refuse(
            f"its values have decimals, such as {counts[counts % 1 > 0][0]:.12g}, so they may be rates or thousands. "
            "Give --scale 1 if they are counts, or --scale 1000 if they are thousands.",
            scale=1,
        )
