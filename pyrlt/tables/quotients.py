"""From completed counts to crude quotients."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from pyrlt.data.ages import TOP, single_ages
from pyrlt.data.completion import Completion
from pyrlt.data.reported import Group
from pyrlt.data.schedules import Schedules
from pyrlt.data.territory import gain
from pyrlt.engines.runner import Runner
from pyrlt.languages import Message
from pyrlt.methods.arrays import Array
from pyrlt.notes import NoteLog
from pyrlt.settings import life_tables
from pyrlt.tables.counts import period_counts
from pyrlt.tables.series import Series
from pyrlt.tables.stages import Crude, flagged


def crude_quotients(
    run: Runner,
    view: Completion,
    series: list[Series],
    parent_a0: Sequence[float],
    settings: life_tables.Crude,
    note_log: NoteLog,
) -> Crude:
    """Follows the cohorts of each series through its period. The periods must be of one length."""
    counts = period_counts(view, series)
    completed = counts.record(view)
    deaths_top, population_top = counts.deaths.top, counts.population.top
    lower = single_ages(counts.deaths.lower, deaths_top)
    upper = np.maximum(single_ages(counts.deaths.counts, deaths_top) - lower, 0)
    # A cohort that crosses a change of territory is followed at its size after the change.
    gained = gain(counts.year_end, counts.population)
    lower[:, :-1] *= gained[..., :TOP]
    found = run.attempt_by_position(
        "crude_quotients",
        [series],
        lower=lower,
        upper=upper,
        population=single_ages(counts.population.counts, population_top),
        births=counts.births * gained[..., 0],
        parent_a0=parent_a0,
        min_infant_deaths=settings.min_infant_deaths,
    )
    top = np.minimum(deaths_top.min(axis=1), population_top.min(axis=1)).astype(float)
    group = group_starts(counts.deaths)
    unexposed = (found["exposure"] == 0) & (np.arange(TOP) < top[:, None])
    completed |= note_exposure(series, found["capped"] == 1, unexposed, note_log)
    halved = np.isclose(lower, upper, equal_nan=True)[:, [0, -1], 1:].all(axis=(1, 2))
    observed = found["deaths"], found["exposure"], found["q"], found["a0"]
    return Crude(series, *observed, top, group, completed * 1.0, halved=halved)


def note_exposure(series: list[Series], capped: np.ndarray, unexposed: np.ndarray, note_log: NoteLog) -> np.ndarray:
    """Notes the ages whose deaths were capped or that have no exposure, and returns which series have any."""
    for flags, key in ((capped, "exposure.deaths-capped"), (unexposed, "exposure.none")):
        message = Message(key)
        for each, cells in flagged(series, flags):
            note_log.add("completion", message, each.area.label, cells, each.period.years)
    return (capped | unexposed).any(axis=1)


def group_starts(deaths: Schedules) -> Array:
    """Returns, for each series and age, where its group begins. Groups that overlap become one."""
    return np.array([_group_starts(groups) for groups in deaths.groups])


@lru_cache(maxsize=256)
def _group_starts(groups: frozenset[Group]) -> Array:
    begins = np.ones(TOP, dtype=bool)
    for first, last in groups:
        begins[first + 1 : last + 1] = False
    return np.maximum.accumulate(np.where(begins, np.arange(TOP), 0.0))
