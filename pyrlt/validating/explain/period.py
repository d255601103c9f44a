"""The period behind old tables that name none."""

from contextlib import suppress

import numpy as np

from pyrlt.errors import InputError
from pyrlt.settings import Settings
from pyrlt.settings.section import with_values
from pyrlt.tables.plan import planned_periods
from pyrlt.validating.explain.figures import mean_by_series
from pyrlt.validating.explain.stages import levels
from pyrlt.validating.explain.trial import Trial, changed

LONGEST = 5  # years
GAIN = 0.25  # the right period leaves less of the error than this, even by other conventions


def in_its_period(trial: Trial) -> Trial:
    """Returns the trial in the period whose crude rates are the file's, if that is not the run's.

    Unless it is the latest of its length, the settings name it as the file's, in `given.fill`.
    """
    errors = mean_by_series(trial.excess, levels(trial))
    if not errors.any():
        return trial
    at, found = int(np.flatnonzero(errors)[0]), []
    for years in range(1, LONGEST + 1):
        for basis in ("central", "cohorts"):
            crude = changed(trial.settings, {"tables": {"basis": basis, "method": "crude", "period_years": years}})
            if crude and (periods := _periods(trial, crude, "all")):
                every = trial.in_periods([at], periods, crude)
                by_period = mean_by_series(every.excess, levels(every))
                found.append((by_period.min(), every.keys[by_period.argmin()][2], crude))
    error, period, crude = min(found, key=lambda each: each[0], default=(np.inf, "", trial.settings))
    if error > GAIN * errors[at] or period == trial.keys[at][2]:
        return trial
    settings = with_values(trial.settings, "tables", period_years=crude.tables.period_years)
    if period not in _periods(trial, settings, period):
        settings = with_values(settings, "tables", basis=crude.tables.basis)
    if period not in _periods(trial, settings):
        settings = with_values(settings, "given", fill=settings.given.fill | {"period": period})
    return trial.in_periods(range(len(trial.keys)), [period], with_values(settings, "tables", periods=[period]))


def _periods(trial: Trial, settings: Settings, *asked: str) -> list[str]:
    """Returns the periods that a run would take."""
    settings = with_values(settings, "tables", periods=list(asked))
    with suppress(InputError):
        return list(map(str, planned_periods(trial.view, settings)))
    return []
