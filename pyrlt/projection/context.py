"""What every step of a projection works with."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from pyrlt import context
from pyrlt.data.completion import Completion, MissingData
from pyrlt.data.schedules import Schedule
from pyrlt.engines.engine import Engine
from pyrlt.engines.runner import Runner
from pyrlt.errors import InputError
from pyrlt.notes import NoteLog
from pyrlt.projection.scope import Scope
from pyrlt.settings import Settings

Arguments = dict[str, Any]  # of a routine, which checks them against its contract
Frames = Mapping[str, pd.DataFrame]  # by the name of their file


@dataclass(frozen=True)
class Context(context.Context):
    """The context of any step, with the data and what the projection covers."""

    view: Completion
    scope: Scope
    left_out: tuple[str, ...] = ()  # hypotheses that will not be published, and may follow the central one
    holding: bool = False  # the models are to give the hypothesis constant, in the place of the central one
    without_deaths: frozenset[tuple[str, int]] = frozenset()  # the regions and years that count as not observed

    @classmethod
    def of(cls, view: Completion, settings: Settings, scope: Scope, engine: Engine, note_log: NoteLog) -> Self:
        return cls(Runner(engine, "project", projected=scope.years), settings, note_log, view, scope)

    def on(self, engine: Engine) -> Self:
        """Returns a context whose routines run on another engine."""
        return replace(self, run=replace(self.run, engine=engine))

    def aside(self) -> Self:
        """Returns a context with notes of its own, so that --strict passes over data that change no scenario."""
        note_log = NoteLog()
        return replace(self, view=self.view.noting_in(note_log), note_log=note_log)

    def meet_targets(
        self,
        path: xr.DataArray,
        target: xr.DataArray | float = np.nan,
        before: xr.DataArray | float = 0,
        after: xr.DataArray | float = 0,
        by: str = "difference",
    ) -> xr.DataArray:
        """Returns paths moved as `before` was moved to `after`, and then corrected to their own targets."""
        return self.run.require("meet_targets", path=path, target=target, before=before, after=after, by=by)["path"]

    def schedule(self, table: str, region: str, sex: str, year: int, age_reached: bool = False) -> Schedule:
        """Returns completed counts, and notes how they were completed."""
        try:
            schedule = self.view.schedule(table, region, sex, year, age_reached)
        except MissingData as error:
            raise InputError(f"The projection needs more data: {error}. Add those rows.") from None
        self.view.record(schedule.steps)
        return schedule

    def by_year(self, targets: Mapping[int, float] | None) -> list[float]:
        """Returns targets for each projected year, missing where there is none."""
        return [(targets or {}).get(year, np.nan) for year in self.scope.years]

    def unbroken_years(self, component: str, first: int | None, why_missing: Callable[[int], str | None]) -> range:
        """Returns the years from the first that has data to the base year."""
        known = [year for counts in self.view.dataset.counts.values() for year in counts.years]
        years = range(first or min(known), self.scope.base + 1)
        missing = {year: absent for year in years if (absent := why_missing(year))}
        start = next((year for year in years if year not in missing), None)
        if start is None:
            raise InputError(f"{component}.first_year is after the base year {self.scope.base}. Give an earlier one.")
        if gaps := [year for year in missing if year > start]:
            raise InputError(
                f"There is a gap in the years of {component}: {missing[gaps[-1]]}. "
                f"Add those rows, or start after it with --set {component}.first_year={gaps[-1] + 1}."
            )
        return range(start, self.scope.base + 1)
