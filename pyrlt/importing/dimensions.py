"""Which dimension is the region, sex, year and age, and what becomes of the others."""

import re
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd

from pyrlt.data import words
from pyrlt.data.words import plain
from pyrlt.errors import listed, suggest
from pyrlt.importing import labels
from pyrlt.importing.cube import Cube
from pyrlt.importing.figures import Log
from pyrlt.importing.options import Options

# Beyond the headings of an input folder. One must match whole: "age of father" and "country of birth" are others.
_HEADINGS = {
    "region": r"geopolitical entity|regions|regioes|country|pais|area|omrade|territorios|nuts ?[0-9i]+|municipios"
    r"|municipality|concelhos|kommun|county|province|provincias|comunidades.*autonomas|local de residencia da mae"
    r"|(province|region|place|county|municipality) of residence|zona geografica|nome regiao",
    "sex": r"sexe|k[oø]n|kjønn",
    "year": r"years|time period|anos|ar|tid|periodo de referencia dos dados|date|data|fecha|reference date",
    "age": r"ages|age (groups|class)|idades|edades|alder|grupos etarios|grupos? (quinquenal )?de edad",
    "age_reached": r"age reached",
    "cohort": r"cohort",
    "unit": r"unit|units|unit of measure|unidade|unidad|escala",
    "measure": r"contentscode|contents|indicador|indicator",
    "agedef": r"agedef|age definition",
    "freq": r"freq|time frequency",
}

_REMARK = re.compile(
    r"name|region name|nome|nombre|source|fonte|fuente|notes?|notas?|comments?|remarks?|level|(last )?updated?"
)


def is_remark(heading: str) -> bool:
    return bool(_REMARK.fullmatch(words.heading(heading)))


def role_of(heading: str) -> str | None:
    bare = words.heading(re.sub(r"^[0-9]+\. |\s*\(.*\)$", "", heading))
    for role, others in _HEADINGS.items():
        if re.fullmatch(others, bare) or any(bare in own for own in words.COLUMNS.get(role, ())):
            return role
    return None


def find(cube: Cube, name: str) -> str | None:
    return next((d for d in cube.cells if plain(name) in (plain(d), plain(cube.heading(d)))), None)


def shown(cube: Cube, dimension: str) -> str:
    return listed(f"'{cube.label(dimension, code)}'" for code in cube.codes(dimension))


def assign_roles(cube: Cube, options: Options) -> dict[str, str]:
    """The user's word counts first, then the file's own, then the headings, then the labels."""
    roles = {}
    for role, name in options.columns.items():
        if role != "value":
            known = [cube.heading(dimension) for dimension in cube.cells]
            roles[role] = find(cube, name) or cube.refuse(
                f"there is no column '{name}'.{suggest(name, known)} There are {listed(known, 12)}."
            )
    for role, dimension in cube.roles.items():
        if dimension not in roles.values():
            roles.setdefault(role, dimension)
    free = [dimension for dimension in cube.cells if dimension not in roles.values()]
    for role in _HEADINGS:
        found = [d for d in free if role == (role_of(d) or role_of(cube.heading(d)))]
        if role in roles or (role.startswith("age") and role != "agedef" and {"age", "age_reached"} & set(roles)):
            continue
        if len(found) > 1 and role in ("region", "sex", "year", "age", "cohort"):
            cube.refuse(f"'{found[0]}' and '{found[1]}' could each be the {role}. Give --column '{role}={found[0]}'.")
        if found:
            roles[role] = found[0]
    for dimension in free:
        if dimension not in roles.values() and (seen := role_by_labels(_labels(cube, dimension))):
            taken = {"age" if role == "age_reached" else role for role in roles}
            if seen not in taken and re.fullmatch(r"(column|row|[0-9]+\. filtro) [0-9]+", plain(dimension)):
                roles[seen] = dimension
    return roles


def role_by_labels(texts: list[str]) -> str | None:
    """For a dimension that has no heading."""
    parts = [text for text in texts if not labels.is_total(text)]
    if not parts:
        return None
    if all(labels.bare_year(text) for text in texts):
        return "year"
    if all(map(labels.is_sex, parts)):
        return "sex"
    if all(map(labels.is_age, parts)) and not all(text.isdigit() for text in parts):
        return "age"
    return None


def _labels(cube: Cube, dimension: str) -> list[str]:
    return [cube.label(dimension, code) for code in cube.codes(dimension)]


def narrow(cube: Cube, roles: dict[str, str], options: Options, used: set[str]) -> set[str]:
    """Applies --select and --exclude, and returns the dimensions that --select named."""
    selected = set()
    for wanted, choices in ((True, options.select), (False, options.exclude)):
        for name, patterns in choices.items():
            if not (dimension := find(cube, name) or roles.get(name)):
                continue
            used.add(name)
            codes = cube.codes(dimension)
            hits = [code for code in codes if any(_matches(cube, dimension, code, pattern) for pattern in patterns)]
            kept = hits if wanted else [code for code in codes if code not in hits]
            if not kept:
                option = f"--{'select' if wanted else 'exclude'} {name}={listed(patterns)}"
                cube.refuse(f"{option} leaves nothing. '{cube.heading(dimension)}' has {shown(cube, dimension)}.")
            cube.keep_codes(dimension, kept)
            if wanted:
                selected.add(dimension)
    return selected


def _matches(cube: Cube, dimension: str, code: str, pattern: str) -> bool:
    label = cube.label(dimension, code)
    if (span := re.fullmatch(r"([0-9]{4})-([0-9]{4})", pattern)) and (year := labels.year_in(label)):
        return int(span[1]) <= year <= int(span[2])
    return any(plain(text) == plain(pattern) or fnmatchcase(plain(text), plain(pattern)) for text in (code, label))


def settle_others(
    cube: Cube, roles: dict[str, str], selected: set[str], options: Options, used: set[str], log: Log
) -> None:
    """Reduces each dimension without a role to its total, or to what the user chose. Nothing is summed unasked."""
    summed = {dimension: name for name in options.sum_over if (dimension := find(cube, name))}
    used.update(summed.values())
    for dimension in summed:
        if dimension in roles.values():
            cube.refuse(f"--sum cannot add up '{cube.heading(dimension)}', which pyrlt reads itself. Leave it out.")
    for dimension in [d for d in cube.cells if d not in roles.values() and d not in summed]:
        heading, codes = cube.heading(dimension), cube.codes(dimension)
        if total := _total(cube, dimension):
            if len(codes) > 1:
                log.left_out(f"{cube.file}: the parts of '{heading}'; '{cube.label(dimension, total)}' was taken.")
            cube.keep_codes(dimension, [total])
        elif len(codes) == 1 and dimension in selected:
            log.read(f"{cube.file}: only {shown(cube, dimension)} of '{heading}', as selected.")
        elif len(codes) == 1 and codes[0] and not is_remark(heading):
            cube.refuse(
                f"'{heading}' has only {shown(cube, dimension)}, so the counts may be a part of the whole. Export the "
                f"total; or, if this is what you want, give --select '{heading}={cube.label(dimension, codes[0])}'."
            )
        elif len(codes) > 1 and cube.cells.drop(columns=dimension).duplicated().sum() > cube.cells.duplicated().sum():
            cube.refuse(
                f"the counts are also split by '{heading}' ({shown(cube, dimension)}), with no total. Give "
                f"--select '{heading}=VALUE' for one part, --sum '{heading}' to add up parts that do not overlap, "
                f"or --column 'ROLE={heading}' if it is the region, sex, year or age."
            )
        elif len(codes) > 1:
            log.left_out(f"{cube.file}: the column '{heading}' ({shown(cube, dimension)}), which splits no count.")
        cube.drop(dimension)
    for dimension in summed:
        add_up(cube, dimension, options.absent_as_zero, log)


def _total(cube: Cube, dimension: str) -> str | None:
    codes = cube.codes(dimension)
    if cube.totals.get(dimension) in codes:
        return cube.totals[dimension]
    return next((code for code in codes if labels.is_total(cube.label(dimension, code))), None)


def add_up(cube: Cube, dimension: str, absent_as_zero: bool, log: Log) -> None:
    heading, codes = cube.heading(dimension), cube.codes(dimension)
    if (total := _total(cube, dimension)) and len(codes) > 1:
        cube.refuse(
            f"--sum would count '{cube.label(dimension, total)}' of '{heading}' with its parts. "
            "Leave out --sum, and the total is taken."
        )
    if cube.cells.duplicated().any():
        cube.refuse(f"some rows are repeated, so --sum '{heading}' would count them twice. Remove the repeats.")
    log.read(f"{cube.file}: the sum over '{heading}' ({shown(cube, dimension)}).")
    cube.drop(dimension)
    group = cube.cells.groupby(list(cube.cells), observed=True, sort=False).ngroup().to_numpy()
    sums = np.bincount(group, cube.values)
    if not absent_as_zero:
        sums[np.bincount(group) < len(codes)] = np.nan
    flags = pd.Series(cube.flags).groupby(group).max().to_numpy()
    cube.values, cube.flags = sums[group], flags[group]
    cube.keep(~cube.cells.duplicated())
