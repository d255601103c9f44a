"""Which dimension is the region, sex, year and age, and what becomes of the others."""

import re

import numpy as np
import pandas as pd

from pyrlt.data.layouts import UNCOUNTED
from pyrlt.errors import listed, quoted, suggest
from pyrlt.importing.cube import Cube
from pyrlt.languages import words
from pyrlt.languages.words import plain
from pyrlt.reading import fields, labels
from pyrlt.reading.guessing.headings import DESCRIBING, roles_by_heading
from pyrlt.reading.patterns import is_selected
from pyrlt.reading.subject import Subject, is_remark

# A heading must match whole: "age of father" and "country of birth" are others.
_HEADINGS = {
    "region": ("code", "region", "territory"),
    "sex": ("sex",),
    "year": ("year", "date"),
    "week": (),  # only if it is named
    "age": ("age", "age_group"),
    "age_reached": ("age_reached",),
    "cohort": ("cohort",),
    "unit": ("unit",),
    "measure": ("measure",),
    "agedef": ("age_definition",),
    "freq": ("frequency",),
}
_UNHEADED = re.compile(r"columns|column [a-z]+|(row|[0-9]+\. filtro) [0-9]+")
DOWNLOAD = Subject({role: [words.headings(*keys)] for role, keys in _HEADINGS.items()}, ["value"], is_published=True)
role_of = DOWNLOAD.role_of


def find(cube: Cube, name: str) -> str | None:
    names = ((d, own) for d in cube.cells for own in (cube.heading(d), cube.places.get(d, ""), d))
    return next((dimension for dimension, own in names if plain(name) == plain(own)), None)


def assign_roles(cube: Cube) -> dict[str, str]:
    """Finds the dimension that has each role.

    The user's word counts first, then the file's own, then the headings, then the labels.
    """
    roles: dict[str, str] = {}
    named = {role: names[0] for role, names in cube.recipe.columns.items() if names and role != "value"}
    known = [cube.heading(dimension) for dimension in cube.cells]
    for role, name in () if cube.places else named.items():  # the reader has given a table's columns their roles
        roles[role] = find(cube, name) or cube.refuse(
            f"there is no column '{name}'.{suggest(name, known)} There are {listed(known, 12)}."
        )
    for role, dimension in cube.roles.items():
        if dimension not in roles.values():
            roles.setdefault(role, dimension)
    if not cube.places:
        headings = {dimension: [dimension, cube.heading(dimension)] for dimension in cube.cells}
        roles_by_heading(cube.file, headings, roles, cube.recipe, DOWNLOAD, lambda role, *_: role in DESCRIBING)
    for dimension in [d for d in cube.cells if d not in roles.values() and _UNHEADED.fullmatch(plain(cube.heading(d)))]:
        seen = labels.role_by_labels(map(cube.recipe.label, cube.labels(dimension)))
        if seen and seen not in {"age" if role == "age_reached" else role for role in (*roles, *cube.recipe.columns)}:
            roles[seen] = dimension
    return roles


def narrow(cube: Cube, roles: dict[str, str], used: set[str]) -> set[str]:
    """Applies --select and --exclude, and returns the dimensions that --select named."""
    selected = set()
    for selects, choices in ((True, cube.recipe.select), (False, cube.recipe.exclude)):
        for name, patterns in choices.items():
            if not (dimension := find(cube, name) or roles.get(name) or (name == "age" and roles.get("age_reached"))):
                continue
            used.add(name)
            codes = cube.codes(dimension)
            hits = [code for code in codes if is_selected((code, cube.label(dimension, code)), patterns)]
            kept = hits if selects else [code for code in codes if code not in hits]
            if not kept and not cube.former:  # few years have a former territory
                option = f"--{'select' if selects else 'exclude'} {name}={listed(patterns)}"
                cube.refuse(f"{option} leaves nothing. '{cube.heading(dimension)}' has {cube.shown(dimension)}.")
            cube.keep_codes(dimension, kept)
            if selects:
                selected.add(dimension)
    return selected


def settle_others(cube: Cube, selected: set[str], used: set[str]) -> None:
    """Reduces each dimension without a role to its total, or to what the user chose. Nothing is summed unasked."""
    summed = {dimension: name for name in cube.recipe.sum if (dimension := find(cube, name))}
    used.update(summed.values())
    for dimension in summed:
        if dimension not in cube.others:
            cube.refuse(f"--sum cannot add up '{cube.heading(dimension)}', which pyrlt reads itself. Leave it out.")
    for dimension in [other for other in cube.others if other not in summed]:
        heading, codes = cube.heading(dimension), cube.codes(dimension)
        first, total = cube.label(dimension, codes[0]), _total(cube, dimension)
        if len(codes) > 1 and not _splits(cube, dimension) and (not total or _repeats(cube, dimension)):
            cube.log.left_out("column", file=cube.file, column=heading, labels=cube.quoted(dimension))
        elif total:
            if len(codes) > 1:
                cube.log.left_out("parts", file=cube.file, column=heading, total=cube.label(dimension, total))
            cube.keep_codes(dimension, [total])
        elif len(codes) == 1 and dimension in selected:
            cube.log.read("selected", file=cube.file, column=heading, labels=cube.quoted(dimension))
        elif len(codes) == 1 and codes[0] and not is_remark(heading):
            cube.refuse(
                f"'{heading}' has only {cube.shown(dimension)}, so the counts may be a part of the whole. Export the "
                f"total; or, if this is what you want, give --select {quoted(f'{heading}={first}')}. "
                "A column that only describes the rows goes in a recipe's line 'ignore'.",
                select={heading: first},
            )
        elif len(codes) > 1:
            cube.refuse(
                f"the counts are also split by '{heading}' ({cube.shown(dimension)}), with no total. Give "
                f"--select {quoted(f'{heading}=VALUE')} for one part, "
                f"--sum {quoted(heading)} to add up parts that do not overlap, "
                f"or --column {quoted(f'ROLE={heading}')} if it is the region, sex, year or age.",
                select={heading: first},
            )
        cube.drop(dimension)
    for dimension in summed:
        add_up(cube, dimension)


def _splits(cube: Cube, dimension: str) -> bool:
    return bool(cube.cells.drop(columns=dimension).duplicated().sum() > cube.cells.duplicated().sum())


def _repeats(cube: Cube, dimension: str) -> bool:
    """Says whether a dimension has a label for each of a role's, as codes beside names have."""
    pairs = ((cube.cells[[dimension, own]].drop_duplicates(), own) for own in cube.roles.values())
    return any(rows[dimension].is_unique and rows[own].is_unique for rows, own in pairs)


def _total(cube: Cube, dimension: str) -> str | None:
    codes = cube.codes(dimension)
    if cube.totals.get(dimension) in codes:
        return cube.totals[dimension]
    return next((code for code in codes if fields.is_total(cube.label(dimension, code))), None)


def _subtotal(cube: Cube, dimension: str) -> str | None:
    """Returns the label of a total that no known word names: an empty one, or one with half of nearly every sum."""
    codes = cube.codes(dimension)
    if len(codes) < 3:
        return None
    if "" in codes:
        return ""
    values = pd.Series(cube.values, cube.cells.index)
    sums = values.groupby([cube.cells[own] for own in cube.cells if own != dimension], observed=True).transform("sum")
    is_half = (values - sums / 2).abs() <= sums / 200
    shares = is_half[sums > 0].groupby(cube.cells[dimension][sums > 0], observed=True).mean()
    halves = shares.index[shares > 0.9].tolist()
    return cube.label(dimension, halves[0]) if len(halves) == 1 else None


def add_up(cube: Cube, dimension: str, needs_all: bool = True) -> None:
    heading, codes = cube.heading(dimension), cube.codes(dimension)
    if (total := _total(cube, dimension)) and len(codes) > 1:
        cube.refuse(
            f"--sum would count '{cube.label(dimension, total)}' of '{heading}' with its parts. "
            "Leave out --sum, and the total is taken."
        )
    if cube.cells.duplicated().any():
        cube.refuse(f"some rows are repeated, so --sum {quoted(heading)} would count them twice. Remove the repeats.")
    if "parts" not in cube.recipe.trust and (subtotal := _subtotal(cube, dimension)) is not None:
        cube.refuse(
            f"the rows whose '{heading}' is '{subtotal}' look like the total of the others, so --sum would count them "
            f'twice. If they are, take them alone, in a recipe with "{heading}" = "{subtotal}" under [select]. '
            'If they are a part like the others, give it the line trust = "parts".'
        )
    cube.log.read("sum", file=cube.file, column=heading, labels=cube.quoted(dimension))
    cube.drop(dimension)
    add_rows(cube, len(codes) if needs_all else 1)


def add_same_labels(cube: Cube, role: str) -> None:
    """Adds up the rows to which --label gives one label, such as the days and months of the first year."""
    dimension, merged = cube.roles[role], dict[str, list[str]]()
    for code in cube.codes(dimension):
        if label := cube.renamed(role, code):
            merged.setdefault(label, []).append(code)
    for label, codes in merged.items():
        own = [code for code in cube.codes(dimension) if code not in codes and cube.label(dimension, code) == label]
        first = cube.label(dimension, codes[0])
        if own and _share_cells(cube, dimension, [*own, codes[0]]):
            cube.refuse(
                f"--label makes '{label}' of '{first}', and the file has a '{label}' of its own. "
                f"To add them up, also give --label {quoted(f'{label}={label}')}; "
                f"if one holds the other, leave that out with --exclude {quoted(f'{role}={first}')}."
            )
        if len(codes) > 1 and not cube.cells.duplicated().any() and _share_cells(cube, dimension, codes):
            cube.log.read("added", file=cube.file, label=label, labels=[f"'{cube.label(dimension, c)}'" for c in codes])
            is_part = cube.cells[dimension].isin(codes).to_numpy()
            cube.cells = cube.cells.assign(**{dimension: cube.cells[dimension].mask(is_part, codes[0])})
            add_rows(cube, np.where(is_part, len(codes), 1))
            if role == "region":  # the sum does not have the name of its first part
                cube.cells[dimension] = cube.cells[dimension].astype(object).replace(codes[0], label).astype("category")


def _share_cells(cube: Cube, dimension: str, codes: list[str]) -> bool:
    """Says whether two of the codes have a row for the same labels, and do not merely follow each other in time."""
    rows = cube.cells[cube.cells[dimension].isin(codes)].drop_duplicates()
    return bool(rows.drop(columns=dimension).duplicated().any())


def add_rows(cube: Cube, parts: np.ndarray | int) -> None:
    """Adds up the rows with the same labels. A sum with fewer than its `parts` is missing."""
    if cube.table in UNCOUNTED:
        cube.refuse("rates cannot be added up. Take one row for each region, year and age, with --select or --exclude.")
    group = cube.cells.groupby(list(cube.cells), observed=True, sort=False).ngroup().to_numpy()
    sums = np.bincount(group, cube.values)
    if not cube.recipe.absent_as_zero and (lacking := np.bincount(group)[group] < parts).any():
        sums[group[lacking]], cube.lacks_parts = np.nan, True
    flags = pd.Series(cube.flags).groupby(group).max().to_numpy()
    cube.values, cube.flags = sums[group], flags[group]
    cube.keep(~cube.cells.duplicated())
