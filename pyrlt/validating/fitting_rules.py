"""The rules of suppression that would withhold just the series that an old file does. The file cannot tell which."""

import math
from collections.abc import Collection, Iterator
from itertools import combinations
from typing import NamedTuple

import pandas as pd

from pyrlt.data.completion import Completion
from pyrlt.data.dataset import Dataset
from pyrlt.data.provisional import scaled_up
from pyrlt.notes import NoteLog
from pyrlt.settings import Settings
from pyrlt.tables.areas import find_areas
from pyrlt.tables.series import Period, Series
from pyrlt.tables.suppression import FLAWS, LIMITS, caught, measured

Key = tuple[str, str, str]  # region, sex and period
Rule = dict[str, float | bool]  # settings, such as {"suppression.person_years": 5000}


class Fit(NamedTuple):
    """Both are empty if no rule will do."""

    rule: Rule  # to lay over the run's settings
    choices: tuple[str, ...] = ()  # in words, each set of rules that fits and has none to spare


def fitting_rules(dataset: Dataset, settings: Settings, withheld: Collection[Key], published: Collection[Key]) -> Fit:
    """Finds what withholds just the first series.

    The `rule` adds the fewest rules, each with the roundest limit, and sets to False those that withhold too much.
    """
    view = Completion(scaled_up(dataset, settings.provisional), NoteLog())
    areas = find_areas(dataset, settings, NoteLog())
    series = [Series(areas[region], sex, Period.parse(period)) for region, sex, period in (*withheld, *published)]
    # Regions that are the same people share a series.
    place = {each: row for row, each in enumerate(dict.fromkeys(series))}
    measures = measured(view, settings, list(place)).iloc[[place[each] for each in series]]
    hidden, shown = measures[: len(withheld)], measures[len(withheld) :]
    least = {name: shown[name].min() if len(shown) else math.inf for name in LIMITS}
    harmless: Rule = {}
    for name in LIMITS:
        if (below := hidden[name] < least[name]).any():
            harmless[name] = _roundest(hidden.loc[below, name].max(), least[name])
    harmless |= {name: True for name in FLAWS if not shown[name].any()}
    rules = settings.suppression.rules
    kept = {name: limit for name, limit in rules.items() if not caught(shown, {name: limit}).any()}
    if (found := next(_enough(hidden, harmless, kept), None)) is None:
        return Fit({})
    off = {name: False for name in rules if name not in kept}
    choices = tuple(_in_words(each, hidden, least) for each in _enough(hidden, harmless, {}) if each)
    return Fit({f"suppression.{name}": value for name, value in (off | found).items()}, choices)


def _enough(hidden: pd.DataFrame, harmless: Rule, kept: Rule) -> Iterator[Rule]:
    """Yields each set of harmless rules that catches all with those kept, and has none to spare. The smallest first."""
    found: list[Rule] = []
    for count in range(len(harmless) + 1):
        for more in map(dict, combinations(harmless.items(), count)):
            if not any(set(each) <= set(more) for each in found) and caught(hidden, kept | more).all():
                found.append(more)
                yield more


def _in_words(rules: Rule, hidden: pd.DataFrame, least: dict[str, float]) -> str:
    """Gives each limit's range. Where two limits share the work, any pair of values in their ranges will do."""
    rules, parts = dict(rules), []
    for name in rules:
        if name in FLAWS:
            parts.append(f"suppression.{name}")
            continue
        others = {other: limit for other, limit in rules.items() if other != name}
        rules[name] = low = hidden.loc[~caught(hidden, others), name].max()
        end = "up" if math.isinf(least[name]) else f"to below {least[name]:,.12g}"
        parts.append(f"suppression.{name} at any limit from {low:,.12g} {end}")
    return " together with ".join(parts)


def _roundest(low: float, high: float) -> float:
    """Returns a number of few digits, from `low` and below `high`."""
    for places in range(-len(f"{low:.0f}") + 1, 7):
        if (rounded := round(math.ceil(low * 10.0**places) / 10.0**places, max(places, 0))) < high:
            return int(rounded) if places <= 0 else rounded
    return low
