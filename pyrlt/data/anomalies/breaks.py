"""Yearly totals that jump."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pyrlt.data.anomalies.finding import (
    MOVERS,
    Finding,
    beyond_chance,
    median,
    neighbours,
)
from pyrlt.data.anomalies.selection import Selection
from pyrlt.data.dataset import Dataset
from pyrlt.data.layouts import MID_YEAR, PEOPLE
from pyrlt.languages import Message

REACH, FEWEST = 3, 3  # the yearly changes on each side that set the trend, and how many it takes
SWINGS = 4  # a jump is so many times the median distance of those changes from the trend
TREND_ERROR = 1.5  # what the error of the trend multiplies the variance by


class Rule(NamedTuple):
    factor: float
    factor_without_trend: float
    meaning: str  # a key of the word file


EVENTS, FLOWS = Rule(1.15, 1.15, "break.meaning-events"), Rule(2.0, 2.0, "break.meaning-flows")
RULES = {
    **dict.fromkeys(PEOPLE, Rule(1.025, 1.05, "break.meaning-population")),
    "deaths": EVENTS,
    "births": EVENTS,
    "births_by_age": EVENTS,
    "immigration": FLOWS,
    "emigration": FLOWS,
}
WHEN = {"population": "break.date", MID_YEAR: "break.mid-year"}


def find_breaks(selection: Selection) -> Iterator[Finding]:
    years, regions, widest = selection.years, selection.regions, selection.widest_sex
    for table, rule in RULES.items():
        # Beside a population, exposure would only say the same again; tables-disagree compares the two.
        if table not in selection.used or (table == "exposure" and selection.people != table):
            continue
        sex = "total" if table == "births_by_age" else widest
        counts = selection.totals(table, sex)
        expected, direction = _jumps(counts, selection.territory, rule, MOVERS / 2 if table in PEOPLE else 1.0)
        excess = np.where(direction != 0, counts - expected, 0.0)
        counterparts = np.apply_along_axis(_counterparts, 0, excess) if table in PEOPLE and excess.any() else None
        returns = set()
        for r, y in np.argwhere(direction[:, :-1]).tolist():
            if (r, y) in returns:
                continue
            before, now, after = counts[r, y - 1 : y + 2]
            when = Message(WHEN.get(table, "break.year"), year=years[y])
            fields = {"now": now, "counted": Message(f"anomaly.{table}"), "when": when}
            if before:
                message = Message("break", **fields, before=before, change=now / before - 1)
            else:
                message = Message("break.from-zero", **fields)
            meaning = Message(rule.meaning)
            if direction[r, y + 1] == -direction[r, y]:
                returns.add((r, y + 1))
                message = Message("spike", jump=message, after=after)
                meaning = Message("spike.meaning-population" if table in PEOPLE else "spike.meaning")
            elif counterparts is not None and (other := counterparts[r, y]) >= 0:
                theirs = {"counterpart": regions[other], "before": counts[other, y - 1], "now": counts[other, y]}
                message = Message("break.counterpart", jump=message, **theirs)
                meaning = Message("break.meaning-counterpart")
            if years[y] not in selection.used[table]:
                continue
            place = (table, regions[r], sex, str(years[y]), "")
            yield Finding(message.kind, *place, now, expected[r, y], message, meaning)


def population_breaks(dataset: Dataset, until: int | None = None) -> dict[str, list[int]]:
    """Returns, for each region that has any, the years that `pyrlt check` calls a break in its population.

    A year is that of the first count at the new level, so a break of 1 January 2007 took place during 2006.
    With `until`, nothing after the end of that year is looked at.
    """
    years: dict[str, list[int]] = {}
    for each in find_breaks(Selection(dataset, until=until)):
        if each.kind == "break" and each.table == dataset.people.name:
            years.setdefault(each.region, []).append(int(each.years))
    return years


def _jumps(
    counts: np.ndarray, territory: np.ndarray, rule: Rule, variance_per_head: float
) -> tuple[np.ndarray, np.ndarray]:
    """What the year before and the trend foretell, and -1, 0 or 1 for a jump down, none or a jump up."""
    before = territory * np.pad(counts[:, :-1], ((0, 0), (1, 0)), constant_values=np.nan)
    change = np.log((counts + 1) / (before + 1))
    around = neighbours(change, REACH, axis=1)
    trend = median(around, FEWEST)
    swing = np.nan_to_num(median(np.abs(around - trend[..., None])))
    margin = np.where(np.isnan(trend), np.log(rule.factor_without_trend), np.log(rule.factor))
    expected = before * np.exp(np.nan_to_num(trend))
    large = (np.abs(change) > margin) & (np.abs(change - np.nan_to_num(trend)) > np.maximum(margin, SWINGS * swing))
    # The trend of a small area is itself partly chance.
    variance = variance_per_head * (counts + expected) * np.where(np.isnan(trend), 1.0, TREND_ERROR)
    return expected, np.where(large & beyond_chance(counts - expected, variance), np.sign(change), 0.0)


def _counterparts(excess: np.ndarray) -> np.ndarray:
    """For each region, the one that lost what it gained, or the reverse, to within a quarter; else -1."""
    amounts, from_the_end = np.unique(excess[::-1], return_index=True)
    nearest = (np.searchsorted(amounts, -excess) - [[1], [0]]).clip(0, len(amounts) - 1)  # the one on each side
    left = np.abs(amounts[nearest] + excess)
    fits = (left == left.min(axis=0)) & (left < np.abs(excess) / 4)
    return np.where(fits, len(excess) - 1 - from_the_end[nearest], -1).max(axis=0)  # of equals, the smallest unit
