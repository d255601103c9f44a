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
from pyrlt.validating.explain.causes import cause_of_rates, is_smoothed
from pyrlt.validating.explain.figures import mean_by_series, old_figures
from pyrlt.validating.explain.graduations import best_orders, method_changes
from pyrlt.validating.explain.period import in_its_period
from pyrlt.validating.explain.results_alone import from_results_alone
from pyrlt.validating.explain.smoothness import FEWEST_AGES, ROUGH, rates_of
from pyrlt.validating.explain.stages import CLOSURE, LATER, LEVELS, LIMITS, REPORTED, Stage, bases, levels
from pyrlt.validating.explain.trial import Change, Remembering, Trial
from pyrlt.validating.explain.whittaker import closest_whittaker
from pyrlt.validating.explanation import StageResult
from pyrlt.validating.found_settings import changes_between

GAIN = 0.5  # a step must leave at most this share of a stage's error; chance alone gives small gains
SHOWN = 0.1  # and a fitted curve is kept only if it leaves at most this, since any curve comes near a smooth table
STEPS = 6  # changes to one stage
SMOOTHED_SAMPLE = 4  # series
FEWEST_FIGURES = 10  # with fewer, some closure or other fits by chance
NO_STAGES = "The file has no q or m by age, so no stage can be told, and other settings may fit as well."


class Closest(NamedTuple):
    """The best settings found. An error is the mean relative difference beyond the file's rounding."""

    settings: Settings
    error_before: float = 0.0
    error_after: float = 0.0
    stages: tuple[StageResult, ...] = ()
    remarks: tuple[str, ...] = ()


def closest_settings(
    dataset: Dataset, settings: Settings, cells: pd.DataFrame, any_period: bool, progress: Progress | None
) -> Closest:
    """Searches the settings, and with `any_period` also the period, which neither the file nor the user has named."""
    view = Completion(scaled_up(dataset, settings.provisional), NoteLog())
    first = Trial(view, Remembering(), old_figures(cells), settings)
    if "king-karup" in first.methods:
        raise InputError("--explain tries closures and graduations, which the census method has not. Leave it out.")
    before = first.error(first.printed)
    if (figures := int(first.printed.sum())) < FEWEST_FIGURES:
        too_few = f"Too few figures to tell a method: {figures}. Give the old system's q or m by age."
        return Closest(settings, before, before, remarks=(too_few,))

    start = in_its_period(first) if any_period else first
    # Some closures ask for this basis by name, even where the data leave no other.
    best = start.having({"tables": {"basis": "central"}}) if start.bases == {"central"} else start
    if not levels(first).any():
        best = _simplest(_searched(from_results_alone(best), LIMITS)[0], start)
        return Closest(best.settings, before, best.error(best.printed), remarks=(NO_STAGES,))
    best, nearest = _by_stages(best, progress)
    best = _simplest(best, start)
    stages = tuple(_result(stage, first, best) for stage in REPORTED)
    return Closest(best.settings, before, best.error(best.printed), stages, cause_of_rates(best, nearest))


def _by_stages(trial: Trial, progress: Progress | None) -> tuple[Trial, Trial]:
    """Goes through the stages in order, so that no later one is bent to make up for an earlier.

    Returns the settings that the figures show, and those that come nearest to the file's rates.
    """
    report = progress or (lambda *_: None)
    report("explain", 0, len(LATER) + 1)
    best, nearest = _searched(trial, LEVELS)
    if (differing := mean_by_series(best.excess, levels(best)) > 0).any():
        best, nearest = _with_whittaker(best, nearest, differing, bases(best))
    lacks_graduation = best.methods == trial.methods and is_smoothed(best)
    for done, stage in enumerate(LATER, 1):
        report("explain", done, len(LATER) + 1)
        if stage is not CLOSURE:
            best, _ = _searched(best, stage)
        elif not lacks_graduation:  # or a closure would stand in for it
            best = _with_old_ages(best)
    report("explain", len(LATER) + 1, len(LATER) + 1)
    return best, nearest


def _searched(trial: Trial, stage: Stage) -> tuple[Trial, Trial]:
    """Returns the last step that the figures show, and the last of all."""
    cells, shown = stage.cells(trial), trial
    for _ in range(STEPS if stage.sample else 1):
        if not trial.error(cells):
            break
        rows = _sample(trial, cells) if stage.sample else list(range(len(trial.keys)))
        some = trial.of(rows)
        winner = _best_of(some, stage.changes(some, cells[rows]), cells[rows], stage.sample)
        better = winner if some is trial else trial if winner is some else trial.under(winner.settings)
        if some is not trial and stage is LEVELS:  # each region may have an order of its own
            better = _best_of(better, [{"lgm": {"orders": best_orders(better, cells)}}], cells, False)
        if better.error(cells) >= trial.error(cells):
            break
        trial = better
        if _explains(shown, trial, cells, SHOWN) if stage.is_fitted else _brings_agreement(shown, trial, cells):
            shown = trial
    return shown, trial


def _with_old_ages(trial: Trial) -> Trial:
    """Seeks the closure. If none gives the old ages of crude tables, they may be smoothed."""
    closed, _ = _searched(trial, CLOSURE)
    if trial.error(levels(trial)) or not closed.error(CLOSURE.cells(closed)):
        return closed
    smoothed, _ = _with_whittaker(trial, trial, np.array(trial.methods) == "crude", [{}])
    return closed if smoothed is trial else _searched(smoothed, CLOSURE)[0]


def _with_whittaker(shown: Trial, nearest: Trial, marked: Mask, ways: Iterable[Change]) -> tuple[Trial, Trial]:
    """Tries Whittaker-Henderson unless the series are rough. It comes near any smooth table, so it must be exact."""
    cells, series = levels(shown), rates_of(shown, marked)
    rows = [at for at, rates in series.items() if rates.judged.sum() >= FEWEST_AGES and not rates.roughness > ROUGH]
    if len(rows) <= len(series) / 2:
        return shown, nearest
    sample = shown.of(sorted(rows, key=lambda at: -series[at].deaths.sum())[:SMOOTHED_SAMPLE])
    if (found := closest_whittaker(sample, ways)) is None:
        return shown, nearest
    trials = [shown.having(found.change).having(change) for change in method_changes(shown, rows, "whittaker")]
    best = min(trials, key=lambda trial: trial.error(cells))
    if found.is_exact and best.error(cells) <= shown.error(cells):
        return best, best
    return shown, min(nearest, best, key=lambda trial: trial.error(cells))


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
        if other.error(cells) < winner.error(cells) and _explains(trial if closest else winner, other, cells, GAIN):
            winner = other
        if not winner.error(cells):
            break
    return winner


def _explains(before: Trial, after: Trial, cells: Mask, share: float) -> bool:
    """Whether at most a share of the error is left: in all series together, or in most of those that move."""
    was, now = (mean_by_series(trial.excess, cells) for trial in (before, after))
    moved = ~np.isclose(was, now, rtol=1e-9, atol=0)
    return bool(now.sum() <= share * was.sum() or (moved.any() and np.median(now[moved] - share * was[moved]) <= 0))


def _brings_agreement(before: Trial, after: Trial, cells: Mask) -> bool:
    """Whether more figures agree in most of the series that differed."""
    was, now = (((trial.excess > 0) & cells).sum(axis=(1, 2)) for trial in (before, after))
    return bool((now < was).sum() > (was > 0).sum() / 2)


def _simplest(best: Trial, first: Trial) -> Trial:
    """Takes back each change that a later one made needless."""
    original = first.settings.model_dump(mode="json")
    for section, values in changes_between(first.settings, best.settings).items():
        for key in () if section == "closure" else values:
            undone = best.having({section: {key: original[section][key]}})
            if undone.error(best.printed) <= best.error(best.printed):
                best = undone
    return best


def _result(stage: Stage, first: Trial, best: Trial) -> StageResult:
    cells = stage.cells(best)
    before, after = (int(((trial.excess > 0) & cells).sum()) for trial in (first, best))
    shown = cells.any(axis=(1, 2))
    error = float(mean_by_series(best.excess, cells)[shown].mean()) if shown.any() else 0.0
    return StageResult(stage.name, int(cells.sum()), before, after, error)
