"""A projection and the old figures, which can be compared under any settings."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import pandas as pd

from pyrlt.data.dataset import Dataset
from pyrlt.engines.engine import PythonEngine
from pyrlt.exports.views import View
from pyrlt.notes import NoteLog
from pyrlt.projection.views import ANNUITIES
from pyrlt.settings import Settings
from pyrlt.settings.section import with_values
from pyrlt.validating.against import Terms, compare_with_old
from pyrlt.validating.agreement import Agreement
from pyrlt.validating.old_projections import stocks_in
from pyrlt.validating.subject import Built
from pyrlt.validating.task import Task


@dataclass(frozen=True)
class Case:
    dataset: Dataset
    task: Task
    terms: Terms
    to: int | None = None  # an earlier last year than the run's

    def build(self, settings: Settings) -> Built:
        if self.to:
            settings = with_values(with_values(settings, "projection", to=self.to), "annuities", ages=[])
        if not any(ANNUITIES in old.cells for old in self.task.olds):
            settings = with_values(settings, "paths", simulations=0)
        return self.task.subject.build(self.dataset, settings, PythonEngine(), NoteLog())

    def compare(self, built: Built) -> Agreement:
        if built.stopped:
            raise built.stopped
        return compare_with_old(self.task.olds, built.frames, self.terms)

    def until(self, year: int) -> "Case":
        """Returns the case without its later years and its annuities, which take the time."""

        def early(view: View, cells: pd.DataFrame) -> pd.DataFrame:
            is_late = pd.to_numeric(cells.reindex(columns=["year"])["year"]) > year
            return cells[~is_late & (view != ANNUITIES) & ~cells["quantity"].str.startswith("cohort_")]

        return replace(self._with_cells(early), to=year)

    def with_populations_moved(self, years: int) -> "Case":
        stocks = stocks_in(self.task.subject.views)

        def moved(_: View, cells: pd.DataFrame) -> pd.DataFrame:
            if not (is_stock := cells["quantity"].isin(stocks)).any():
                return cells
            return cells.assign(year=cells["year"].mask(is_stock, (cells["year"].astype(int) + years).astype(str)))

        return self._with_cells(moved)

    def _with_cells(self, change: Callable[[View, pd.DataFrame], pd.DataFrame]) -> "Case":
        olds = []
        for old in self.task.olds:
            if cells := {view: found for view, rows in old.cells.items() if len(found := change(view, rows))}:
                olds.append(replace(old, cells=cells))
        return replace(self, task=self.task._replace(olds=olds))
