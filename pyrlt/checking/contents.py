"""What the data hold, as read."""

import numpy as np
import pandas as pd

from pyrlt.data.counts import Counts
from pyrlt.data.dataset import Dataset
from pyrlt.data.layouts import MOVES
from pyrlt.data.moves import REST, Moves
from pyrlt.reading.fields import OPEN, UNKNOWN, age_label


def contents(dataset: Dataset) -> pd.DataFrame:
    """A row for each table, region, sex and year."""
    moves = [_describe_moves(dataset.moves)] if dataset.moves else []
    frame = pd.concat([*map(_describe, dataset.counts.values()), *moves], ignore_index=True)
    first_ages = {name: counts.first_age for name, counts in dataset.counts.items()}
    return frame.assign(first_age=[first_ages.get(name, 0) for name in frame["table"]])


def _describe_moves(moves: Moves) -> pd.DataFrame:
    """Describes those who left each region."""
    rows = moves.rows[moves.rows["origin"] != REST].astype({"origin": str, "sex": str})
    first, last = rows["first"], rows["last"]
    rows = rows.assign(
        single=(first == last) & (first != UNKNOWN),
        grouped=(first != last) & (last != OPEN),
        unknown_age=rows["count"] * (first == UNKNOWN),
    )
    series = rows.sort_values("first").groupby(["origin", "sex", "year"])
    sums, oldest = series[["count", "single", "grouped", "unknown_age"]].sum(), series[["first", "last"]].last()
    described = pd.DataFrame({"total": sums["count"]}).assign(
        ages=_kind_of_ages(sums["single"].to_numpy(), sums["grouped"].to_numpy()),
        last_age=list(map(age_label, oldest["first"], oldest["last"])),
        unknown_age=sums["unknown_age"],
        by_cohort=False,
    )
    return described.reset_index(names=["region", "sex", "year"]).assign(table=MOVES)


def _kind_of_ages(single: np.ndarray, grouped: np.ndarray) -> np.ndarray:
    return np.select([grouped > single, single > 0], ["groups", "single"], "none")


def _describe(counts: Counts) -> pd.DataFrame:
    frame = pd.DataFrame(list(counts.spans), columns=["region", "sex", "year"])
    frame.insert(0, "table", counts.name)
    frame["total"] = [counts.totals[key] for key in counts.spans]
    if not counts.layout.by_age:
        return frame.assign(ages="none", last_age="", unknown_age=0.0, by_cohort=False)

    first, last, cohort, value = counts.columns
    starts = [span.start for span in counts.spans.values()]
    oldest = [span.stop - 1 for span in counts.spans.values()]
    single = np.add.reduceat((first == last) & (first != UNKNOWN), starts, dtype=int)
    grouped = np.add.reduceat((first != last) & (last != OPEN), starts, dtype=int)
    return frame.assign(
        ages=_kind_of_ages(single, grouped),
        last_age=list(map(age_label, first[oldest].tolist(), last[oldest].tolist())),
        unknown_age=np.add.reduceat(value * (first == UNKNOWN), starts),
        by_cohort=np.logical_or.reduceat(cohort != UNKNOWN, starts),
    )
