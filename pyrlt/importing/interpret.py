"""From a cube's labels to the rows of one of pyrlt's tables."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NoReturn

import numpy as np
import pandas as pd

from pyrlt.data.counts import LAYOUTS
from pyrlt.data.layouts import FORMER, MID_YEAR, UNCOUNTED
from pyrlt.data.regions import Region
from pyrlt.errors import listed, quoted
from pyrlt.importing import days, dimensions, meaning, places, statements, weeks
from pyrlt.importing.cube import Cube
from pyrlt.importing.dimensions import DOWNLOAD
from pyrlt.importing.figures import Figures, Log
from pyrlt.languages import Message
from pyrlt.notes import year_spans
from pyrlt.reading import fields, labels
from pyrlt.reading.fields import MID_YEAR_DAYS, UNKNOWN
from pyrlt.reading.labels import ALL_AGES
from pyrlt.reading.panel import ACROSS
from pyrlt.reading.recipe import Recipe

_FLAGS = frozenset("bdefipu")  # those of Eurostat's that the word file explains


@dataclass
class Interpreter:
    codes: places.Codes | None
    known: Mapping[str, Region]
    log: Log
    used: set[str] = field(default_factory=set)  # the names in --select, --exclude and --sum that some file has

    def of_file(self, cubes: Callable[[Recipe], Iterable[Cube]], recipe: Recipe) -> list[Figures]:
        found = []
        for cube in cubes(recipe):
            cube.recipe, cube.log = DOWNLOAD.checked(cube.recipe if cube.recipe.lines else recipe), self.log
            found += self._figures(cube)
        return found

    def _figures(self, cube: Cube) -> list[Figures]:
        """Returns the cube as rows of one table, in a part for each kind of age and of date."""
        if not len(cube.values):
            cube.refuse("it has a header but no figures. Export it again.")
        if "week" in cube.recipe.columns:
            weeks.add_up(cube)
        selected = dimensions.narrow(cube, dimensions.assign_roles(cube), self.used)
        if not len(cube.values):
            return []
        cube.roles = dimensions.assign_roles(cube)  # the labels that are left may show another role
        self._regions_across(cube, selected)
        _leave_out_summaries(cube)
        _refuse_labels_of_two_roles(cube)
        self._settle_meaning(cube)
        dimensions.settle_others(cube, selected, self.used)
        for role in cube.roles:
            if role != "year" or LAYOUTS[cube.table].events:  # the people of two days are no sum
                dimensions.add_same_labels(cube, role)
        _refuse_ages_in_days(cube)
        codes, regions, nuts = places.resolve(cube, self.codes, self.known)
        if cube.table == "population":
            days.keep_known_days(cube)
        rows = _rows(cube, codes)
        if cube.former and (cube.table != "population" or rows["day"].isin(MID_YEAR_DAYS).any()):
            cube.refuse("a territory can change only at the turn of a year. Give 1 January or 31 December.")
        _report(cube, rows)
        found = []
        for (reached, day), part in _relevant(cube, rows).groupby(["reached", "day"], observed=True):
            table = MID_YEAR if day in MID_YEAR_DAYS else FORMER if cube.former else cube.table
            part = part.drop(columns=["reached", "day"])
            found.append(Figures(table, cube.file, part, bool(reached), str(day), regions, nuts, cube.lacks_parts))
        return found

    def _settle_meaning(self, cube: Cube) -> None:
        """Settles the table, the unit and the kind of age, and holds them against what the file says of itself."""
        roles, names = cube.roles, [cube.heading(dimension) for dimension in cube.cells]
        meaning.describe_values(cube)
        cube.table = meaning.own_table(cube, names)
        cube.age_reached &= "age" in roles and "age" not in cube.recipe.trust
        if "age_reached" in roles:
            roles["age"], cube.age_reached = roles.pop("age_reached"), True
        if "age" not in roles and (cube.recipe.table or cube.table) != "births":
            _ask_for_ages(cube)
        cube.qualifiers = days.qualifiers(cube)
        meaning.scale_values(cube)
        cube.table = meaning.choose_table(cube)
        if cube.table == FORMER:  # which is read as any population is
            cube.table, cube.former = "population", True
        self._require(cube)
        statements.check_sex(cube)
        if not cube.age_reached and "age" in roles:
            cube.age_reached = statements.is_age_reached(cube)
        if cube.table == "deaths":
            statements.check_cause(cube)
        elif (cohort := roles.pop("cohort", None)) and cube.estimated:  # exposures by triangle
            dimensions.add_up(cube, cohort, needs_all=False)
        if cube.table == "population" and (mean := days.mean_stated(cube)):
            cube.refuse(
                f"'{mean}' is not the population of 1 January, or of any one day. "
                "A mean population can stand for person-years: give --table exposure.",
                table="exposure",
            )

    def _regions_across(self, cube: Cube, selected: set[str]) -> None:
        """Takes unknown headings as regions if the title, the folder or --codes says that they are. Else it asks."""
        regions = [*self.known.values(), *(self.codes.regions if self.codes else ())]
        known = {labels.plain(text) for region in regions for text in (region.code, region.name)}
        across = [dimension for dimension in cube.others if re.fullmatch(rf"{ACROSS}|row \d+", dimension)]
        for dimension in across:
            parts = [cube.recipe.label(code) for code in cube.codes(dimension) if not fields.is_total(code)]
            are_known = all(labels.plain(part) in known for part in parts)
            is_free = "region" not in cube.roles and "region" not in cube.recipe.fill
            if not parts or dimension in cube.recipe.sum:
                continue
            if is_free and (are_known or (len(across) == 1 and meaning.is_by_region(cube))):
                cube.roles["region"] = dimension
            elif dimension == ACROSS and len(cube.codes(dimension)) > 1 and dimension not in selected:
                cube.refuse(
                    f"the headings {cube.shown(dimension)} are not known as years, sexes or ages. If they are regions, "
                    f"give --column region={dimension}; to take one, --select {quoted(f'{dimension}={parts[0]}')}; "
                    f"or say what each is, as in --label {quoted(f'{parts[0]}=male')}.",
                    select={dimension: parts[0]},
                )

    def _require(self, cube: Cube) -> None:
        """Gives the cube a dimension of one label for the sex, the year or the region, if it lacks one."""
        roles, others = cube.roles, _headings(cube)
        for role, example in (("sex", "total"), ("year", "2018"), ("region", "CODE")):
            value = cube.recipe.fill.get(role)
            if role in roles:
                if value and role != "region":
                    cube.refuse(
                        f"it has its own {role} ('{cube.heading(roles[role])}'), so --fill cannot give one. "
                        f"Leave out --fill {role}; to take only some rows, give --select {role}=VALUE."
                    )
                continue
            if value:
                statements.check_fill(cube, role, value)
            elif role == "region" and len(self.known) <= 1:
                value = next(iter(self.known), "country")
                self.log.read("no-region", file=cube.file, region=value)
            elif value := statements.stated(cube, role):
                self.log.read("stated", file=cube.file, role=role, label=value)
            elif role == "sex" and (not LAYOUTS[cube.table].by_sex or (cube.eurostat and cube.table == "births")):
                value = "total"
            elif role == "sex" and (value := statements.sex_of_sheet(cube)):
                self.log.read("stated", file=cube.file, role=role, label=value)
            else:
                sheet = f"--column {role}=sheet if the sheet's name has it, " * bool(cube.sheet)
                cube.refuse(
                    f"it has no {role} among {others}. Give --column {role}=NAME if one of these is the {role}, "
                    f"--column {role}=title if the title has it, {sheet}or else "
                    f"say which it is, as in --fill {role}={example}.",
                    fill={role: example},
                )
            roles[role] = f"--fill {role}"
            cube.cells = cube.cells.assign(**{roles[role]: pd.Categorical([value] * len(cube.cells))})


def _leave_out_summaries(cube: Cube) -> None:
    """Leaves out what sums up the table: a last row 'Total' with no other labels, a median age, and all years."""
    last = [cube.cells[dimension].iloc[-1] for dimension in cube.roles.values()]
    in_last_row = cube.cells.index == cube.cells.index[-1]
    if "" in last and any(map(fields.is_total, last)) and not in_last_row.all():
        cube.log.left_out("grand-total", file=cube.file, row=int(cube.cells.index[-1]))
        cube.keep(~in_last_row)
    ages = cube.texts(role := "age" if "age" in cube.roles else "age_reached")
    if 0 < len(summaries := [code for code, text in ages.items() if labels.is_summary(text)]) < len(ages):
        cube.log.left_out("summaries", file=cube.file, labels=[f"'{ages[code]}'" for code in summaries])
        cube.leave_out(role, summaries)
    years = cube.texts("year")
    if 0 < len(totals := [code for code, text in years.items() if fields.is_total(text)]) < len(years):
        cube.log.left_out("all-years", file=cube.file)
        cube.leave_out("year", totals)


def _refuse_labels_of_two_roles(cube: Cube) -> None:
    for theirs, ours in cube.recipe.labels.items():
        hit = [role for role, own in cube.roles.items() if theirs.isdigit() and theirs in cube.codes(own)]
        if len(hit) > 1 and isinstance(ours, str) and ours not in ("male", "female"):
            aimed = " or ".join(labels.label_option(role, theirs, ours) for role in hit)
            cube.refuse(f"{theirs} is a label of both the {hit[0]} and the {hit[1]}. Say which is meant: {aimed}.")


def _ask_for_ages(cube: Cube) -> NoReturn:
    ages = {own: sum(labels.role_of_label(text) == "age" for text in cube.labels(own)) for own in cube.others}
    likely = [cube.places.get(own, own) for own in sorted(ages, key=ages.__getitem__) if ages[own]]
    cube.refuse(
        "it has no ages under a heading that pyrlt knows. Export the table by age and sex; or give "
        f"--column age=NAME if one of {_headings(cube)} is the age, or --table births if these are births.",
        **({"columns": {"age": likely[-1]}} if likely else {}),
    )


def _refuse_ages_in_days(cube: Cube) -> None:
    texts = cube.texts("age").values()
    if not (infants := list(filter(fields.is_under_a_year, texts))):
        return
    if any(fields.parses(labels.age, text) and labels.age(text) == (0, 0) for text in texts):
        advice = ["Age 0 has its own row, so give", *(f"--exclude {quoted(f'age={text}')}" for text in infants)]
    else:
        advice = ["If they do not overlap, add them up with", *(f"--label {quoted(f'{text}=0')}" for text in infants)]
    cube.refuse(f"some ages are not in years, such as '{infants[0]}'. {' '.join(advice)}.")


def _rows(cube: Cube, regions: Mapping[str, str]) -> pd.DataFrame:
    """Parses the labels. `regions` has our code for each of the file's."""
    roles, texts = cube.roles, {role: cube.texts(role) for role in cube.roles}
    sexes = cube.labels(roles["sex"]) + ["F"] * cube.eurostat  # so that its M is a man even alone

    def sex(code: str) -> str:
        return labels.sex(texts["sex"][code], sexes, cube.heading(roles["sex"]))

    def age(code: str) -> tuple[int, int]:
        return (ALL_AGES, ALL_AGES) if cube.totals.get(roles["age"]) == code else labels.age(texts["age"][code])

    def cohort(code: str) -> int:
        return UNKNOWN if fields.is_total(texts["cohort"][code]) else fields.cohort(texts["cohort"][code])

    rows = pd.DataFrame({"value": cube.values, "sex": cube.parse(roles["sex"], sex, object, "sex")})
    ages = cube.parse(roles["age"], age, role="age") if "age" in roles else np.full((len(rows), 2), ALL_AGES, np.int16)
    rows["first"], rows["last"] = _as_groups(cube, *ages.T)
    if (wrong := np.flatnonzero((cube.values < 0) | (cube.values > 1e11))).size:
        figure = f"{cube.values[wrong[0]]:g} ({', '.join(cube.cells.iloc[wrong[0]])})"
        if cube.table in UNCOUNTED and cube.values[wrong[0]] < 0:
            cube.refuse(f"{figure} {fields.NEGATIVE_RATE}")
        cube.refuse(f"{figure} cannot be a count. Correct it, or leave its year or region out with --exclude.")
    rows["region"] = cube.parse(roles["region"], regions.__getitem__, object)
    rows["year"], day = cube.parse(roles["year"], lambda code: days.year_and_day(cube, texts["year"][code])).T
    rows["day"] = pd.Categorical.from_codes(day, pd.Index(days.DAYS))
    rows["cohort"] = cube.parse(roles["cohort"], cohort) if "cohort" in roles else np.int16(UNKNOWN)
    rows["reached"] = cube.parse(roles["agedef"], _is_reached, bool) if "agedef" in roles else cube.age_reached
    return rows


def _as_groups(cube: Cube, first: np.ndarray, last: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Reads the ages 0, 1, 5, 10 ... as the first ages of groups, and asks about other such steps."""
    ages, at, position = np.unique(first, return_index=True, return_inverse=True)
    starts, ends = ages[ages >= 0], last[at][ages >= 0]
    lasts = fields.last_ages_of_groups(starts)
    if fields.share_their_ends(starts, ends):
        cube.refuse(fields.SHARED_ENDS, labels=fields.SHARED_ENDS_ANSWER)
    if fields.are_first_ages_of_groups(starts, ends):
        cube.log.warn("ages-as-groups", ages=starts.tolist())
        return first, np.append(ages[ages < 0], lasts).astype(np.int16)[position]
    if len(starts) > 4 and not (starts[starts > 1] % 5).any() and fields.lack_last_ages(starts, ends):
        groups = {str(start): fields.age_label(start, end) for start, end in zip(starts, lasts, strict=True)}
        example = labels.label_option("age", str(starts[-2]), groups[str(starts[-2])])
        cube.refuse(
            f"its ages {listed(starts)} look like the first ages of groups. Say what each is, as in {example}.",
            labels={"age": groups},
        )
    return first, last


def _relevant(cube: Cube, rows: pd.DataFrame) -> pd.DataFrame:
    """Returns the rows that the cube's table has a place for."""
    layout = LAYOUTS[cube.table]
    if rows["reached"].any() and not layout.events:
        cube.refuse(f"{cube.table} must be by completed age, not by age reached. Export that.")
    if (unknown := rows["sex"] == "unknown").any():
        if count := rows.loc[unknown].groupby(["region", "year"])["value"].max().sum():
            cube.log.warn("unknown-sex", file=cube.file, count=float(count))
        rows = rows[~unknown]
    if not layout.by_sex:
        rows = rows[rows["sex"] == "total"]
        if rows.empty:
            cube.refuse(f"{cube.table} needs the births of both sexes together. Export the total of the sexes.")
    if cube.table in UNCOUNTED:  # a total of the ages may be their sum or their mean, and so checks nothing
        rows = rows[rows["first"] != ALL_AGES]
    if not layout.by_age:
        rows = rows[rows["first"] == ALL_AGES]
        if rows.empty:
            cube.refuse("it has births by age and no total of the ages. Give --table births_by_age.")
    return rows.assign(reached=rows["reached"] & layout.by_age)


def _report(cube: Cube, rows: pd.DataFrame) -> None:
    given = rows["value"].notna().to_numpy()
    mid_year = rows["day"].isin(MID_YEAR_DAYS).to_numpy()
    dated = {"import.new-year": rows[given & ~mid_year], "import.mid-year": rows[given & mid_year]}
    dates = [Message(key, years=_years(part)) for key, part in dated.items() if len(part)]
    cube.log.read(
        "table" if given.all() else "table-with-gaps",
        file=cube.file,
        format=cube.format,
        table=FORMER if cube.former else cube.table,
        regions=rows["region"].unique().tolist(),
        years=dates if cube.table == "population" else _years(rows[given]),
        missing=int((~given).sum()),
        cells=len(rows),
    )
    for flag in sorted(set(cube.flags[given]) - {""}):
        flagged = rows[given & (cube.flags == flag)]
        meanings = [Message(f"import.flag-{letter}") for letter in flag if cube.eurostat and set(flag) <= _FLAGS]
        where = {"cells": len(flagged), "regions": flagged["region"].unique().tolist(), "years": _years(flagged)}
        key = "flagged.explained" if meanings else "flagged"
        cube.log.warn(key, file=cube.file, flag=flag, meanings=meanings, **where)


def _years(rows: pd.DataFrame) -> str:
    return year_spans(rows["year"].unique().tolist())


def _headings(cube: Cube) -> str:
    return listed((f"'{cube.heading(dimension)}'" for dimension in cube.cells), 12)


def _is_reached(code: str) -> bool:
    word = labels.plain(code)
    if "reach" not in word and "complet" not in word:
        raise ValueError(
            f"'{code}' is neither completed age nor age reached. "
            f"Leave it out with --exclude {quoted(f'agedef={code}')}."
        )
    return "reach" in word
