"""Total rows and columns: checked against their parts, then dropped so that nothing is counted twice."""

from collections.abc import Iterator

import numpy as np

from pyrlt.data.layouts import layout_of
from pyrlt.data.records import ALL, BOTH, SERIES, Records
from pyrlt.data.regions import Regions
from pyrlt.reading.fields import OPEN, UNKNOWN
from pyrlt.reading.table import Source

_COUNTED = ("deaths", "births", "births_by_age")  # the other tables are estimates, rounded cell by cell


def without_totals(table: str, source: Source, records: Records, regions: Regions) -> Records:
    """Drops the rows labelled Total in the region, year, age or cohort. Those for both sexes are counts to keep."""
    is_total = records.is_total()
    if not is_total.any():
        return records
    totals, parts = records.take(is_total), records.take(~is_total)
    fixed = {
        "region": totals.region != ALL,
        "sex": totals.sex != BOTH,
        "year": totals.year != ALL,
        "first": totals.first != ALL,
        "last": totals.first != ALL,
        "cohort": totals.cohort >= 0,
    }
    unit = rounding_unit(table, records.value)
    nearest = np.full(len(totals.value), np.inf)  # the sum, of those that the total may mean, nearest to it
    agrees = np.zeros(len(totals.value), dtype=bool)
    patterns, pattern_of = np.unique(np.column_stack(list(fixed.values())), axis=0, return_inverse=True)
    for number, pattern in enumerate(patterns):
        rows = np.flatnonzero(pattern_of.ravel() == number)
        columns = [column for column, is_fixed in zip(fixed, pattern, strict=True) if is_fixed]
        keys, key_of = np.unique(totals.take(rows).key(*columns), return_inverse=True)
        stated = totals.value[rows]
        for meant in _parts_meant(table, parts, columns, regions):
            sums, terms = (each[key_of] for each in _sums(meant, columns, keys))
            agrees[rows] |= agree(stated, sums, terms, unit)
            nearer = (terms > 0) & (np.abs(sums - stated) < np.abs(nearest[rows] - stated))
            nearest[rows[nearer]] = sums[nearer]
    report_totals(table, source, totals.position, totals.value, agrees, nearest)
    return parts


def _parts_meant(table: str, parts: Records, columns: list[str], regions: Regions) -> Iterator[Records]:
    """Yields each set of rows that a total may sum.

    A total of everything may count each person once, or be the plain sum of the rows above it.
    """
    views = [parts]
    if "region" not in columns:
        codes = list(regions)
        present = {codes[number] for number in np.unique(parts.region)}
        has_ancestor = np.array([not present.isdisjoint(regions.ancestors(code)) for code in codes])
        views.append(parts.without(has_ancestor[parts.region]))
    for view in views:
        view = without_subtotals(table, view)[0]
        if "sex" in columns or "region" not in columns:
            yield view
        if "sex" not in columns:
            yield view.take(view.sex == BOTH)
            yield view.take(view.sex != BOTH)


def _sums(parts: Records, columns: list[str], keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the sum and the number of the parts that have each of the sorted keys."""
    own = parts.key(*columns)
    place = np.searchsorted(keys, own).clip(max=len(keys) - 1)
    belongs = keys[place] == own
    return np.bincount(place, parts.value * belongs, len(keys)), np.bincount(place, belongs, len(keys))


def rounding_unit(table: str, values: np.ndarray) -> float:
    for decimals in range(7):
        if np.array_equal(values, values.round(decimals)):
            return 0.0 if decimals == 0 and table in _COUNTED else 10.0**-decimals
    return 1e-6


def agree(stated: np.ndarray, sums: np.ndarray, terms: np.ndarray, unit: float | np.ndarray) -> np.ndarray:
    """Marks the totals that equal their sums within rounding.

    Rounding moves each figure by half a unit at most, and many figures by five standard deviations at most.
    """
    allowance = unit * np.minimum((terms + 1) / 2, 5 * np.sqrt((terms + 1) / 12)) * (terms > 0)
    return np.abs(stated - sums) <= allowance + 1e-9 * stated


def report_totals(
    table: str, source: Source, positions: np.ndarray, stated: np.ndarray, agrees: np.ndarray, sums: np.ndarray
) -> None:
    """Refuses or notes totals. The sum of one that has no parts is infinite."""
    alone = ~agrees & np.isinf(sums)
    wrong = np.flatnonzero(~agrees & ~alone)
    if wrong.size:
        row, position = wrong[0], int(positions[wrong[0]])
        total, parts = float(stated[row]), float(sums[row])
        if source.settings.check_totals:
            source.refuse(
                position,
                layout_of(table).value,
                f"the total is {total:.12g}, but its parts add up to {parts:.12g}. Look for rows that are lost or "
                "repeated; give people of unknown age the age 'unknown'. "
                "To use the parts as they are, set input.check_totals = false.",
                len(wrong) - 1,
            )
        source.warn("totals-do-not-add-up", row=source.row(position), total=total, parts=parts, count=len(wrong))
    if alone.any():
        source.warn("left-out.total", count=int(alone.sum()), row=source.row(positions[alone.argmax()]))
    if agrees.any():
        source.note("totals", count=int(agrees.sum()))


def _sorted(records: Records) -> Records:
    """Sorts the rows by series, age and cohort, with a group before its parts."""
    key = records._replace(last=OPEN - records.last).key(*SERIES, "first", "last", "cohort")
    return records if (key[:-1] <= key[1:]).all() else records.take(np.argsort(key, kind="stable"))


def without_subtotals(table: str, records: Records) -> tuple[Records, int]:
    """Drops each age group, or age without a cohort, that equals the sum of the finer rows within it.

    Returns the rest, sorted, and how many were dropped. One that does not add up stays, to be refused as an overlap.
    """
    rows = _sorted(records)
    same_ages = rows.same_as_next("first", "last")
    holds_next = rows.same_as_next(*SERIES) & (rows.last[1:] <= rows.last[:-1]) & (rows.cohort[:-1] == UNKNOWN)
    holds_next &= (rows.first[:-1] != UNKNOWN) & ~(same_ages & (rows.cohort[1:] == UNKNOWN))
    groups = np.flatnonzero(holds_next)
    if not groups.size:
        return rows, 0
    is_part = np.append(~holds_next, True)
    starts = rows.key(*SERIES, "first")
    ends = np.searchsorted(starts, starts[groups] + (rows.last[groups] - rows.first[groups]), side="right")
    bounds = np.column_stack([groups, ends]).ravel()
    sums, terms = (np.add.reduceat(np.append(each, 0.0), bounds)[::2] for each in (rows.value * is_part, is_part))
    reach = np.maximum.reduceat(np.append(rows.last * is_part, [0]), bounds)[::2]
    dropped = np.zeros(len(is_part), dtype=bool)
    # Where the parts stop short of the group's end, a small difference is older people and not rounding.
    unit = rounding_unit(table, rows.value) * (reach == rows.last[groups])
    dropped[groups] = agree(rows.value[groups], sums, terms, unit) & (reach <= rows.last[groups])
    return rows.without(dropped), int(dropped.sum())
