"""From a source's totals, overlapping groups and missing cells to one whole schedule by age, or none.

An age with no row counts as zero in the folder, so a series with a gap is never written as it stands.
"""

from collections.abc import Collection
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyrlt.data.ages import TOP
from pyrlt.data.layouts import DEATH_RATES, FORMER, LAYOUTS, MOTHERS, PEOPLE, RATES, table_of
from pyrlt.errors import InputError
from pyrlt.importing.figures import CELL, KEY, Key, Log, among, describe, keys_of, rounding, series, with_both_sexes
from pyrlt.languages import Message
from pyrlt.reading.fields import ADULT, OPEN, UNKNOWN, age_label
from pyrlt.reading.labels import ALL_AGES, OPEN_CLASS

Span = tuple[int, int]

# The ages that must be accounted for. Beyond them, sources leave out the rows that would be zero.
_NEEDED = dict.fromkeys((*PEOPLE, FORMER), (0, 99)) | dict.fromkeys(MOTHERS, (15, 49))
_NEEDED_OF_EVENTS = (0, 104)
_FERTILE = (10, 55)
MANY_AGES = 80  # no register has deaths in the lower triangle alone at so many ages
TOLERANCE, FEW = 0.01, 10  # a sum is far from its total if it is off by both this share and this many

EMPTY, MARKED = Message("import.empty"), Message("import.marked-missing")


class Plan(NamedTuple):
    """What to make of the cells of a series, given only their ages and which are missing."""

    taken: list[int]
    spans: list[Span]
    widened: list[Span]  # the same, stretched over the gaps
    gap: str  # the first one, as a cause; empty if there is none
    groups: list[tuple[int, list[int]]]  # cells that were not taken, with the taken cells that make them up
    assumed_open: bool  # the open class begins before age 100
    ends_at_100: bool  # with a single age, which in a data frame usually stands for 100 and over


class Outcome:
    """The series left out, by cause, and those taken with a warning."""

    def __init__(self) -> None:
        self.dropped: dict[str, list[Key]] = {}
        self.warnings: dict[str, list[Key]] = {}  # by the key of the note

    def causes(self) -> list[str]:
        return [f"{cause} ({describe(keys)})" for cause, keys in self.dropped.items()]

    def report(self, table: str, log: Log) -> None:
        for cause, keys in self.dropped.items():
            if cause == EMPTY:
                log.left_out("empty", table=table, series=describe(keys), cause=cause)
            else:
                log.warn("incomplete", table=table, series=describe(keys), cause=cause)
        for warning, keys in self.warnings.items():
            log.warn(warning, table=table, series=describe(keys))


def adult_ages(tables: Collection[pd.DataFrame]) -> Span | None:
    """Returns the first and last age of some deaths and people, if they all begin among the adults."""
    rows = pd.concat([table[["first", "last"]] for table in tables]) if tables else pd.DataFrame(columns=CELL)
    aged = rows[rows["first"] >= 0]
    if aged.empty or not ADULT <= (first := int(aged["first"].min())) < TOP:
        return None
    return first, OPEN if (rows["first"] == OPEN_CLASS).any() else int(aged["last"].max())


def resolve(table: str, rows: pd.DataFrame, absent_as_zero: bool, ages: Span | None) -> tuple[pd.DataFrame, Outcome]:
    """Returns the whole series among the rows, and what became of the others.

    `rows` come from all files, and have a column `file` too. Data that begin late need only their own `ages`.
    """
    outcome = Outcome()
    rows = _without_repeats(table, rows)
    if table == DEATH_RATES:  # a rate with no row is never taken as zero, and the sexes have no sum
        return rows.loc[rows["value"].notna() & (rows["first"] >= 0), [*KEY, *CELL, "value"]], outcome
    if LAYOUTS[table_of(table)].by_age:
        rows = _whole_schedules(table, rows, absent_as_zero, ages, outcome)
    else:
        missing = rows["value"].isna()
        if missing.any():
            outcome.dropped[EMPTY] = keys_of(rows[missing])
        rows = rows[~missing].assign(first=0, last=0)
    return _without_total_of_sexes(rows, outcome)[[*KEY, *CELL, "value"]].reset_index(drop=True), outcome


def _without_repeats(table: str, rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.sort_values([*KEY, *CELL, "value"], ignore_index=True)  # a missing value comes last
    repeated = rows.duplicated([*KEY, *CELL])
    clash = repeated & rows["value"].notna() & (rows["value"] != rows["value"].shift())
    if clash.any():
        one, other = rows.iloc[clash.idxmax() - 1], rows.iloc[clash.idxmax()]
        age = f", age {age_label(one['first'], one['last'])}" if one["first"] >= UNKNOWN else ""
        remedy = (
            "Two regions may share a name, or a row is repeated: correct the file, or use --exclude."
            if one["file"] == other["file"]
            else "Import one file, and then the other with --on-conflict keep or replace."
        )
        raise InputError(
            f"The {table} of {describe([tuple(one[KEY])])}{age} are both {one['value']:.12g} ({one['file']}) and "
            f"{other['value']:.12g} ({other['file']}). {remedy}"
        )
    same_file = rows["file"] == rows["file"].shift()
    if (twice := repeated & same_file & (rows["value"] > 0)).any() and table_of(table) != "population":
        row = rows.iloc[twice.idxmax()]
        raise InputError(
            f"{row['file']}: the {table} of {describe([tuple(row[KEY])])} have the same row twice. "
            "Remove one, or add the two up."
        )
    return rows[~repeated].reset_index(drop=True)


def _whole_schedules(
    table: str, rows: pd.DataFrame, absent_as_zero: bool, own_ages: Span | None, outcome: Outcome
) -> pd.DataFrame:
    rows = _triangles_or_ages(_without_computed_cohorts(rows, outcome), absent_as_zero, outcome)
    cell = np.cumsum(~rows.duplicated([*KEY, "first", "last"]).to_numpy()) - 1
    ages = rows.drop_duplicates([*KEY, "first", "last"])
    values = np.bincount(cell, rows["value"].to_numpy())
    first, last = ages["first"].to_numpy(), ages["last"].to_numpy()
    spans = np.column_stack([first, last])
    taken = np.zeros(len(ages), dtype=bool)
    plan_for = cache(partial(_plan, ages=own_ages))
    for key, at in series(ages):
        own = values[at]
        given = ~np.isnan(own)
        plan = plan_for(table, tuple(first[at].tolist()), tuple(last[at].tolist()), tuple(given), absent_as_zero)
        unknown = given & (first[at] == UNKNOWN)
        total = own[given & (first[at] == ALL_AGES)]
        if own_ages:  # a greater total counts the young too
            total = total[total <= own[plan.taken].sum() + own[unknown].sum()]
        cause, warnings = _judge(plan, own, own[unknown].sum(), total[0] if total.size else None)
        if cause:
            outcome.dropped.setdefault(cause if given.any() else EMPTY, []).append(key)
            continue
        for warning in warnings:
            outcome.warnings.setdefault(warning, []).append(key)
        positions = at.start + np.array(plan.taken)
        taken[positions] = True
        taken[at] |= unknown & (np.nan_to_num(own) > 0)
        spans[positions] = plan.widened if plan.gap else plan.spans
    return rows.assign(first=spans[cell, 0], last=spans[cell, 1])[taken[cell]]


def _without_computed_cohorts(rows: pd.DataFrame, outcome: Outcome) -> pd.DataFrame:
    """Forgets years of birth that are just the year less the age throughout a series, and so tell no triangle."""
    given = rows["cohort"] != UNKNOWN
    if not given.any():
        return rows
    by_series = [rows[column] for column in KEY]
    computed = given & (rows["cohort"] == rows["year"] - rows["first"])
    other = (given & ~computed) | rows.duplicated([*KEY, "first", "last"], keep=False)
    forgotten = (computed.groupby(by_series).transform("sum") >= MANY_AGES) & ~other.groupby(by_series).transform("any")
    if forgotten.any():
        outcome.warnings["ages.computed-cohorts"] = keys_of(rows[forgotten])
    return rows.assign(cohort=rows["cohort"].mask(forgotten, UNKNOWN))


def _triangles_or_ages(rows: pd.DataFrame, absent_as_zero: bool, outcome: Outcome) -> pd.DataFrame:
    """Keeps one kind of row at each age.

    An age keeps its rows by cohort if they are whole, and else its row for all cohorts.
    """
    by_cohort = rows["cohort"] != UNKNOWN
    if not by_cohort.any():
        return rows
    cell = np.cumsum(~rows.duplicated([*KEY, "first", "last"]).to_numpy()) - 1
    parts = np.bincount(cell, by_cohort)[cell]
    sums = np.bincount(cell, rows["value"].where(by_cohort, 0))[cell]
    stated = np.bincount(cell, rows["value"].where(~by_cohort, 0))[cell]
    has_stated = (np.bincount(cell, ~by_cohort)[cell] > 0) & ~np.isnan(stated)
    agree = np.abs(sums - stated) <= 0.015
    single = (rows["first"] == rows["last"]) & rows["first"].between(0, 99)
    lone = single & (parts == 1) & (not absent_as_zero)
    whole = (parts > 0) & ~np.isnan(sums) & np.where(has_stated, agree, ~lone)
    if (off := has_stated & (parts > 1) & ~np.isnan(sums) & ~agree).any():
        outcome.warnings["ages.off-cohorts"] = keys_of(rows[off])
    rows = rows.assign(value=rows["value"].where(whole | ~by_cohort))
    return rows[np.where(has_stated & ~whole, ~by_cohort, by_cohort | (parts == 0))].reset_index(drop=True)


def _plan(
    table: str,
    first: tuple[int, ...],
    last: tuple[int, ...],
    given: tuple[bool, ...],
    absent_as_zero: bool,
    ages: Span | None,
) -> Plan:
    listed = {at: span for at, span in enumerate(zip(first, last, strict=True)) if span[0] >= 0}
    known = {at: span for at, span in listed.items() if given[at]}
    marked = np.zeros(OPEN + 1, dtype=bool)  # ages that have a cell, even if it is missing
    for start, end in listed.values():
        marked[start : end + 1] = True
    assumed_open = False
    if OPEN_CLASS in first:
        at = first.index(OPEN_CLASS)
        top = max((end for _, end in listed.values() if end != OPEN), default=-1)
        start = max((end for _, end in known.values() if end != OPEN), default=-1) + 1
        marked[top + 1 :] = True
        if given[at] and start:
            known[at] = (start, OPEN)
            assumed_open = start < 100
    needed = marked.copy()
    if table in MOTHERS:
        needed[: _FERTILE[0]] = needed[_FERTILE[1] + 1 :] = False
    ends_at_100 = not marked[101:].any() and (100, 100) in known.values() and (table in _NEEDED or not absent_as_zero)
    if not absent_as_zero:
        youngest, oldest = _NEEDED.get(table, _NEEDED_OF_EVENTS)
        needed[youngest : (100 if ends_at_100 else oldest) + 1] = True
    if ages:
        needed[: ages[0]] = needed[ages[1] + 1 :] = False
    taken = _finest(known, needed)
    spans = [known[at] for at in taken]
    for start, end in spans:
        needed[start : end + 1] = False
    gaps = np.flatnonzero(needed).tolist()
    groups = []
    for at, (start, end) in known.items() if table != RATES else ():
        inside = [part for part in taken if start <= known[part][0] and known[part][1] <= end]
        if at not in taken and inside and (known[inside[0]][0], known[inside[-1]][1]) == (start, end):
            groups.append((at, inside))
    assumed_open = assumed_open and first.index(OPEN_CLASS) in taken
    return Plan(taken, spans, _widen(spans, gaps), _gap(gaps, marked), groups, assumed_open, ends_at_100)


def _finest(cells: dict[int, Span], needed: np.ndarray) -> list[int]:
    """Returns the cells, none overlapping, that cover the most of the needed ages, and of those the most cells."""
    best: list[tuple[int, int, list[int]]] = [(0, 0, [])]  # for the ages below each position
    for age in range(OPEN + 1):
        choices = [best[age]]
        for at, (start, end) in cells.items():
            if end == age:
                covered, count, taken = best[start]
                choices.append((covered + int(needed[start : end + 1].sum()), count + 1, [*taken, at]))
        best.append(max(choices, key=lambda choice: choice[:2]))
    return best[-1][2]


def _gap(gaps: list[int], marked: np.ndarray) -> str:
    if not gaps:
        return ""
    if marked[gaps].any():
        return MARKED
    end = next(age for age in gaps if age + 1 not in gaps)
    return Message("import.no-row", age=age_label(gaps[0], end))


def _widen(spans: list[Span], gaps: list[int]) -> list[Span]:
    widened = []
    for at, (start, end) in enumerate(spans):
        following = spans[at + 1][0] if at + 1 < len(spans) else OPEN + 1
        if any(end < age < following for age in gaps):
            end = following - 1
        widened.append((min([start, *gaps]) if at == 0 else start, end))
    return widened


def _judge(plan: Plan, values: np.ndarray, unknown: float, total: float | None) -> tuple[str, list[str]]:
    """Returns the cause for which a series is left out, or else the warnings with which it is taken."""
    if not plan.taken:
        return Message("import.only-total"), []
    counts = values[plan.taken]
    slack = rounding(counts)
    off = abs(counts.sum() + unknown - total) if total is not None else None
    warnings = ["ages.end-at-100"] if plan.ends_at_100 else []
    if plan.gap:
        if off is None or off > slack or unknown:
            return plan.gap, []
        warnings.append("ages.widened")
    if total is not None and off is not None and off > slack:
        if off > max(TOLERANCE * total, FEW):
            return Message("import.far-off-total", tolerance=TOLERANCE), []
        warnings.append("ages.off-total")
    if plan.assumed_open and (off is None or off > slack):
        return Message("import.early-open-class"), []
    if any(abs(values[parts].sum() - values[group]) > slack for group, parts in plan.groups):
        warnings.append("ages.off-group")
    return "", warnings


def _without_total_of_sexes(rows: pd.DataFrame, outcome: Outcome) -> pd.DataFrame:
    sums = rows.groupby(KEY)["value"].sum().to_dict()
    fractions = (rows["value"] % 1 > 0).groupby([rows[column] for column in KEY]).sum().to_dict()
    redundant = dict(with_both_sexes(sums))
    for key, parts in redundant.items():
        if abs(sum(sums[part] for part in parts) - sums[key]) > 1e-6 + 0.01 * sum(fractions[part] for part in parts):
            outcome.warnings.setdefault("sexes.off-total", []).append(key)
    return rows[~among(rows, [*redundant])]
