"""Scaling up a year whose deaths are not all registered yet."""

from dataclasses import replace

import numpy as np

from pyrlt.data.counts import Counts
from pyrlt.data.dataset import Dataset
from pyrlt.errors import InputError
from pyrlt.languages import Message
from pyrlt.notes import NoteLog, year_spans
from pyrlt.reading.fields import UNKNOWN
from pyrlt.settings.small_areas import Provisional


def provisional_year(dataset: Dataset, settings: Provisional) -> int | None:
    if settings.share is None:
        return None
    if "deaths" not in dataset.counts:
        raise InputError("provisional.share scales a year's deaths, and the data have none. Remove that setting.")
    deaths = dataset.counts["deaths"]
    if settings.year is not None and settings.year not in deaths.years:
        raise InputError(
            f"provisional.year: {deaths.file} has no rows for {settings.year}. Use one of {year_spans(deaths.years)}."
        )
    return settings.year or deaths.years[-1]


def scaled_up(dataset: Dataset, settings: Provisional) -> Dataset:
    """Returns the dataset, with the deaths that its provisional year is expected to end with."""
    year, share = provisional_year(dataset, settings), settings.share
    if year is None or share is None:
        return dataset
    deaths = dataset.counts["deaths"]
    if settings.missing is None:
        _refuse_if_cut_short(deaths, year, share)
    registered = np.where(_rows_of(deaths, year), share, 1.0)
    if settings.missing == "year-end":
        # By a given day, most of the upper triangle has passed, and little of the lower.
        lower, upper = _triangles(deaths, year)
        registered[lower], registered[upper] = share**2, 1 - (1 - share) ** 2
    value = deaths.columns.value / registered
    totals = deaths.totals | {key: float(value[span].sum()) for key, span in deaths.spans.items() if key[2] == year}
    scaled = replace(deaths, columns=deaths.columns._replace(value=value), totals=totals)
    return replace(dataset, counts={**dataset.counts, "deaths": scaled})


def note_provisional(dataset: Dataset, settings: Provisional, note_log: NoteLog) -> None:
    year, percent = provisional_year(dataset, settings), 100 * (settings.share or 1)
    note_log.add("warning", Message("provisional", year=year, percent=percent))


def _rows_of(deaths: Counts, year: int) -> np.ndarray:
    rows = np.zeros(len(deaths.columns.value), dtype=bool)
    for key, span in deaths.spans.items():
        rows[span] = key[2] == year
    return rows


def _triangles(deaths: Counts, year: int) -> tuple[np.ndarray, np.ndarray]:
    """Returns the rows of the year's lower and upper Lexis triangles."""
    first, last, cohort, _ = deaths.columns
    known = _rows_of(deaths, year) & (first == last) & (first != UNKNOWN) & (cohort != UNKNOWN)
    known &= not deaths.by_age_reached
    return known & (cohort == year - first), known & (cohort != year - first)


def _refuse_if_cut_short(deaths: Counts, year: int, share: float) -> None:
    """Refuses a year whose last months seem to be missing.

    A period takes only the upper triangle of its last year, so the wrong reading would overstate its deaths.
    """
    now, before = ([deaths.columns.value[rows].sum() for rows in _triangles(deaths, y)] for y in (year, year - 1))
    if not sum(now):
        return
    lower, usual = now[0] / sum(now), before[0] / sum(before) if sum(before) else 0.5
    if share < 1 and lower < min(usual * (1 + share) / 2, usual - 1.5 / np.sqrt(sum(now))):
        raise InputError(
            f"{deaths.file}: {lower:.0%} of the deaths of {year} came after the birthday, where {usual:.0%} is usual, "
            'as if the last months were missing. If they are, set provisional.missing = "year-end"; if not, "evenly".'
        )
