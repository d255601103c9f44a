"""A change of territory gives a 1 January two populations: one ends a year, and the other starts the next."""

from collections.abc import Collection

import numpy as np

from pyrlt.data.counts import Counts
from pyrlt.data.dataset import Dataset
from pyrlt.data.layouts import FORMER, YEAR_END
from pyrlt.data.schedules import Schedules


def year_end(dataset: Dataset) -> str:
    """Returns the table to ask for the people at the end of a year, under the date of the next 1 January."""
    return YEAR_END if FORMER in dataset.counts and "population" in dataset.counts else "population"


def counts_of(dataset: Dataset, table: str) -> Counts | None:
    """Returns a table as it was read, or the one that `year_end` names."""
    if table == YEAR_END:
        return dataset.counts["population"].overlaid(dataset.counts[FORMER])
    return dataset.counts.get(table)


def changes(dataset: Dataset, regions: Collection[str], period: range) -> bool:
    """Tells whether the territory of any of the regions changed within a period, or at the end of a single year."""
    spans = dataset.counts[FORMER].spans if FORMER in dataset.counts else {}
    return any(code in regions and period[0] < year <= max(period[-1], period[0] + 1) for code, _, year in spans)


def gain(former: Schedules, new: Schedules) -> np.ndarray:
    """Returns the factor by which a change of territory multiplies the people, as series x date x age."""
    before, after = former.counts, new.counts
    return np.divide(after, before, out=np.ones(after.shape), where=(before > 0) & ~np.isnan(after))
