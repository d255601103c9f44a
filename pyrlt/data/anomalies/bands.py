"""Deaths by band of ages, beside those that a standard schedule gives."""

from typing import NamedTuple

import numpy as np

from pyrlt.data.anomalies.panel import AGES, STANDARD, Panel

FIRST_AGES = np.array([0, 1, *range(5, 100, 5)])


class Bands(NamedTuple):
    """Arrays are line x year x band. Both counts are 0 where either is unknown."""

    deaths: np.ndarray
    standard: np.ndarray  # the deaths that these people would have at the standard rates
    open_band: np.ndarray  # line x year: the last band that has counts
    by_age: np.ndarray  # `standard` by single age


def in_bands(panel: Panel) -> Bands:
    people = _person_years(panel)
    # An open group is judged with the older ages of the other table, at the rate of someone a few years into it.
    top = np.minimum(panel.top, np.minimum(np.roll(panel.top, -1, axis=1), np.roll(panel.top, 1, axis=1)))
    open_band = np.searchsorted(FIRST_AGES, top, side="right") - 1
    open_rate = STANDARD[np.minimum(np.maximum(top + 4, 62 + top // 3), AGES[-1])]
    is_open = top[..., None] <= AGES
    standard = people * np.where(is_open, open_rate[..., None], STANDARD)
    # Too little is known of a group that opens early, or that has no people.
    usable = ~is_open | ((top >= 60) & ((people * is_open).sum(axis=2) > 0))[..., None]
    usable &= ~np.isnan(standard + panel.deaths) & (np.nansum(people, axis=2, keepdims=True) > 0)
    beyond = np.arange(len(FIRST_AGES)) > open_band[..., None]
    counts = []
    for values in (panel.deaths, standard):
        banded = np.add.reduceat(np.where(usable, values, 0), FIRST_AGES, axis=2)
        rest = (banded * beyond).sum(axis=2, keepdims=True)
        counts.append(banded * ~beyond + rest * (np.arange(len(FIRST_AGES)) == open_band[..., None]))
    return Bands(counts[0], counts[1], open_band, standard)


def _person_years(panel: Panel) -> np.ndarray:
    people = panel.population.copy()
    if panel.people == "population":
        start, end = panel.population[:, :-1], panel.ends
        people[:, :-1] = np.where(np.isnan(start + end), np.fmax(start, end), (start + end) / 2)
    # A census serves the years around it.
    known = np.flatnonzero(~np.isnan(people[..., 0]).all(axis=0) & panel.judged)
    for y in np.flatnonzero(panel.judged) if known.size else ():
        if abs((nearest := known[np.abs(known - y).argmin()]) - y) <= 2:
            people[:, y] = people[:, nearest]
    return people


def age_span(first: int, last: int, open_band: int) -> str:
    """Names the ages of the bands from `first` to `last`, such as 0, 60-64 or 85+."""
    if last >= open_band:
        return f"{FIRST_AGES[first]}+"
    return f"{FIRST_AGES[first]}-{FIRST_AGES[last + 1] - 1}" if last else "0"
