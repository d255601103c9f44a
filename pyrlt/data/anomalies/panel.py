"""Counts by year and age, for some regions at a time."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyrlt.data.ages import TOP
from pyrlt.data.anomalies.selection import Selection
from pyrlt.data.completion import Completion, MissingData
from pyrlt.data.counts import Counts
from pyrlt.data.reported import Group
from pyrlt.data.rules import LOWER_SHARE
from pyrlt.data.territory import counts_of, year_end
from pyrlt.reading.fields import OPEN, UNKNOWN

CELLS_AT_ONCE, NEAR = 100_000, 2
AGES = np.arange(TOP + 1)
Line = tuple[str, str]  # region and sex


def _standard_rates() -> np.ndarray:
    ageing = 1 / (1 + np.exp(11.2 - 0.105 * (AGES + 0.5)) + np.exp(14.5 - 0.15 * (AGES + 0.5)) / 2)
    rates = 1.25 * ageing + np.where(AGES < 15, 0.0001, 0.0003)
    rates[0] = 0.003
    return rates


# The rough shape of death rates where they are low. It only makes ages comparable, and enters no published figure.
STANDARD = _standard_rates()
ALIVE = np.exp(-((np.maximum(AGES - 55, 0) / 25) ** 3))  # the rough shape of a population


@dataclass(frozen=True)
class Panel:
    """Arrays are line x year x age (0 to 99, then 100+), and missing where the data have nothing for a line."""

    lines: list[Line]
    years: range
    judged: np.ndarray  # by year: whether its deaths are used
    people: str  # the table that `population` holds: that of 1 January, else of mid-year, else the exposure
    population: np.ndarray  # an early open group sits at its first age
    whole_population: np.ndarray  # with the dates that the run does not use
    year_end: np.ndarray  # `whole_population` before any change of territory on its day
    deaths: np.ndarray  # with the years that the run does not use
    lower: np.ndarray
    net_migration: np.ndarray  # by age reached; missing unless both flows are there
    as_given: dict[str, np.ndarray]  # by table: true at the single ages that no rule made
    inside: dict[str, np.ndarray]  # by table: true at the ages of a closed group but its first
    top: np.ndarray  # line x year: the age at which the population or the deaths turn open
    ages: range  # those that the data have, where an open group reaches OPEN

    @property
    def ends(self) -> np.ndarray:
        """The people at the end of every year but the last, on the dates that the run uses."""
        return np.where(np.isnan(self.population), np.nan, self.year_end)[:, 1:]


class _Table(NamedTuple):
    counts: np.ndarray
    lower: np.ndarray
    as_given: np.ndarray
    inside: np.ndarray
    top: np.ndarray


def panels(view: Completion, selection: Selection) -> Iterator[Panel]:
    """Yields the countries, and then the regions, which may be thousands and so get fewer years to compare with."""
    judged = selection.used.get("deaths")
    if not judged:
        return
    near = range(max(min(judged) - NEAR, selection.years[0]), min(max(judged) + NEAR + 1, selection.years[-1]) + 1)
    regional = [code for code in selection.regions if selection.dataset.hierarchy[code].parent is not None]
    for codes, years in ((selection.countries, selection.years), (regional, near)):
        size = max(CELLS_AT_ONCE // (2 * len(years) * TOP), 1)
        for start in range(0, len(codes), size):
            lines = [(region, sex) for region in codes[start : start + size] for sex in _sexes(selection, region)]
            if lines:
                yield _panel(view, selection, lines, years)


def _sexes(selection: Selection, region: str) -> list[str]:
    """Returns men and women, and also both together if some year has only that."""
    spans = [selection.dataset.counts[name].spans for name in ("deaths", selection.people)]
    only_total = any(
        (region, "total", year) in each and not ((region, "male", year) in each and (region, "female", year) in each)
        for each in spans
        for year in selection.used.get("deaths", ())
    )
    return [sex for sex in ("male", "female") if sex in selection.sexes] + ["total"] * only_total


def _panel(view: Completion, selection: Selection, lines: list[Line], years: range) -> Panel:
    judged, counts = selection.judged("deaths", years), view.dataset.counts
    people, deaths = (
        _table(view, name, lines, years, selection.visible(name, years)) for name in (selection.people, "deaths")
    )
    # A count that the run does not use must not cast doubt on the deaths beside it.
    beside = judged | (np.roll(judged, 1) & (selection.people == "population"))
    unused = beside & ~selection.judged(selection.people, years)
    population = np.where(unused[:, None], np.nan, people.counts)
    net = np.full(deaths.counts.shape, np.nan)
    if "immigration" in counts and "emigration" in counts:
        net = _flow(counts["immigration"], lines, years) - _flow(counts["emigration"], lines, years)
    as_given = {selection.people: people.as_given, "deaths": deaths.as_given}
    inside = {selection.people: people.inside, "deaths": deaths.inside}
    top = np.minimum(people.top, deaths.top)
    ends = people
    if selection.people == "population" and (table := year_end(view.dataset)) != "population":
        ends = _table(view, table, lines, years, selection.visible("population", years))
    ages = range(counts["deaths"].first_age, counts[selection.people].last_age + 1)
    values = (population, people.counts, ends.counts, deaths.counts, deaths.lower, net)
    return Panel(lines, years, judged, selection.people, *values, as_given, inside, top, ages)


def _table(view: Completion, name: str, lines: list[Line], years: range, visible: np.ndarray) -> _Table:
    """Returns a table by completed age, with the sums that stand in where a line has no rows."""
    counts = counts_of(view.dataset, name)
    assert counts is not None
    table = _as_read(counts, lines, years)
    table.counts[:, ~visible], table.top[:, ~visible] = np.nan, TOP
    if counts.by_age_reached:
        table.lower[:] = table.counts / 2
        table.lower[..., 0] = table.counts[..., 0]
        table.counts[:] = table.lower + np.roll(table.counts - table.lower, -1, axis=2)
        table.top[table.top < TOP] -= 1
        table.as_given[:] = False
    for n, y in np.argwhere(np.isnan(table.counts[..., 0]) & visible).tolist():
        region, sex = lines[n]
        if sex == "total" or view.dataset.hierarchy.children(region):
            with suppress(MissingData):
                summed = view.schedule(name, region, sex, years[y])
                table.counts[n, y], table.lower[n, y], table.top[n, y] = summed.counts, summed.lower, summed.top
                if not view.splits_groups:
                    (groups,) = view.schedules(name, [region], [sex], np.array([[years[y]]])).groups
                    _split_roughly(table, (n, y), groups, name)
    return table


def _split_roughly(table: _Table, at: tuple[int, int], groups: frozenset[Group], name: str) -> None:
    """Splits a sum of counts that stand at the first ages of their groups, as `_as_read` splits rows."""
    counts, weight, inside = table.counts[at], _weights(name), table.inside[at]
    for first, last in groups:
        inside[first + 1 : min(last + 1, table.top[at])] = True
    group = (~inside).cumsum() - 1
    counts[:] = np.bincount(group, counts)[group] * weight / np.bincount(group, weight)[group]
    split = np.bincount(group)[group] > 1
    table.lower[at][split] = (counts * LOWER_SHARE[: TOP + 1])[split]


def _weights(name: str) -> np.ndarray:
    return ALIVE * STANDARD if name == "deaths" else ALIVE


def _flow(counts: Counts, lines: list[Line], years: range) -> np.ndarray:
    table = _as_read(counts, lines, years)
    moved = table.counts * ((table.top[..., None] > AGES) | (AGES == TOP))  # an open group is of unknown age
    if counts.by_age_reached:
        return moved
    older = moved / 2 * (AGES < TOP)
    return moved - older + np.roll(older, 1, axis=2)


def _as_read(counts: Counts, lines: list[Line], years: range) -> _Table:
    """Lays out the rows of all lines at once. A group is split roughly, which is enough to judge bands of ages."""
    no_rows = slice(0, 0)
    spans = [counts.spans.get((region, sex, year), no_rows) for region, sex in lines for year in years]
    start, stop = np.array([span.start for span in spans]), np.array([span.stop for span in spans])
    owner, positions = _ranges(start, stop)
    first, last, cohort, value = (column.take(positions) for column in counts.columns)
    total = np.bincount(owner, value, len(spans))
    if not (known := first != UNKNOWN).all():
        owner, first, last, cohort, value = (each[known] for each in (owner, first, last, cohort, value))
    first, shape = np.minimum(first, TOP), (len(spans), TOP + 1)

    def laid_out(rows: np.ndarray, ages: np.ndarray, weights: np.ndarray) -> np.ndarray:
        sums = np.bincount(rows * (TOP + 1) + ages, weights, len(spans) * (TOP + 1))
        return sums.astype(float, copy=False).reshape(shape)

    top, is_open = np.full(len(spans), TOP), last == OPEN
    top[owner[is_open]] = first[is_open]
    top = np.minimum(top, counts.last_age + 1)
    if not counts.layout.events:  # people of an age with no row are unknown
        oldest = np.flatnonzero(np.diff(owner, append=-1))
        top[owner[oldest]] = np.minimum(top[owner[oldest]], last[oldest].astype(int) + 1)
    is_group = ~is_open & (last > first) & (first < TOP)
    values = laid_out(owner, first, value * ~is_group)
    as_given, inside = (top[:, None] > AGES) & (counts.first_age <= AGES), np.zeros(shape, dtype=bool)
    if (groups := np.flatnonzero(is_group)).size:
        group, ages = _ranges(first[groups], np.minimum(last[groups], TOP) + 1)
        rows = owner[groups][group]
        weight = _weights(counts.name)[ages]
        values += laid_out(rows, ages, value[groups][group] * weight / np.bincount(group, weight)[group])
        as_given[rows, ages], inside[rows, ages] = False, ages > first[groups][group]
    lower = values
    if counts.name == "deaths":
        lower = values * LOWER_SHARE[: TOP + 1]
        if (dated := (cohort != UNKNOWN) & (first == last)).any():
            is_lower = cohort == years[0] + owner % len(years) - first
            lower += laid_out(owner, first, dated * value * (is_lower - LOWER_SHARE[first]))
    aged = values.sum(axis=1)
    spread = np.divide(total, aged, out=np.where((total > 0) | (stop == start), np.nan, 1.0), where=aged > 0)[:, None]
    cube = (len(lines), len(years), -1)
    by_age = (each.reshape(cube) for each in (values * spread, lower * spread, as_given, inside))
    return _Table._make([*by_age, top.reshape(cube[:2])])


def _ranges(start: np.ndarray, stop: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Lays ranges end to end, and returns the range that each number comes from, and the numbers."""
    sizes = stop - start
    owner = np.repeat(np.arange(len(sizes)), sizes)
    return owner, np.arange(len(owner)) + np.repeat(stop - np.cumsum(sizes), sizes)
