"""Cohorts whose change over a year is not explained by their deaths and migrants."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from pyrlt.data.ages import TOP
from pyrlt.data.anomalies.finding import (
    MOVERS,
    Cells,
    Finding,
    Values,
    beyond_chance,
    cells_among,
    cells_where,
    median,
    neighbours,
    ratio,
)
from pyrlt.data.anomalies.panel import Panel
from pyrlt.languages import Message
from pyrlt.notes import year_spans

MARGIN = 0.05
REACH = 2  # the ages, and the years, on each side that show what migration is usual
MOBILE_AGES = range(16, 31)  # study and work move single ages in large numbers
OLD, OLD_MARGIN = 80, 0.05
# How far the deaths of the old may miss their losses in most years. The wide margin is for regions, for few years, and
# for an age group that lies across OLD.
STEADY_MARGIN, WIDE_STEADY_MARGIN, STEADY_YEARS, STEADY_SHARE = 0.08, 0.6, 4, 0.8


class _Cohort(NamedTuple):
    """A cell of a panel, by its positions, and the counts of its cohort over the year."""

    line: int
    year: int
    age: int
    start: float
    end: float
    deaths: float
    migrants: float
    expected: float


def find_cohort_changes(
    panel: Panel, explained: Collection[tuple[str, int]], countries: Collection[str]
) -> Iterator[Finding]:
    """One finding of each kind for a region and sex, with its largest change. A cohort's age is that at the start.

    `explained` are the regions and years in which the whole population jumps.
    """
    if np.isfinite(panel.whole_population[..., 0]).any(axis=0).sum() < 2:  # a change takes two dates
        return
    if panel.people != "population":
        panel = _from_mid_year(panel)
    start = panel.population[:, :-1]
    end = panel.ends[..., 1:]
    deaths = panel.deaths[:, :-1, :-1] - panel.lower[:, :-1, :-1] + panel.lower[:, :-1, 1:]
    moved = np.where(np.isnan(panel.net_migration), 0.0, panel.net_migration)[:, :-1, 1:]
    yield from _single_cohorts(panel, start[..., :-1], end, deaths, moved)
    if TOP not in panel.ages:  # the oldest leave such data alive
        return
    old = max(OLD, panel.ages.start)
    steady = np.array([[(region, year) not in explained for year in panel.years[:-1]] for region, _ in panel.lines])
    # If only one of two dates has a group across that age, their rough splits differ by more than the deaths.
    alike = ~np.diff(panel.inside[panel.people][..., old], axis=1)
    yield from _old_cohorts(panel, old, np.where((steady & alike)[..., None], start, np.nan), end, moved)
    yield from _steady_gaps(panel, old, np.where(alike[..., None], moved, np.nan), countries)


def _from_mid_year(panel: Panel) -> Panel:
    """Returns the panel with the deaths from each mid-year to the next, taken as even within an age and year.

    Infants do not die evenly, so their cohort is not judged. Migrants are left out.
    """
    later = np.roll(panel.deaths, -1, axis=1)  # the last year starts no change
    lower = (panel.deaths + 3 * later) / 8
    lower[..., 0] = np.nan
    top = np.minimum(panel.top, np.roll(panel.top, -1, axis=1))
    return replace(panel, deaths=(panel.deaths + later) / 2, lower=lower, net_migration=np.zeros_like(lower), top=top)


def _single_cohorts(
    panel: Panel, start: np.ndarray, end: np.ndarray, deaths: np.ndarray, moved: np.ndarray
) -> Iterator[Finding]:
    given = panel.as_given[panel.people]
    usable = given[:, :-1, :-1] & given[:, 1:, 1:] & (np.arange(1, TOP + 1) < panel.top[:, :-1, None])
    if not (usable & ~np.isnan(end)).any():
        return
    expected = np.where(usable, start - deaths + moved, np.nan)
    size = np.maximum(start, end)
    share = ratio(end - expected, size)

    def stands_out(at: Cells, usual: Values) -> np.ndarray:
        excess = (share[at] - usual) * np.sign(share[at])
        return (excess > MARGIN) & beyond_chance(excess * size[at], MOVERS * size[at] + deaths[at] / 2)

    at = cells_where((np.abs(share) > MARGIN) & panel.judged[:-1, None])
    at = cells_among(at, stands_out(at, 0.0))
    if not at[0].size:
        return
    # Migration that the data do not count touches the ages around too, or comes back at this age every year.
    at = cells_among(at, stands_out(at, median(neighbours(share, REACH, axis=2, at=at))))
    at_this_age = median(neighbours(share, REACH, axis=1, at=at))
    settled = ~np.isin(at[2], MOBILE_AGES)
    at = cells_among(at, np.where(np.isnan(at_this_age), settled, stands_out(at, at_this_age)))

    columns = (*at, *(values[at] for values in (start, end, deaths, moved, expected)))
    cohorts = map(_Cohort._make, zip(*(column.tolist() for column in columns), strict=True))
    meaning = Message("cohort-jump.meaning")
    for n, of_line in groupby(cohorts, lambda each: each.line):
        odd = list(of_line)
        worst = max(odd, key=lambda each: abs(each.end - each.expected))
        (region, sex), year, age = panel.lines[n], panel.years[worst.year], worst.age
        key = "cohort-jump.migrants" if worst.migrants else "cohort-jump"
        key = key if panel.people == "population" else "cohort-jump.mid-year"
        counts = {"start": worst.start, "end": worst.end, "deaths": worst.deaths, "migrants": worst.migrants}
        yield Finding(
            "cohort-jump",
            panel.people,
            region,
            sex,
            year_spans(panel.years[each.year] for each in odd),
            year_spans(each.age for each in odd),
            worst.end,
            worst.expected,
            Message(key, cohort=year - age - 1, age=age, year=year, **counts),
            meaning,
        )


def _old_cohorts(panel: Panel, old: int, start: np.ndarray, end: np.ndarray, moved: np.ndarray) -> Iterator[Finding]:
    """Finds years in which the number of the old does not follow from their deaths, though few of them migrate."""
    before, after = start[..., old:].sum(axis=2), end[..., old:].sum(axis=2)
    deaths = panel.deaths[:, :-1, old:].sum(axis=2) - panel.lower[:, :-1, old]
    expected = before - deaths + moved[..., old:].sum(axis=2)
    odd = (
        panel.judged[:-1]
        & (np.minimum(panel.top[:, :-1], panel.top[:, 1:]) > old)
        & (np.abs(after - expected) > OLD_MARGIN * before)
        & beyond_chance(after - expected, MOVERS * np.maximum(before, after))
    )
    key = "old-cohorts" if panel.people == "population" else "old-cohorts.mid-year"
    for n in np.flatnonzero(odd.any(axis=1)):
        y = int(np.where(odd[n], np.abs(after - expected)[n], 0).argmax())
        counts = {"start": before[n, y], "deaths": deaths[n, y], "end": after[n, y]}
        yield Finding(
            "old-cohorts",
            panel.people,
            *panel.lines[n],
            year_spans(panel.years[each] for each in np.flatnonzero(odd[n])),
            f"{old}+",
            after[n, y],
            expected[n, y],
            Message(key, age=old, year=panel.years[y], unexplained=after[n, y] - expected[n, y], **counts),
            Message("old-cohorts.meaning"),
        )


def _steady_gaps(panel: Panel, old: int, moved: np.ndarray, countries: Collection[str]) -> Iterator[Finding]:
    """Finds deaths that miss the losses of the old in the same way every year, which a revision does not explain."""
    before, after = (
        panel.whole_population[:, :-1, old:].sum(axis=2),
        panel.year_end[:, 1:, old + 1 :].sum(axis=2),
    )
    deaths = panel.deaths[:, :-1, old:].sum(axis=2) - panel.lower[:, :-1, old]
    lost = np.where(
        np.minimum(panel.top[:, :-1], panel.top[:, 1:]) > old, before - after + moved[..., old:].sum(axis=2), np.nan
    )
    known = ~np.isnan(lost + deaths)
    is_sure = np.array([region in countries for region, _ in panel.lines]) & (known.sum(axis=1) >= STEADY_YEARS)
    is_sure &= ~(panel.inside["deaths"] | panel.inside[panel.people])[..., old].any(axis=1)
    margin = np.where(is_sure, STEADY_MARGIN, WIDE_STEADY_MARGIN)[:, None]
    side = np.sign(deaths - lost) * (np.abs(deaths - lost) > margin * np.minimum(deaths, lost))
    odd = (np.abs(np.nansum(side, axis=1)) > STEADY_SHARE * known.sum(axis=1))[:, None] & panel.judged[:-1]
    odd &= (np.abs(side) == 1) & beyond_chance(deaths - lost, MOVERS * np.maximum(before, after))
    for n in np.flatnonzero(odd.any(axis=1)):
        years = np.flatnonzero(odd[n])
        observed, expected = deaths[n, years[-1]], lost[n, years[-1]]
        message = Message("death-level", age=old, year=panel.years[years[-1]], observed=observed, expected=expected)
        place = (*panel.lines[n], year_spans(panel.years[each] for each in years), f"{old}+")
        yield Finding("death-level", "deaths", *place, observed, expected, message, Message("death-level.meaning"))
