"""The figures of all files, as whole series for each table."""

from collections.abc import Sequence

import pandas as pd

from pyrlt.data.totals import agree, rounding_unit
from pyrlt.errors import InputError, Question, listed
from pyrlt.importing import schedules
from pyrlt.importing.figures import KEY, Figures, Log, describe, keys_of
from pyrlt.importing.stored import Stored
from pyrlt.languages import Message
from pyrlt.reading.fields import UNKNOWN
from pyrlt.reading.labels import ALL_AGES
from pyrlt.reading.recipe import Recipe

_BASES = {False: Message("import.completed"), True: Message("import.reached")}


def gather(
    table: str, figures: Sequence[Figures], stored: Stored, recipe: Recipe, ages: schedules.Span | None, log: Log
) -> Figures:
    """Joins the figures of all files into whole series.

    A table has one kind of age: the folder's, else that with more series, else age reached.
    """
    names = listed(dict.fromkeys(part.file for part in figures))
    given, resolved = {}, {}
    for reached in sorted({part.age_reached for part in figures}):
        given[reached] = pd.concat(part.rows.assign(file=part.file) for part in figures if part.age_reached == reached)
        resolved[reached] = schedules.resolve(table, given[reached], recipe.absent_as_zero, ages)
    keys = {reached: keys_of(rows) for reached, (rows, _) in resolved.items()}
    reached = max(keys, key=lambda basis: (len(keys[basis]), basis))
    if table in stored.counts and stored.counts[table].by_age_reached != reached:
        reached = not reached
        if not keys.get(reached):
            raise InputError(
                f"{names}: the {table} are by {_BASES[not reached]}, but {stored.counts[table].file} is by "
                f"{_BASES[reached]}, and a table cannot mix the two. Export that kind of age, or give another --out."
            )
    rows, outcome = resolved[reached]
    for cause in (schedules.MARKED, schedules.EMPTY) if any(part.lacks_parts for part in figures) else ():
        if lost := outcome.dropped.pop(cause, None):
            outcome.dropped.setdefault(Message("import.absent-parts"), []).extend(lost)
    if rows.empty:
        raise Question(f"{names}: no region, sex and year has whole {table}: {'; '.join(outcome.causes())}.")
    if recipe.total:
        _check_totals(table, given[reached], rows, recipe, names)
    if len(resolved) > 1:
        only = sorted(set(keys[not reached]) - set(keys[reached]))
        bases = {"other": _BASES[not reached], "taken": _BASES[reached]}
        log.left_out("basis-and-series" if only else "basis", table=table, series=describe(only), **bases)
    outcome.report(table, log)
    if ages:
        log.warn("first-age.import", table=table, age=ages[0])
    day = stored.counts[table].day if table in stored.counts else max(part.day for part in figures)
    return Figures(table, names, rows.sort_values([*KEY, "first", "cohort"], ignore_index=True), reached, day)


def _check_totals(table: str, given: pd.DataFrame, rows: pd.DataFrame, recipe: Recipe, files: str) -> None:
    """Refuses a series that lacks the total which the recipe promises, or is off it by more than rounding."""
    given = given.dropna(subset="value").drop_duplicates([*KEY, "first", "cohort"])
    stated = given[(given["first"] == ALL_AGES) & (given["cohort"] == UNKNOWN)].groupby(KEY)["value"].first()
    of_one_sex = stated[stated.index.get_level_values("sex") != "total"]  # these must have come through whole
    found = rows.groupby(KEY)["value"].agg(["sum", "size"]).join(of_one_sex.rename("kept"), how="outer").join(stated)
    unit = rounding_unit(table, (rows["value"] / (recipe.scale or 1)).round(9).to_numpy()) * (recipe.scale or 1)
    for key, row in found[~agree(found["value"], found["sum"], found["size"], unit)].head(1).iterrows():
        problem = "no such total" if pd.isna(row["value"]) else f"the total {row['value']:.12g}"
        parts = "are not whole" if pd.isna(row["sum"]) else f"add up to {row['sum']:.12g}"
        raise Question(
            f"{files}: the recipe's total is '{recipe.total}', but {describe([key])} has {problem}, and its ages "
            f"{parts}. Check the recipe against the file; if the file's own totals are off, delete the line 'total'."
        )
