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
from pyrlt.validating.old_projections import dated_places, stocks_in
from pyrlt.validating.subject import Built
from pyrlt.validating.task import Task


def _is_far(view: View, cells: pd.DataFrame) -> pd.Series:
    """Marks the figures that follow a cohort to its end."""
    return cells["quantity"].isin(["cohort_e0", "cohort_e65"]) | (view == ANNUITIES)


@dataclass(frozen=True)
class Case:
    dataset: Dataset
    task: Task
    terms: Terms
    to: int | None = None  # an earlier last year than the run's

    def build(self, settings: Settings) -> Built:
        """Leaves out the annuities and the paths, which take the time, unless the old figures need them."""
        if self.to:
            settings = with_values(settings, "projection", to=self.to)
        if not any(_is_far(*each).any() for old in self.task.olds for each in old.cells.items()):
            settings = with_values(with_values(settings, "paths", simulations=0), "annuities", ages=[])
        return self.task.subject.build(self.dataset, settings, PythonEngine(), NoteLog())

    def compare(self, built: Built) -> Agreement:
        if built.stopped:
            raise built.stopped
        return compare_with_old(self.task.olds, built.frames, self.terms)

    def until(self, year: int) -> "Case":
        """Returns the case without the figures that need later years."""

        def early(view: View, cells: pd.DataFrame) -> pd.DataFrame:
            is_late = pd.to_numeric(cells.reindex(columns=["year"])["year"]) > year
            return cells[~is_late & ~_is_far(view, cells)]

        return replace(self._with_cells(early), to=year)

    def with_populations_moved(self, years: int) -> "Case":
        stocks, dated = stocks_in(self.task.subject.views), dated_places(self.task.olds)

        def moved(_: View, cells: pd.DataFrame) -> pd.DataFrame:
            if not (is_stock := cells["quantity"].isin(stocks) & ~cells["place"].isin(dated)).any():
                return cells
            return cells.assign(year=cells["year"].mask(is_stock, (cells["year"].astype(int) + years).astype(str)))

        return self._with_cells(moved)

    def _with_cells(self, change: Callable[[View, pd.DataFrame], pd.DataFrame]) -> "Case":
        olds = []
        for old in self.task.olds:
            if cells := {view: found for view, rows in old.cells.items() if len(found := change(view, rows))}:
                olds.append(replace(old, cells=cells))
        return replace(self, task=self.task._replace(olds=olds))
