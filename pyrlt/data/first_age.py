"""Counts that begin at an adult age, as those of a pension scheme do, and how they differ from ones that lost rows."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from pyrlt.data.ages import TOP
from pyrlt.data.counts import Counts, Key
from pyrlt.data.groups import Group
from pyrlt.data.layouts import DEATH_RATES, OF_MORTALITY
from pyrlt.errors import InputError
from pyrlt.reading.fields import ADULT, OPEN, UNKNOWN

NO_CHANCE = 30  # with so many deaths in up to five ages, as many ages before them do not have none


def with_first_age(groups: Mapping[Group, Mapping[str, Counts]]) -> dict[Group, dict[str, Counts]]:
    """Marks the tables with the adult age at which they all begin, if there is one, and refuses any that begin later.

    If they all stop at a single age, the deaths above it are unknown, as the people are.
    """
    if rates := groups.get((), {}).get(DEATH_RATES):  # their gaps are judged where they are fitted
        first = int(rates.columns.first.min())
        return {(): {**groups[()], DEATH_RATES: replace(rates, first_age=first if first >= ADULT else 0)}}
    tables = [counts for own in groups.values() for name, counts in own.items() if name in OF_MORTALITY]
    youngest = [int(counts.columns.first.min(where=counts.columns.first != UNKNOWN, initial=OPEN)) for counts in tables]
    first, oldest = min(youngest, default=0), {int(counts.columns.last.max()) for counts in tables}
    last = oldest.pop() if len(oldest) == 1 else OPEN
    first = first if ADULT <= first < TOP else 0
    # Where the data begin at birth, a run passes over the people that lack ages, and screens the deaths.
    for counts in tables if first else ():
        for (region, sex, year), age in _late_starts(counts, first):
            other = tables[youngest.index(first)].file
            raise InputError(
                f"{counts.file} begins at age {age} for {region}, {sex}, {year}, but {other} has rows from age "
                f"{first}, so rows seem to be lost. Add them, with 0 where there were none, or make every table "
                f"begin at age {age}."
            )
        if last < TOP:
            _check_last_age(counts, last)

    def marked(counts: Counts) -> Counts:
        own = last if counts.name == "deaths" else int(counts.columns.last.max())
        return replace(counts, first_age=first, last_age=own if own < TOP else OPEN)

    return {
        group: {name: marked(counts) if name in OF_MORTALITY else counts for name, counts in own.items()}
        for group, own in groups.items()
    }


def _check_last_age(counts: Counts, age: int) -> None:
    """Refuses an open group that is written as a single age."""
    oldest, before = (counts.columns.value[counts.columns.last == each].sum() for each in (age, age - 1))
    if before and oldest > 2 * before + NO_CHANCE:
        raise InputError(
            f"{counts.file} has over twice as many at its last age, {age}, as at the age before. If that is an open "
            f"group, write it as {age}+ in every table. If not, correct those rows, or remove that age."
        )


def _late_starts(counts: Counts, first_age: int) -> Iterator[tuple[Key, int]]:
    """Yields the series that begin after the first age, and where. A few deaths may do so by chance."""
    for key, span in counts.spans.items():
        first, last, _, value = (column[span] for column in counts.columns)
        known = np.flatnonzero(first != UNKNOWN)
        if not known.size or (age := int(first[known[0]])) == first_age:
            continue
        end = age + min(age - first_age, 5)
        beside = value * (np.minimum(last + 1, end) - first).clip(min=0) / (last + 1 - first)
        if counts.name != "deaths" or beside[known].sum() >= NO_CHANCE:
            yield key, age
