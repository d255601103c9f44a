"""Finds the stage at which an old system's tables part from pyrlt's, and that stage's settings. It runs on Python."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyrlt.data.completion import Completion
from pyrlt.data.dataset import Dataset
from pyrlt.data.provisional import scaled_up
from pyrlt.engines.engine import Progress
from pyrlt.errors import InputError
from pyrlt.methods.arrays import Mask
from pyrlt.notes import NoteLog
from pyrlt.settings import Settings
from pyrlt.validating.explain.figures import mean_by_series, old_figures
from pyrlt.validating.explain.graduations import best_orders
from pyrlt.validating.explain.stages import CLOSURE, REPORTED, SEARCHED, Stage, levels
from pyrlt.validating.explain.trial import Change, Remembering, Trial
from pyrlt.validating.explanation import StageResult
from pyrlt.validating.found_settings import changes_between

GAIN = 0.5  # a change is kept if it leaves at most this share of a stage's error; chance alone gives small gains
STEPS = 6  # changes to one stage
FEWEST_FIGURES = 10  # with fewer, some closure or other fits by chance
NO_STAGES = "The file has no q or m by age, so no stage can be told, and other settings may fit as well."


class Closest(NamedTuple):
    """The best settings found. An error is the mean relative difference beyond the file's rounding."""

    settings: Settings
    error_before: float = 0.0
    error_after: float = 0.0
    stages: tuple[StageResult, ...] = ()
    remarks: tuple[str, ...] = ()


def closest_settings(dataset: Dataset, settings: Settings, cells: pd.DataFrame, progress: Progress | None) -> Closest:
    """Goes through the stages in order, so that no later one is bent to make up for an earlier."""
    view = Completion(scaled_up(dataset, settings.provisional), NoteLog())
    best = first = Trial(view, Remembering(), old_figures(cells), settings)
    if "king-karup" in first.methods:
        raise InputError("--explain tries closures and graduations, which the census method has not. Leave it out.")
    if (figures := int(first.printed.sum())) < FEWEST_FIGURES:
        too_few = f"Too few figures to tell a method: {figures}. Give the old system's q or m by age."
        return Closest(settings, first.error(first.printed), first.error(first.printed), remarks=(too_few,))

    by_age = levels(first).any()
    for done, stage in enumerate(SEARCHED):
        if progress:
            progress("explain", done, len(SEARCHED))
        best = _searched(best, stage if by_age else stage._replace(cells=lambda trial: trial.printed))
    if progress:
        progress("explain", len(SEARCHED), len(SEARCHED))
    best = _simplest(best, first) if by_age else _from_results_alone(best, first)
    stages = tuple(_result(stage, first, best) for stage in REPORTED) if by_age else ()
    return Closest(
        best.settings, first.error(first.printed), best.error(best.printed), stages, () if by_age else (NO_STAGES,)
    )


def _searched(trial: Trial, stage: Stage) -> Trial:
    cells = stage.cells(trial)
    for _ in range(STEPS if stage.sample else 1):
        if not trial.error(cells):
            break
        rows = _sample(trial, cells) if stage.sample else list(range(len(trial.keys)))
        some = trial.of(rows)
        winner = _best_of(some, stage.changes(some, cells[rows]), cells[rows], stage.sample)
        better = winner if some is trial else trial if winner is some else trial.under(winner.settings)
        if some is not trial and stage is SEARCHED[0]:  # each region may have an order of its own
            better = _best_of(better, [{"lgm": {"orders": best_orders(better, cells)}}], cells, False)
        if better.error(cells) >= trial.error(cells):
            break
        trial = better
    return trial


def _sample(trial: Trial, cells: Mask) -> list[int]:
    """Chooses the latest series that differ: of one region for each method, in the last two periods."""
    differing = np.flatnonzero(mean_by_series(trial.excess, cells)).tolist()
    regions = {trial.methods[at]: trial.keys[at][0] for at in reversed(differing)}.values()
    periods = sorted({trial.keys[at][2] for at in differing if trial.keys[at][0] in regions})[-2:]
    return [at for at in differing if trial.keys[at][0] in regions and trial.keys[at][2] in periods]


def _best_of(trial: Trial, changes: Iterable[Change], cells: Mask, closest: bool) -> Trial:
    """Takes the change that explains most. Unless `closest`, a later change must also explain the earlier's rest."""
    winner = trial
    for change in changes:
        other = trial.having(change)
        if other.error(cells) < winner.error(cells) and _explains(trial if closest else winner, other, cells):
            winner = other
        if not winner.error(cells):
            break
    return winner


def _explains(before: Trial, after: Trial, cells: Mask) -> bool:
    """Whether most of the error goes: that of all series, or that of some while the others get no worse."""
    was, now = (mean_by_series(trial.excess, cells) for trial in (before, after))
    moved = ~np.isclose(was, now, rtol=1e-9, atol=0)
    return bool(now.sum() <= GAIN * was.sum() or (moved.any() and np.median(now[moved] - GAIN * was[moved]) <= 0))


def _simplest(best: Trial, first: Trial) -> Trial:
    """Takes back each change that a later one made needless."""
    original = first.settings.model_dump(mode="json")
    for section, values in changes_between(first.settings, best.settings).items():
        for key in () if section == "closure" else values:
            if (undone := best.having({section: {key: original[section][key]}})).error(best.printed) <= best.error(
                best.printed
            ):
                best = undone
    return best


def _from_results_alone(best: Trial, first: Trial) -> Trial:
    """With no q or m by age, any stage can make up for another, so only settings that give every figure count."""
    if best.error(best.printed):
        best = _searched(first, CLOSURE._replace(cells=lambda trial: trial.printed))
    return first if best.error(best.printed) else _simplest(best, first)


def _result(stage: Stage, first: Trial, best: Trial) -> StageResult:
    cells = stage.cells(best)
    before, after = (int(((trial.excess > 0) & cells).sum()) for trial in (first, best))
    shown = cells.any(axis=(1, 2))
    error = float(mean_by_series(best.excess, cells)[shown].mean()) if shown.any() else 0.0
    return StageResult(stage.name, int(cells.sum()), before, after, error)
