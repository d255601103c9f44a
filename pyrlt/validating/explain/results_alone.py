"""The search in a file with no q or m by age, where any stage can make up for another."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from pyrlt.methods.arrays import Mask
from pyrlt.settings import Settings
from pyrlt.settings.model import PRESETS
from pyrlt.settings.section import merged
from pyrlt.validating.explain.closures import closure_changes
from pyrlt.validating.explain.stages import ARITHMETIC, INFANCY, LEVELS, LIMITS, RATES
from pyrlt.validating.explain.trial import Change, Trial

SAMPLE = 12  # series
STARTS, ROUNDS = 3, 3
OPEN_AGES = (None, *range(75, 115, 5))
OTHER_GROUPS = [{"ages": ages, "a0": "conversion"} for ages in ("data", list(range(0, 105, 5)))]

Changes = Callable[[Trial, Mask], Iterator[Change]]


def from_results_alone(trial: Trial) -> Trial:
    """Returns settings that give every figure but the limits, or else the trial as it is."""
    if not _error(trial):
        return trial
    sample = trial.of(np.unique(np.linspace(0, len(trial.keys) - 1, SAMPLE).astype(int)).tolist())
    for found in _descents(sample):
        if not _error(found) and not _error(whole := trial.under(found.settings)):
            return whole
    return trial


def _descents(sample: Trial) -> Iterator[Trial]:
    """Yields the ends of searches from several starts, the likeliest first."""
    yield _descended(sample, [closure_changes], 1)
    presets = []
    for start in map(sample.having, _presets()):
        presets.append(_descended(start, [_open_groups], 1) if start.settings.closure.method == "open" else start)
        yield presets[-1]
    starts = [_descended(sample.having(change), [_open_groups], 1) for change in RATES.changes(sample, _cells(sample))]
    for start in sorted(starts, key=_error)[:STARTS]:
        yield _descended(start, [INFANCY.changes, _open_groups], ROUNDS)
    yield _descended(sample, [LEVELS.changes, INFANCY.changes, closure_changes, ARITHMETIC.changes], 1)
    yield _descended(min(presets, key=_error), [INFANCY.changes, _open_groups], ROUNDS)


def _presets() -> Iterator[Change]:
    """Yields the method of each preset as a whole, and Chiang's also in the other usual groups of ages."""
    for name in (name for name, preset in PRESETS.items() if "mortality" not in preset):
        preset = Settings(preset=name).model_dump(mode="json")
        change = {section: preset[section] for section in ("methods", "closure", *PRESETS[name].keys() & {"central"})}
        change["tables"] = {"basis": preset["tables"]["basis"], "method": None}
        change["closure"]["open_age"] = None  # or it might lie past the data's last age, and be told as the old one
        yield change
        if preset["central"]["ages"] == "groups":
            yield from (merged(change, {"central": own}) for own in OTHER_GROUPS)


def _descended(trial: Trial, stages: Sequence[Changes], rounds: int) -> Trial:
    """Takes the best change of each stage in turn, for as long as that helps."""
    for _ in range(rounds):
        before = trial
        for changes in stages:
            for other in map(trial.having, changes(trial, _cells(trial))) if _error(trial) else ():
                trial = min(trial, other, key=_error)
                if not _error(trial):
                    break
        if trial is before:
            break
    return trial


def _open_groups(trial: Trial, cells: Mask) -> Iterator[Change]:
    return ({"closure": {"method": "open", "open_age": age}} for age in OPEN_AGES)


def _cells(trial: Trial) -> Mask:
    return trial.printed & ~LIMITS.cells(trial)


def _error(trial: Trial) -> float:
    return trial.error(_cells(trial))
