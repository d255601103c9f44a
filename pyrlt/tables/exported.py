"""Life tables as an export takes them, with the further columns that old programs keep beside theirs."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from pyrlt.data.completion import Completion
from pyrlt.exports.figures import Figures, Further
from pyrlt.notes import NoteLog
from pyrlt.reading.fields import age_range
from pyrlt.run import Run
from pyrlt.settings.given import KEYS
from pyrlt.tables.series import Period
from pyrlt.tables.views import EXPECTANCIES, TABLES


def table_figures(run: Run, frames: Mapping[str, pd.DataFrame]) -> Figures:
    dataset, settings = run.dataset, run.settings
    view = Completion(dataset, NoteLog())
    further: Further = {
        "px": lambda rows: 1 - rows["qx"],
        "next_lx": lambda rows: rows["lx"] - rows["dx"],
        "population_start": partial(_population, view, False),
        "population_end": partial(_population, view, True),
        "births": partial(_births, view),
    }
    own = {name: frames[name] for name in frames if name not in ("graduation", "coefficients")}
    is_cut_off = all(closure.model.cuts_off for closure in settings.closure.variants)
    return Figures("tables", own, (TABLES, EXPECTANCIES), dataset.hierarchy, further=further, are_cut_off=is_cut_off)


def _population(view: Completion, at_end: bool, rows: pd.DataFrame) -> pd.Series:
    """Returns the people of each row's ages on the day that its period starts, or on the day after it ends."""
    if "population" not in view.dataset.counts:
        return pd.Series(np.nan, rows.index)
    series, at = rows[list(KEYS)].drop_duplicates(), rows.groupby(list(KEYS), sort=False).ngroup().to_numpy()
    years = [[period.last + 1 if at_end else period.first] for period in map(Period.parse, series["period"])]
    people = view.schedules("population", list(series["region"]), list(series["sex"]), np.array(years))
    counts = np.where(people.covered[..., None], people.up_to(people.open_age), np.nan)[:, 0]
    spans = zip(at, map(age_range, rows["age"]), strict=True)
    return pd.Series([counts[row, first : last + 1].sum() for row, (first, last) in spans], rows.index)


def _births(view: Completion, rows: pd.DataFrame) -> pd.Series:
    """Returns the births of the period in the row of age 0, and 0 in the others."""

    def born(region: str, sex: str, period: str, age: str) -> float:
        years = () if age_range(age)[0] else Period.parse(period).years
        return sum(view.births(region, sex, year).count for year in years)

    return pd.Series(list(map(born, *(rows[key] for key in (*KEYS, "age")))), rows.index, float)
