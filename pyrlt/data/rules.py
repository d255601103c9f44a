"""The rules that complete reported counts by age. Each is applied to many regions and years at once."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from pyrlt.data.ages import AGE, TOP, WIDTH, fold, to_age_reached, triangles_from_age_reached
from pyrlt.data.counts import Counts, Key
from pyrlt.data.layouts import PEOPLE
from pyrlt.data.regions import Regions
from pyrlt.data.reported import Group, Patterns, Reported
from pyrlt.data.schedules import Cause, Completed, Step, filled, objects
from pyrlt.languages import Message
from pyrlt.methods.rates.child_years_lived import AGES as MODEL_AGES
from pyrlt.methods.rates.child_years_lived import dead_by_age
from pyrlt.notes import year_spans
from pyrlt.reading.fields import OPEN

LOWER_SHARE = np.append(0.85, np.full(WIDTH - 1, 0.5))
STOCKS = PEOPLE  # in these an age without a row is unknown; among events it had none
OLDEST_CHILD = 24  # in a wider group, the deaths of adults outweigh those of infants
USUAL_LEVEL, PRIOR_BIRTHS = 0.01, 1000  # a small area's probability of dying before 5 is shrunk to this one
OF_SINGLE_AGES = ("single-ages", "open-age", "year-of-birth")  # the rules that leave the sum of each group as it is

UnderFive = Callable[[Key], float]  # gives the people aged 0-4, or a missing value
Noter = Callable[..., None]  # takes a key, each row's count of cells, and each row's value of a field


class Donors(NamedTuple):
    """What the ancestors of some regions report for the same sex and year."""

    patterns: Patterns
    codes: np.ndarray  # of each pattern's region
    nearest_first: np.ndarray  # generation x row: the place among the patterns

    @classmethod
    def of(cls, table: Counts, regions: Regions, keys: Sequence[Key]) -> "Donors":
        sex = keys[0][1]
        places: dict[tuple[str | None, int], int] = {(None, 0): 0}  # nobody, who has nothing to lend
        generations, line = [], [(regions[region].parent, year) for region, _, year in keys]
        while any(code for code, _ in line):
            generations.append([places.setdefault(each, len(places)) if each[0] else 0 for each in line])
            line = [(code and regions[code].parent, year) for code, year in line]

        def reported(sex: str) -> Reported:
            return Reported.of(table, [(code or "", sex, year) for code, year in places])

        def lent(counts: Reported) -> Patterns:
            return Patterns.of(counts.without_absent() if table.name in STOCKS else counts)

        patterns = lent(reported(sex))
        if sex == "total":
            both = Reported.pooled(reported("male"), reported("female"))
            for own, pooled in zip(patterns, lent(both), strict=True):
                own[both.present] = pooled[both.present]
        return cls(patterns, objects(code for code, _ in places), np.array(generations, int))


def complete(
    table: Counts,
    regions: Regions,
    keys: Sequence[Key],
    age_reached: bool,
    spread_deaths: bool,
    split: bool,
    under_five: UnderFive,
) -> Completed:
    """Completes some regions and years of one sex, each of which has rows in the table.

    Unless closed groups are to be `split`, each one's count stands at its first age.
    """
    own, is_stock, size = Reported.of(table, keys), table.name in STOCKS, len(keys)
    donors, last_listed, steps = Donors.of(table, regions, keys), own.last_listed, filled(size, ())

    def note(key: str, cells: np.ndarray, **fields: np.ndarray) -> None:
        if not split and key.startswith(OF_SINGLE_AGES):
            return
        (rows,) = np.nonzero(cells)
        uses = zip(rows.tolist(), *(values[rows].tolist() for values in (cells, *fields.values())), strict=True)
        for row, count, *values in uses:
            region, sex, year = keys[row]
            steps[row] += (Step(_message(key, table.name, *fields, *values), region, sex, year, int(count)),)

    if not is_stock:
        absent = own.absent[:, table.first_age : min(table.last_age + 1, TOP)]
        note("absent-ages.counts", absent.sum(axis=1) + own.lone_triangles * (not table.by_age_reached))
    # Completed age 99 needs the age reached 100 on its own.
    counts, top, by_spline = _single_ages(own, donors, table.first_age, TOP + table.by_age_reached, split, note)
    if table.name == "deaths":
        by_model = _split_children(own, counts, by_spline, lambda row: under_five(keys[row]), table.by_age_reached)
        note("single-ages.children", by_model.sum(axis=1))
        by_spline &= ~by_model
    note("single-ages.spline", by_spline[:, :TOP].sum(axis=1), donor=filled(size, ""))
    if not is_stock:
        last_listed = np.full(size, table.last_age)
    stops_short = last_listed < TOP
    top[stops_short] = last_listed[stops_short] + 1
    lower = np.zeros(counts.shape)
    if table.by_age_reached != age_reached:
        note("age-basis.reached" if age_reached else "age-basis.completed", np.minimum(top, TOP))
        if age_reached:
            counts = to_age_reached(counts)
        else:
            (counts, lower), top = triangles_from_age_reached(counts), np.maximum(top - 1, 0)
            counts[:, : table.first_age] = 0  # the age below the first has only one of its triangles
    elif table.name == "deaths" and not age_reached:
        lower = _lower_triangles(own, counts, np.minimum(top, TOP), donors, note)
    note("open-age.counts", top < TOP, age=top - 1)

    spread, known = spread_deaths or table.name != "deaths", counts.sum(axis=1)
    note("unknown-age" if spread else "unknown-age.left-out", own.unknown > 0)
    (rows,) = np.nonzero(spread & (own.unknown > 0) & (known > 0))
    for values in (counts, lower):
        values[rows] *= (1 + own.unknown[rows] / known[rows])[:, None]

    reaching_top = own.first_age_of([group for group in own.groups if group[1] >= TOP])
    open_age = np.minimum(np.minimum(top, reaching_top), np.minimum(last_listed, WIDTH - 1))
    top, old, oldest = np.minimum(top, TOP), open_age > TOP, np.zeros((size, WIDTH - TOP))
    oldest[old] = fold(counts[old], open_age[old], WIDTH)[:, TOP:]
    counts, lower = fold(counts, top), fold(lower, top)
    counts[stops_short, top[stops_short]] = np.nan
    cause = _causes(table, keys[0][1], own, known)
    covered = np.array([each is None for each in cause])
    return Completed(counts, lower, top, steps, _groups(own), np.where(old, open_age, top), oldest, covered, cause)


@cache
def _message(key: str, table: str, field: str = "", value: object = None) -> Message:
    """Makes each message once, since thousands of schedules share a few."""
    return Message(key, table=table, **({field: value} if field else {}))


def _causes(table: Counts, sex: str, own: Reported, known: np.ndarray) -> np.ndarray:
    """Returns why each row cannot be completed, or None."""
    cause, no_ages = filled(len(known), None), objects([Cause("missing.known-ages", table.name, table.file, sex)])
    cause[(own.unknown > 0) & (known == 0)] = no_ages
    if table.name in STOCKS:
        gaps = own.absent & (table.first_age <= AGE) & (np.minimum(own.last_listed, TOP)[:, None] > AGE)
        for row in np.flatnonzero(gaps.any(axis=1)):
            cause[row] = Cause("missing.ages", table.name, table.file, sex, year_spans(AGE[gaps[row]].tolist()))
        cause[own.absent.all(axis=1)] = no_ages
    return cause


def _groups(own: Reported) -> np.ndarray:
    """Returns the set of each row's groups below TOP."""
    groups = [group for group in own.groups if group[0] < TOP]
    if not groups:
        return filled(len(own.present), frozenset())

    @cache
    def chosen(used: tuple[bool, ...]) -> frozenset[Group]:
        return frozenset(group for group, is_used in zip(groups, used, strict=True) if is_used)

    return objects(map(chosen, zip(*((~np.isnan(own.groups[group])).tolist() for group in groups), strict=True)))


def _single_ages(
    own: Reported, donors: Donors, first_age: int, below: int, split: bool, note: Noter
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Splits each group under the age `below`.

    Returns the counts, the first age of what stays open, and the cells for which no ancestor had a pattern.
    """
    counts, top = np.fmax(own.single, 0.0), np.full(len(own.present), OPEN)
    by_donor, by_spline = np.zeros(donors.nearest_first.shape, int), np.zeros(counts.shape, dtype=bool)
    waiting = dict(own.groups)
    while waiting:
        first, last = group = min(waiting)
        count, ages = waiting.pop(group), slice(first, last + 1)
        if first >= below or not (split or last == OPEN):
            counts[~np.isnan(count), first] = count[~np.isnan(count)]
            continue
        pattern, total = donors.patterns.within(group)
        unsplit = count > 0
        searching = unsplit.copy()
        for generation, donor in enumerate(donors.nearest_first):
            (rows,) = np.nonzero(searching & (total[donor] > 0))
            searching &= np.isnan(total[donor])  # an ancestor's empty cell takes the fallback
            counts[rows, ages] = count[rows, None] * pattern[donor[rows]] / total[donor[rows], None]
            unsplit[rows] = False
            turns_open = donors.patterns.open_age[donor[rows]] if last == OPEN else np.full(len(rows), OPEN)
            by_donor[generation, rows] += np.minimum(turns_open, min(last + 1, TOP)) - first
            # The ancestor's own open group may be split by one further up.
            for age in np.unique(turns_open[turns_open < below]).tolist():
                again = rows[turns_open == age]
                waiting[age, OPEN] = waiting.get((age, OPEN), np.full(len(top), np.nan)).copy()
                waiting[age, OPEN][again] = counts[again, age]
        if last == OPEN:
            counts[unsplit, first], top[unsplit] = count[unsplit], first
        else:
            by_spline[unsplit, ages] = True
    if (rows := np.flatnonzero(by_spline.any(axis=1))).size:
        counts[rows] = np.where(by_spline[rows], own.spline(rows, first_age), counts[rows])
    for cells, donor in zip(by_donor, donors.nearest_first, strict=True):
        note("single-ages.donor", cells, donor=donors.codes[donor])
    return counts, top, by_spline


def _split_children(
    own: Reported, counts: np.ndarray, by_spline: np.ndarray, under_five: Callable[[int], float], age_reached: bool
) -> np.ndarray:
    """Splits the youngest deaths again by a model, as no spline follows their fall with age. Returns those cells."""
    by_model = np.zeros(counts.shape, dtype=bool)
    for (first, last), count in own.groups.items():
        rows, ages = np.flatnonzero(by_spline[:, first] & (count > 0)), slice(first, last + 1)
        if first >= 5 or last > OLDEST_CHILD or not rows.size:
            continue
        deaths, born = counts[rows, : last + 1].sum(axis=1), np.array([under_five(row) for row in rows.tolist()]) / 5
        level = np.nan_to_num((deaths + USUAL_LEVEL * PRIOR_BIRTHS) / (born + PRIOR_BIRTHS), nan=USUAL_LEVEL)
        pattern = np.diff(dead_by_age(level)[:, MODEL_AGES % 1 == 0])[:, np.minimum(AGE, 4)]
        if age_reached:
            pattern = pattern * LOWER_SHARE + np.pad(pattern * (1 - LOWER_SHARE), ((0, 0), (1, 0)))[:, :-1]
        counts[rows, ages] = count[rows, None] * pattern[:, ages] / pattern[:, ages].sum(axis=1, keepdims=True)
        by_model[rows, ages] = True
    return by_model


def _lower_triangles(own: Reported, counts: np.ndarray, top: np.ndarray, donors: Donors, note: Noter) -> np.ndarray:
    """Returns the deaths of the lower triangles: as reported, or by an ancestor's share, or by the usual one."""
    lower, waiting, lent = own.lower.copy(), np.isnan(own.lower), donors.patterns
    noted = (top[:, None] > AGE) & (counts > 0)
    is_given, has_deaths = ~np.isnan(lent.lower), lent.single > 0
    for donor in donors.nearest_first:
        given = waiting & is_given[donor]
        rows, ages = np.nonzero(given & has_deaths[donor])
        lower[rows, ages] = counts[rows, ages] * lent.lower[donor[rows], ages] / lent.single[donor[rows], ages]
        note("year-of-birth.donor", np.bincount(rows, noted[rows, ages], len(top)), donor=donors.codes[donor])
        waiting &= ~given
    rest = np.isnan(lower)
    np.multiply(counts, LOWER_SHARE, out=lower, where=rest)
    note("year-of-birth.usual", (rest & noted).sum(axis=1))
    return lower
