"""What the rows of a table say, laid out by age. Every array has a row for each region, sex and year."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pyrlt.data.ages import AGE, TOP, WIDTH
from pyrlt.data.counts import Counts, Key
from pyrlt.reading.fields import OPEN, UNKNOWN

Group = tuple[int, int]  # the first and last of some ages that were reported together
_NO_ROWS = slice(0, 0)


@dataclass(frozen=True)
class Reported:
    """Counts at ages 0 to OLDEST, before any rule has completed them."""

    present: np.ndarray  # whether the table has any row
    single: np.ndarray  # missing inside groups; 0 where there is no row
    lower: np.ndarray  # the lower triangle; missing where the year of birth is
    absent: np.ndarray  # ages that no row covers
    groups: dict[Group, np.ndarray]  # by rising age; the count is missing where the group is not used
    unknown: np.ndarray  # the count of unknown age
    lone_triangles: np.ndarray  # how many ages below TOP have a row for only one of their two cohorts

    @classmethod
    def of(cls, table: Counts, keys: Sequence[Key]) -> "Reported":
        spans = [table.spans.get(key, _NO_ROWS) for key in keys]
        starts, stops = (np.array(ends, int) for ends in ([s.start for s in spans], [s.stop for s in spans]))
        sizes = stops - starts
        owner = np.repeat(np.arange(len(keys)), sizes)
        rows = np.arange(len(owner)) + np.repeat(stops - sizes.cumsum(), sizes)
        first, last, cohort, value = (column[rows] for column in table.columns)
        cell, alone = owner * WIDTH + first, (first == last) & (first != UNKNOWN)

        def by_age(chosen: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
            sums = np.bincount(cell[chosen], None if weights is None else weights[chosen], len(keys) * WIDTH)
            return sums.astype(int if weights is None else float, copy=False).reshape(len(keys), WIDTH)

        single, absent = by_age(alone, value), np.ones((len(keys), WIDTH), dtype=bool)
        absent.reshape(-1)[cell[alone]] = False
        lower, lone = np.where(absent, 0.0, np.nan), np.zeros(len(keys), int)
        if (dated := alone & (cohort != UNKNOWN)).any():
            year, triangles = np.array([key[2] for key in keys])[owner], by_age(dated)
            lower = np.where(triangles > 0, by_age(dated & (cohort == year - first), value), lower)
            lone = (triangles[:, :TOP] == 1).sum(axis=1)

        groups = _group_counts(len(keys), *(column[~alone] for column in (owner, first, last, value)))
        unknown = np.nan_to_num(groups.pop((UNKNOWN, UNKNOWN), np.zeros(len(keys))))
        grouped = np.zeros(single.shape, dtype=bool)
        for (start, end), count in groups.items():
            grouped[~np.isnan(count), start : end + 1] = True
        single[grouped], lower[grouped], absent[grouped] = np.nan, np.nan, False
        return cls(sizes > 0, single, lower, absent, groups, unknown, lone)

    @classmethod
    def pooled(cls, men: "Reported", women: "Reported") -> "Reported":
        """Pools both sexes as a pattern for others: an age is single only if it is for each."""
        open_age, none = np.minimum(men.open_age, women.open_age), np.zeros(len(men.present))
        groups = {
            (age, OPEN): np.where(open_age == age, men._from_age(age) + women._from_age(age), np.nan)
            for age in np.unique(open_age[open_age < OPEN]).tolist()
        }
        single, lower = men.single + women.single, men.lower + women.lower
        return cls(men.present & women.present, single, lower, men.absent | women.absent, groups, none, none)

    def _from_age(self, age: int) -> np.ndarray:
        grouped = sum(np.nan_to_num(count) for (_, last), count in self.groups.items() if last >= age)
        return np.nansum(self.single[:, age:], axis=1) + grouped

    def without_absent(self) -> "Reported":
        """Returns the counts as a population has them: an age below TOP that has no row is unknown."""
        return replace(self, single=np.where(self.absent & (AGE < TOP), np.nan, self.single))

    def first_age_of(self, groups: Sequence[Group]) -> np.ndarray:
        """Returns the first age of the youngest of these groups that each row uses, or OPEN if it uses none."""
        age = np.full(len(self.present), OPEN)
        for group in reversed(groups):
            age[~np.isnan(self.groups[group])] = group[0]
        return age

    @property
    def open_age(self) -> np.ndarray:
        return self.first_age_of([group for group in self.groups if group[1] == OPEN])

    @property
    def last_listed(self) -> np.ndarray:
        return WIDTH - 1 - self.absent[:, ::-1].argmin(axis=1)

    def spline(self, rows: np.ndarray, first_age: int) -> np.ndarray:
        """Returns some rows with their closed groups split, by a monotone spline through the cumulated counts."""
        from scipy.interpolate import PchipInterpolator

        counts, end = self.single[rows], np.minimum(self.open_age, self.last_listed + 1)[rows]
        for (first, last), count in self.groups.items():
            if last != OPEN:
                counts[:, first] = np.where(np.isnan(count[rows]), counts[:, first], count[rows])
        counts[:, :first_age] = np.nan
        alike: dict[tuple[bytes, int], list[int]] = {}
        for row, (starts, age) in enumerate(zip(~np.isnan(counts), end.tolist(), strict=True)):
            alike.setdefault((starts.tobytes(), age), []).append(row)
        split = np.zeros(counts.shape)
        for (_, age), same in alike.items():
            edges = np.flatnonzero(~np.isnan(counts[same[0], :age]))
            cumulated = np.pad(counts[same][:, edges].cumsum(axis=1), ((0, 0), (1, 0)))
            curve = PchipInterpolator(np.append(edges, age), cumulated, axis=1)
            split[same, first_age:age] = np.maximum(np.diff(curve(np.arange(first_age, age + 1))), 0.0)
        return split


class Patterns(NamedTuple):
    """The counts that regions lend to those within them. They are missing wherever a region has none to lend."""

    single: np.ndarray
    lower: np.ndarray
    to_the_end: np.ndarray  # `single`, with the open group and those past TOP as one count at `open_age`
    open_age: np.ndarray

    @classmethod
    def of(cls, reported: Reported) -> "Patterns":
        oldest = [(first, last) for first, last in reported.groups if last == OPEN or first >= TOP]
        counts, open_age = reported.single.copy(), reported.first_age_of(oldest)
        for first, last in oldest:
            (rows,) = np.nonzero(~np.isnan(reported.groups[first, last]))
            counts[rows, first : last + 1] = 0
            counts[rows, open_age[rows]] += reported.groups[first, last][rows]
        lent = reported.single, reported.lower, counts
        single, lower, counts = (np.where(reported.present[:, None], values, np.nan) for values in lent)
        return cls(single, lower, counts, open_age)

    def within(self, group: Group) -> tuple[np.ndarray, np.ndarray]:
        """Returns the counts at a group's ages, and their sum, which is missing unless they can split the group."""
        first, last = group
        if last != OPEN:
            return self.single[:, first : last + 1], self.single[:, first : last + 1].sum(axis=1)
        counts = self.to_the_end[:, first:]
        return counts, np.where(self.open_age > first, counts.sum(axis=1), np.nan)


def _group_counts(
    size: int, owner: np.ndarray, first: np.ndarray, last: np.ndarray, value: np.ndarray
) -> dict[Group, np.ndarray]:
    """Returns the count of each group, added up over its cohorts."""
    codes, group = np.unique(first.astype(int) * 1000 + last, return_inverse=True)
    cell, cells = group * size + owner, len(codes) * size
    counts = np.where(np.bincount(cell, minlength=cells) > 0, np.bincount(cell, value, cells), np.nan)
    examples = np.zeros(len(codes), int)
    examples[group] = np.arange(len(group))
    ages = zip(first[examples].tolist(), last[examples].tolist(), strict=True)
    return dict(zip(ages, counts.reshape(len(codes), size), strict=True))
