"""Patterns by age that nature does not make."""

from collections.abc import Iterator

import numpy as np

from pyrlt.data.counts import LAYOUTS
from pyrlt.data.dataset import Dataset
from pyrlt.inspection.oddities.finding import Finding, beyond_chance
from pyrlt.inspection.oddities.panel import Panel
from pyrlt.notes import year_spans

ROUND_AGES = np.arange(30, 95, 5)
HEAP_MARGIN, HEAPED_SHARE, FEWEST_ROUND_AGES = 0.1, 0.75, 6
COPY_AGES, COPY_COUNT = 10, 10  # a copy has so many rows of at least that count


def find_heaped_ages(panel: Panel) -> Iterator[Finding]:
    """One finding for a region and sex, with the figures of its most heaped year."""
    for table, counts in (("deaths", panel.deaths), ("population", panel.population)):
        given = np.where(panel.as_given[table], counts, np.nan)
        near, far = (given[..., ROUND_AGES - step] + given[..., ROUND_AGES + step] for step in (1, 2))
        smooth = (4 * near - far) / 6  # the cubic through the two ages on each side
        heaps = np.where(np.isnan(smooth), np.nan, given[..., ROUND_AGES])
        judged = (~np.isnan(heaps)).sum(axis=-1)
        observed, expected = np.nansum(heaps, axis=-1), np.nansum(np.where(np.isnan(heaps), 0, smooth), axis=-1)
        odd = (
            (judged >= FEWEST_ROUND_AGES)
            & ((heaps > smooth).sum(axis=-1) >= HEAPED_SHARE * judged)  # one large cohort is no heaping
            & (observed > (1 + HEAP_MARGIN) * expected)
            & beyond_chance(observed - expected, observed + np.nansum(16 * near + far, axis=-1) / 36)
        )
        for n in np.flatnonzero(odd.any(axis=1)):
            y = int(np.where(odd[n], observed[n] - expected[n], 0).argmax())
            figures = observed[n, y], expected[n, y]
            yield Finding(
                "heaped-ages",
                table,
                *panel.lines[n],
                year_spans(panel.years[each] for each in np.flatnonzero(odd[n])),
                f"{ROUND_AGES[0]}-{ROUND_AGES[-1]}",
                *figures,
                f"{table}: {figures[0]:,.0f} at ages that end in 0 or 5 in {panel.years[y]}, "
                f"where the ages beside them give {figures[1]:,.0f}",
                "ages may have been rounded when reported; graduate the table, or give five-year groups",
            )


def find_copied_years(dataset: Dataset) -> Iterator[Finding]:
    for table, counts in dataset.counts.items():
        if not LAYOUTS[table].by_age:
            continue
        values = counts.columns.value
        copies: dict[tuple[str, str], dict[int, float]] = {}
        for (region, sex, year), total in counts.totals.items():
            if counts.totals.get((region, sex, year - 1)) == total:
                now, before = (values[counts.spans[region, sex, each]] for each in (year, year - 1))
                if np.array_equal(now, before) and (now >= COPY_COUNT).sum() >= COPY_AGES:
                    copies.setdefault((region, sex), {})[year] = total
        for (region, sex), by_year in copies.items():
            year, total = max(by_year.items())
            message = f"{table}: every age in {year} has the count of {year - 1}, {total:,.0f} in all"
            meaning = "a year may have been copied to fill a gap"
            yield Finding("copied-year", table, region, sex, year_spans(by_year), "", total, np.nan, message, meaning)
