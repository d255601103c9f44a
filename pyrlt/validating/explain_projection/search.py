"""Finds the stage at which an old projection parts from pyrlt's, and that stage's settings. It runs on Python."""

from contextlib import suppress

import numpy as np

from pyrlt.engines.engine import Progress
from pyrlt.errors import InputError
from pyrlt.methods.arrays import Mask
from pyrlt.settings.section import with_values
from pyrlt.validating.explain_projection.models import MORTALITY
from pyrlt.validating.explain_projection.population import BASE, PEOPLE, POPULATION
from pyrlt.validating.explain_projection.trial import LEFT, Figures, Trial, is_shown, simplest
from pyrlt.validating.old_projections import dated_places

STAGES = (BASE, *MORTALITY, *POPULATION)
FIRST_YEARS = 10  # of the old figures. They are searched first, since a long projection is slow


def _on_its_day(trial: Trial) -> Trial:
    """Takes the file's populations as those of the other end of the year, if its earliest then fit far better."""

    dated = dated_places(trial.figures.case.task.olds)

    def by_year(of: Trial) -> Mask:
        return of.where(PEOPLE) & ~of.figures.cells["place"].isin(dated).to_numpy(bool)

    def error(of: Trial) -> float:
        people = by_year(of)
        return float(np.median(of.errors(people & of.where(f"ahead == {of.figures.cells['ahead'][people].min()}"))))

    given = trial.settings.given
    if not by_year(trial).any() or not error(trial) or "population_date" in given.recipe:
        return trial
    day, years = ("31 December", 1) if given.population_date == "1 January" else ("1 January", -1)
    with suppress(InputError):
        settings = with_values(trial.settings, "given", population_date=day)
        other = Figures(trial.figures.case.with_populations_moved(years), settings).first
        return other if by_year(other).any() and error(other) <= LEFT * error(trial) else trial
    return trial


def closest_trial(trial: Trial, progress: Progress | None) -> Trial:
    """Returns the trial with the settings that the figures show."""
    trial = _on_its_day(trial)
    figures = trial.figures
    years = np.unique(figures.cells["ahead"][figures.cells["ahead"] > 0])
    shorter = figures.case.until((figures.built.base_year or 0) + int(max(years[:FIRST_YEARS], default=1)))
    if shorter.task.olds and not 0 < len(years) <= FIRST_YEARS:
        early = _searched(Figures(shorter, trial.settings).first, progress)
        trial = figures.under(early.settings)
        if not early.ok.all():
            return trial
    return _searched(trial, progress)  # rounding can hide a convention for some years


def _searched(trial: Trial, progress: Progress | None) -> Trial:
    """Goes through the stages in order, and stops where the later ones would have to make up for an earlier."""
    for done, stage in enumerate(STAGES):
        if progress:
            progress("explain", done, len(STAGES))
        start, cells = trial, stage.cells(trial)
        for other in stage.trials(start, cells) if start.differing(cells) else ():
            if is_shown(trial, other, stage.cells(other), stage.by_year):
                trial = simplest(other, start, stage.cells(other), stage.by_year)
            if not trial.differing(stage.cells(trial)):
                break
        if stage.leads and trial.differing(stage.cells(trial)):
            break
    if progress:
        progress("explain", len(STAGES), len(STAGES))
    return trial
