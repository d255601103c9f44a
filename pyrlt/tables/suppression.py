"""Which series the rules of suppression withhold. They are judged by their counts, and never reach a routine."""

from collections.abc import Mapping, Sequence
from itertools import compress

import numpy as np
import pandas as pd

from pyrlt.data.ages import AGE, TOP
from pyrlt.data.completion import Completion
from pyrlt.data.schedules import Schedules
from pyrlt.engines.runner import Refusal
from pyrlt.languages import Message, Reason
from pyrlt.methods.arrays import Array, settled
from pyrlt.methods.graduation.models import GRADUATIONS
from pyrlt.methods.tables.terms import ABRIDGED_AGES
from pyrlt.settings import Settings
from pyrlt.tables.bases import counts_of, what_is_missing
from pyrlt.tables.census import BOTH_SEXES, CensusCounts
from pyrlt.tables.central import CentralCounts
from pyrlt.tables.counts import PeriodCounts, SeriesCounts
from pyrlt.tables.quotients import group_starts
from pyrlt.tables.series import Series

STEP = "suppression"
LIMITS = ("person_years", "deaths")
FLAWS = ("empty_age_group", "more_deaths_than_people", "no_deaths_in_last_group")
OPEN_AGE = 90  # where the last group that is judged begins, at the latest


def withheld_series(view: Completion, settings: Settings, series: Sequence[Series]) -> dict[Series, Refusal]:
    """Returns the series that a rule withholds, each with the first such rule."""
    withheld: dict[Series, Refusal] = {}
    if rules := settings.suppression.rules:
        measures = measured(view, settings, series)
        for name, limit in rules.items():
            refusal = Refusal(STEP, Reason(Message(f"suppression.{name}", limit=limit)))
            withheld = dict.fromkeys(compress(series, caught(measures, {name: limit})), refusal) | withheld
    return withheld


def caught(measures: pd.DataFrame, rules: Mapping[str, float | bool]) -> np.ndarray:
    """Marks the rows of `measured` that any of these rules withholds."""
    marks = np.zeros(len(measures), dtype=bool)
    for name, limit in rules.items():
        marks |= (measures[name] <= limit if name in LIMITS else measures[name]).to_numpy()
    return marks


def measured(view: Completion, settings: Settings, series: Sequence[Series]) -> pd.DataFrame:
    """Returns a row for each series, with what each rule judges.

    The census method makes the table for both sexes from theirs, so that is judged by the worse of them.
    """
    joined = [each for each in series if each.sex == "total" and GRADUATIONS[each.area.method].of_census]
    sexes = {each._replace(sex=sex): each for each in joined for sex in BOTH_SEXES}
    missing, row = what_is_missing(view, settings, list(sexes)), {each: at for at, each in enumerate(series)}
    open_age = min(settings.closure.open_age or OPEN_AGE, OPEN_AGE)
    parts = [
        _measures(batch, view.dataset.first_age, open_age).set_axis(
            [row[owners.get(each, each)] for each in batch.series]
        )
        for judged, owners in ((series, {}), ([each for each in sexes if each not in missing], sexes))
        for batch in counts_of(view, settings, judged)
    ]
    return pd.concat(parts).groupby(level=0).agg(dict.fromkeys(LIMITS, "min") | dict.fromkeys(FLAWS, "any"))


def _measures(counts: SeriesCounts, first_age: int, open_age: int) -> pd.DataFrame:
    """Sums the counts in the abridged groups of ages. A group that the data report is never cut."""
    deaths, lived, sources = _by_age(counts)
    age, top = AGE[: TOP + 1], np.min([each.top.min(axis=1, keepdims=True) for each in sources], axis=0)
    begins = np.isin(age, ABRIDGED_AGES) & (age <= open_age) & (age <= top)
    for each in sources:
        begins[:, :TOP] &= group_starts(each) == age[:TOP]
    group, is_known = begins.cumsum(axis=1), (age >= first_age) & (age <= top) & np.isfinite(lived)
    died, people = (_by_group(values, group) for values in (deaths, lived))
    exists = _by_group(is_known, group) > 0
    is_last = np.arange(exists.shape[1]) == np.where(is_known, group, 0).max(axis=1, keepdims=True)
    figures = {
        "person_years": settled(people.sum(axis=1)),
        "deaths": settled(died.sum(axis=1)),
        "empty_age_group": (exists & (settled(people) <= 0)).any(axis=1),
        "more_deaths_than_people": (exists & (settled(died - people) > 0)).any(axis=1),
        "no_deaths_in_last_group": (is_last & (settled(died) <= 0)).any(axis=1),
    }
    return pd.DataFrame(figures)


def _by_age(counts: SeriesCounts) -> tuple[Array, Array, Sequence[Schedules]]:
    """Returns the deaths and the person-years that the tables rest on, and the schedules that they come from."""
    deaths = counts.deaths.counts.sum(axis=1)
    if isinstance(counts, CentralCounts):
        return deaths, (counts.start.counts + counts.end.counts).sum(axis=1) / 2, counts.schedules
    assert isinstance(counts, CensusCounts | PeriodCounts)
    people, sources = counts.population.counts, (counts.deaths, counts.population)
    if isinstance(counts, CensusCounts):
        return deaths, people.mean(axis=1) * counts.years.shape[1], sources
    # The cohorts that cross each inner 1 January leave out the first upper triangle and the last lower one.
    lower = counts.deaths.lower
    return lower[:, :-1].sum(axis=1) + (counts.deaths.counts - lower)[:, 1:].sum(axis=1), people.sum(axis=1), sources


def _by_group(values: np.ndarray, group: np.ndarray) -> Array:
    sums = np.zeros((len(values), group.max() + 1))
    np.add.at(sums, (np.arange(len(values))[:, None], group), np.nan_to_num(values))
    return sums
