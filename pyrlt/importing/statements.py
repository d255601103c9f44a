"""What a file states about all its figures, in titles, brackets and footnotes. Each is honoured or asked about."""

import re

from pyrlt.data.layouts import LAYOUTS
from pyrlt.errors import quoted
from pyrlt.importing import days
from pyrlt.importing.cube import Cube
from pyrlt.importing.dimensions import role_of
from pyrlt.languages import words
from pyrlt.languages.words import plain
from pyrlt.reading import fields, labels, qualifiers

_YEAR = words.COLUMNS["year"][0]
_BRACKETED = {
    role: re.compile(rf"\b{words.any_label(*keys)} ?\([^()]*\)")
    for role, keys in (("age", ("age", "age_group")), ("sex", ("sex",)))
}


def stated(cube: Cube, role: str) -> str:
    """Returns the label that a line such as 'Sex: male' gives the whole table, if there is just one."""
    lines = cube.title_lines + (cube.footer_lines if role != "year" else [])
    pairs = [(name.strip(), text.strip()) for name, _, text in (line.partition(":") for line in lines)]
    found = {text for name, text in pairs if text and role_of(name) == role}
    if role == "year":  # 'Date: 2024' is as often that of the download
        found = {text for name, text in pairs if words.heading(name) in _YEAR and labels.bare_year(text)}
    if role == "sex":
        found = {label for label in found if fields.parses(fields.sex, label)}
    return found.pop() if len(found) == 1 else ""


def sex_of_sheet(cube: Cube) -> str:
    """Returns the sheet's name if that is a sex, and no title mentions another. For births it may be the parent's."""
    name = cube.recipe.label(cube.sheet, "sex")
    sex = labels.mentioned_in([name]).get("sex")  # a bare 'Total' may be that of anything
    if cube.table == "births" or not (sex and fields.parses(fields.sex, name)):
        return ""
    return name if labels.mentioned_in(cube.title_lines).get("sex", sex) == sex else ""


def check_fill(cube: Cube, role: str, given: str) -> None:
    """Refuses a --fill that the file contradicts."""
    own = stated(cube, role)
    if role == "sex" and own and fields.parses(fields.sex, given):
        differs = fields.sex(own) != fields.sex(given)
    else:
        differs = role == "year" and bool(own) and labels.year_in(given) != labels.bare_year(own)
    if differs:
        cube.refuse(f"it says that its {role} is '{own}', not {given}. Leave out --fill {role}.")


def check_cause(cube: Cube) -> None:
    """Refuses deaths that a title or footnote limits to some causes, until --table says that they are wanted."""
    titles = [*cube.title_lines, cube.measure]
    for line in (*titles, *cube.footer_lines):
        if qualifiers.filters_by_cause(line, line in titles):
            if not cube.recipe.table:
                cube.refuse(
                    f"'{line[:120]}' limits the deaths to some causes. Export all causes; or, if this is what you "
                    "want, give --table deaths.",
                    table="deaths",
                )
            cube.log.warn("qualifier.cause", file=cube.file, text=line[:120])
            return


def check_sex(cube: Cube) -> None:
    """Refuses a bracket on the sex, such as '(of the head of household)', until --column names the column."""
    if "sex" not in cube.roles or "sex" in cube.recipe.trust or cube.roles["sex"].startswith("--fill"):
        return
    heading = cube.heading(cube.roles["sex"])
    if text := next(filter(qualifiers.open_bracket, _bracketed(cube, "sex", heading)), ""):
        cube.refuse(
            f"'{text}' may not be the sex of those who are counted. "
            f"If it is, give --column {quoted(f'sex={heading}')}.",
            trust="sex",
        )


def _bracketed(cube: Cube, role: str, heading: str) -> list[str]:
    return [heading, *(found[0] for found in _BRACKETED[role].finditer(plain(cube.title)))]


def is_age_reached(cube: Cube) -> bool:
    """Says whether the file's words make its ages those of 31 December, and asks where they leave that open."""
    if not LAYOUTS[cube.table].by_age or "agedef" in cube.roles:
        return False
    heading, has_cohorts = cube.heading(cube.roles["age"]), "cohort" in cube.roles
    near = [heading, *cube.title_lines, cube.measure, *cube.qualifiers, cube.file.replace("_", " ")]
    kinds = {text: qualifiers.kinds_of_age(text, has_cohorts) for text in (*near, *cube.footer_lines)}
    if cube.table == "population":
        # On the day of the count, the age on that day is the completed age.
        same = "reached" if days.is_at_year_end(cube) else "other"
        kinds = {text: {"completed" if kind == same else kind for kind in own} for text, own in kinds.items()}
    said = next((text for text, own in kinds.items() if own - {"completed"}), "")
    if "age" in cube.recipe.trust:
        if said:
            cube.log.warn("qualifier.age", file=cube.file, text=said[:120])
        return False
    everywhere = set().union(*kinds.values())
    if kinds[heading] == {"completed"} or (not said and cube.table == "population" and everywhere):
        return False
    if LAYOUTS[cube.table].events and (kinds[heading] == {"reached"} or (everywhere == {"reached"} and said in near)):
        cube.log.read("age-reached", file=cube.file, text=said[:120])
        return True
    if said := said or next(filter(qualifiers.open_bracket, _bracketed(cube, "age", heading)), ""):
        otherwise = (
            f"If it is the age on 31 December, give --column {quoted(f'age_reached={heading}')}."
            if LAYOUTS[cube.table].events
            else f"Else export the {cube.table} by completed age: by year of birth, age 0 is only a part of a year."
        )
        cube.refuse(
            f"'{said[:120]}' may not mean the age in completed years. "
            f"If it does, give --column {quoted(f'age={heading}')}. " + otherwise,
            trust=[*cube.recipe.trust, "age"],
        )
    return False
