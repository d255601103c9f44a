"""Warnings about counts that can be used but look wrong."""

from collections.abc import Collection, Sequence
from itertools import compress

import numpy as np

from pyrlt.data.ages import AGE, TOP
from pyrlt.data.dataset import Dataset
from pyrlt.data.schedules import Schedules
from pyrlt.data.sums import differs, sum_of
from pyrlt.languages import Message
from pyrlt.notes import NoteLog

BEYOND_CHANCE = 30  # people; keeps small areas from warnings that chance would give them


def check_totals(
    dataset: Dataset, table: str, regions: Collection[str], years: Collection[int], notes: NoteLog
) -> None:
    """Warns where children do not add up to their parent, or men and women to the rows for both."""
    counts = dataset.counts.get(table)
    if counts is None:
        return
    for (region, sex, year), stated in counts.totals.items():
        if sex == "total" and region in regions and year in years:
            summed = counts.total(region, sex, year)
            if summed is not None and differs(summed, stated):
                notes.add("warning", Message("sexes-do-not-add-up", file=counts.file), region, 1, [year])
    for region in filter(dataset.hierarchy.children, regions):
        children, gaps = dataset.hierarchy.children(region), {}
        for year in years:
            for sex in ("total", "male", "female"):
                whole, parts = counts.total(region, sex, year), sum_of(dataset, counts, children, sex, year)
                if whole is not None and parts is not None and differs(parts, whole):
                    gaps[year] = {"parts": parts, "whole": whole, "of_sex": sex, "year": year}
                    break
        if gaps:
            latest = gaps[max(gaps)]
            message = Message(
                "regions-do-not-add-up.counts", file=counts.file, region=region, summed=children, **latest
            )
            notes.add("warning", message, region, len(gaps), gaps)


def check_last_age(
    dataset: Dataset, table: str, regions: Collection[str], years: Collection[int], notes: NoteLog
) -> None:
    """Warns of an open group written without its plus sign: the oldest age holds far more than the one before."""
    counts = dataset.counts[table]
    ends = np.fromiter((span.stop - 1 for span in counts.spans.values()), int)
    first, last = counts.columns.first[ends], counts.columns.last[ends]
    for region, sex, year in compress(counts.spans, (first > 0) & (first == last) & (last < TOP)):
        rows = counts.rows(region, sex, year)
        if rows is None or region not in regions or year not in years:
            continue
        age = int(rows.last[-1])
        oldest, before = (rows.value[rows.last == each].sum() for each in (age, age - 1))
        if before > 0 and oldest > 2 * before + BEYOND_CHANCE:
            notes.add("warning", Message("last-age", file=counts.file, age=age), region, 1, [year])


def check_triangles(deaths: Schedules, regions: Sequence[str], notes: NoteLog) -> None:
    """Warns of a cohort column that was computed from the age, and so puts everyone in one triangle."""
    single = (AGE[: TOP + 1] > 0) & (AGE[: TOP + 1] < deaths.top[..., None])
    total, lower = deaths.counts.sum(axis=-1, where=single), deaths.lower.sum(axis=-1, where=single)
    lopsided = (total > BEYOND_CHANCE) & ((lower <= 0.1 * total) | (lower >= 0.9 * total))
    _warn("one-triangle", lopsided & deaths.covered, regions, deaths.year, notes)


def check_births(births: np.ndarray, year_end: Schedules, regions: Sequence[str], notes: NoteLog) -> None:
    """Warns where the births of a year are far from the infants at its end."""
    infants = year_end.counts[..., 0]
    apart = (births > 1.5 * infants + BEYOND_CHANCE) | (infants > 1.5 * births + BEYOND_CHANCE)
    _warn("births-and-infants", apart & (year_end.top > 0) & year_end.covered, regions, year_end.year - 1, notes)


def _warn(key: str, flags: np.ndarray, regions: Sequence[str], years: np.ndarray, notes: NoteLog) -> None:
    message = Message(key)
    for row, year in zip(np.nonzero(flags)[0].tolist(), years[flags].tolist(), strict=True):
        notes.add("warning", message, regions[row], 1, [year])
