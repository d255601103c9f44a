"""Observed fertility rates, as the births that they stand for."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pyrlt.data.counts import Counts, Key, Rows
from pyrlt.methods.fertility.terms import MOTHER_AGES
from pyrlt.reading.fields import OPEN, UNKNOWN

YOUNGEST, OLDEST = MOTHER_AGES[0], MOTHER_AGES[-1]
Women = Callable[[str, int], np.ndarray | None]  # by age, in a region at the start or the end of a year, if known


def births_at(rates: Counts, start: Women, end: Women) -> Counts:
    """Returns each rate times the mean number of women, for the regions and years whose women are known.

    They are the women that a projection divides by, so it finds the rates again. As there, those at the end of a year
    stand for both if its start was not counted.
    """
    parts: list[Rows] = []
    spans: dict[Key, slice] = {}
    totals: dict[Key, float] = {}
    size = 0
    for key, span in rates.spans.items():
        region, _, year = key
        if (last := end(region, year)) is None:
            continue
        first = last if (known := start(region, year)) is None else known
        ages, given = _by_single_age(Rows(*(column[span] for column in rates.columns)))
        births = given * (first[ages - rates.by_age_reached] + last[ages]) / 2
        parts.append(Rows(ages, ages, np.full(len(ages), UNKNOWN), births))
        spans[key], totals[key] = slice(size, size + len(ages)), float(births.sum())
        size += len(ages)
    columns = Rows(*map(np.concatenate, zip(*parts, strict=True))) if parts else rates.columns
    return replace(rates, name="births_by_age", columns=columns, spans=spans, totals=totals)


def _by_single_age(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """Returns the ages of motherhood that have a rate, and those rates. Younger and older mothers join the ends.

    Each age of a group has the group's rate. An open group, such as 12- or 45+, is as wide as its neighbour.
    """
    first, last = rows.first.astype(int), rows.last.astype(int)
    if len(first) > 1 and first[0] == 0:
        first[0] = max(last[0] - (last[1] - first[1]), 0)
    if len(first) > 1 and last[-1] == OPEN:
        last[-1] = first[-1] + (last[-2] - first[-2])
    ages = np.concatenate(list(map(np.arange, first, last + 1))).clip(YOUNGEST, OLDEST)
    distinct = np.unique(ages)
    return distinct, np.bincount(ages, np.repeat(rows.value, last - first + 1))[distinct]
