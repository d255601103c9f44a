"""Warnings about counts that can be used but look wrong."""

from collections.abc import Collection

from pyrlt.data.counts import Counts
from pyrlt.data.dataset import Dataset
from pyrlt.notes import Notebook

SUM_MARGIN = 0.01
DEATHS_DROP = 0.15


def differs(part: float, whole: float) -> bool:
    return round(abs(part - whole) - SUM_MARGIN * whole, 6) > 0


def check_totals(
    dataset: Dataset, table: str, regions: Collection[str], years: Collection[int], notes: Notebook
) -> None:
    """Warns where children do not add up to their parent, or men and women to the rows for both."""
    counts = dataset.counts.get(table)
    if counts is None:
        return
    for region in regions:
        children = dataset.hierarchy.children(region)
        gaps = {}
        for year in years:
            stated, summed = counts.totals.get((region, "total", year)), counts.total(region, "total", year)
            if stated is not None and summed is not None and differs(summed, stated):
                message = f"{counts.file}: men and women differ by over 1% from the total, which is not used"
                notes.add("warning", "sexes-do-not-add-up", message, region, 1, [year])
            for sex in ("total", "male", "female") if children else ():
                whole, parts = counts.total(region, sex, year), _sum(dataset, counts, children, sex, year)
                if whole is not None and parts is not None and differs(parts, whole):
                    gaps[year] = f"{parts:,.0f} against {whole:,.0f} ({sex}, {year})"
                    break
        if gaps:
            message = f"{counts.file}: the children do not add up to their parent {region}: {gaps[max(gaps)]}"
            notes.add("warning", "regions-do-not-add-up", message, region, len(gaps), gaps)


def _sum(dataset: Dataset, counts: Counts, regions: list[str], sex: str, year: int) -> float | None:
    total = 0.0
    for region in regions:
        part = counts.total(region, sex, year)
        if part is None and (children := dataset.hierarchy.children(region)):
            part = _sum(dataset, counts, children, sex, year)
        if part is None:
            return None
        total += part
    return total


def check_deaths_drop(dataset: Dataset, regions: Collection[str], years: Collection[int], notes: Notebook) -> None:
    deaths = dataset.counts["deaths"]
    for region in regions:
        for year in years:
            for sex in ("total", "male", "female"):
                now, before = deaths.total(region, sex, year), deaths.total(region, sex, year - 1)
                if now is not None and before is not None:
                    if before > 0 and round(now - (1 - DEATHS_DROP) * before, 6) <= 0:
                        message = "deaths are at least 15% below the year before: the year may be incomplete"
                        notes.add("warning", "deaths-drop", message, region, 1, [year])
                    break
