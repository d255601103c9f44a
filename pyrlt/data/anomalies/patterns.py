"""Patterns by age that nature does not make."""

from collections.abc import Iterator

import numpy as np

from pyrlt.data.anomalies.finding import Finding, beyond_chance, median, ratio
from pyrlt.data.anomalies.panel import Panel
from pyrlt.data.anomalies.selection import Selection
from pyrlt.languages import Message
from pyrlt.notes import year_spans
from pyrlt.reading.fields import SEXES

ROUND_AGES = {"heaped-ages.fives": np.arange(30, 95, 5), "heaped-ages.tens": np.arange(30, 95, 10)}
HEAP_MARGIN, HEAPED_SHARE, FEWEST_ROUND_AGES = 0.1, 0.75, 6
COPY_AGES, COPY_COUNT = 10, 10  # a copy has so many rows of at least that count


def find_heaped_ages(panel: Panel) -> Iterator[Finding]:
    """One finding for a region and sex, with the figures of its most heaped year."""
    judged = panel.judged | (np.roll(panel.judged, 1) & (panel.people == "population"))
    years = np.array(panel.years)[judged].tolist()
    for table, counts in (("deaths", panel.deaths), (panel.people, panel.population)):
        given = np.where(panel.as_given[table], counts, np.nan)[:, judged]
        if np.isnan(given[..., ROUND_AGES["heaped-ages.fives"]]).all():
            continue
        said = np.zeros(len(panel.lines), dtype=bool)
        for key, ages in ROUND_AGES.items():
            observed, expected, odd = _heaping(given, ages)
            for n in np.flatnonzero(odd.any(axis=1) & ~said):
                y = int(np.where(odd[n], observed[n] - expected[n], 0).argmax())
                figures = {"observed": observed[n, y], "expected": expected[n, y]}
                yield Finding(
                    "heaped-ages",
                    table,
                    *panel.lines[n],
                    year_spans(years[each] for each in np.flatnonzero(odd[n])),
                    f"{ages[0]}-{ages[-1]}",
                    observed[n, y],
                    expected[n, y],
                    Message(key, counted=Message(f"anomaly.{table}"), year=years[y], **figures),
                    Message("heaped-ages.meaning"),
                )
            said |= odd.any(axis=1)


def _heaping(counts: np.ndarray, ages: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By line and year: the count at these ages, what the ages beside them give, and whether that is odd."""
    near, far = (counts[..., ages - step] + counts[..., ages + step] for step in (1, 2))
    smooth = (4 * near - far) / 6  # the cubic through the two ages on each side
    heaps = counts[..., ages]
    judged = ~np.isnan(smooth + heaps)
    observed, expected, variance = (
        np.where(judged, values, 0).sum(axis=-1) for values in (heaps, smooth, heaps + (16 * near + far) / 36)
    )
    odd = (observed > expected) & beyond_chance(observed - expected, variance)
    # Most of the ages must stand out, since one large cohort is no heaping.
    heaps, smooth, judged = heaps[odd], smooth[odd], judged[odd]
    typical = median(ratio(heaps, smooth), FEWEST_ROUND_AGES)
    odd[odd] = (typical > 1 + HEAP_MARGIN) & ((heaps > smooth).sum(axis=-1) >= HEAPED_SHARE * judged.sum(axis=-1))
    return observed, expected, odd


def find_copied_years(selection: Selection) -> Iterator[Finding]:
    for table, years in selection.used.items():
        counts = selection.dataset.counts[table]
        if not counts.layout.by_age:
            continue
        values = counts.columns.value
        copies: dict[tuple[str, str], dict[int, float]] = {}
        for sex in SEXES:
            totals = selection.totals(table, sex)
            for r, y in np.argwhere(totals[:, 1:] == totals[:, :-1]).tolist():
                region, year, total = selection.regions[r], selection.years[y + 1], totals[r, y]
                if year not in years or any((region, sex, each) not in counts.spans for each in (year, year - 1)):
                    continue
                now, before = (values[counts.spans[region, sex, each]] for each in (year, year - 1))
                if np.array_equal(now, before) and (now >= COPY_COUNT).sum() >= COPY_AGES:
                    copies.setdefault((region, sex), {})[year] = total
        for (region, sex), by_year in copies.items():
            year, total = max(by_year.items())
            message = Message("copied-year", file=counts.file, year=year, earlier=year - 1, total=total)
            meaning = Message("copied-year.meaning")
            yield Finding("copied-year", table, region, sex, year_spans(by_year), "", total, np.nan, message, meaning)
