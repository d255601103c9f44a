"""Counts that can be read, but that look wrong. docs/checking-rules.md states each rule."""

from weakref import WeakKeyDictionary

import pandas as pd

from pyrlt.data.anomalies.breaks import find_breaks
from pyrlt.data.anomalies.cohorts import find_cohort_changes
from pyrlt.data.anomalies.deaths import find_odd_deaths
from pyrlt.data.anomalies.finding import Finding
from pyrlt.data.anomalies.levels import find_odd_levels
from pyrlt.data.anomalies.panel import panels
from pyrlt.data.anomalies.patterns import find_copied_years, find_heaped_ages
from pyrlt.data.anomalies.selection import Selection
from pyrlt.data.anomalies.years import find_odd_years
from pyrlt.data.completion import Completion

_FOUND: WeakKeyDictionary[Completion, list[Finding]] = WeakKeyDictionary()


def apply_rules(view: Completion, selection: Selection) -> list[Finding]:
    """Applies every rule, and returns the findings by kind and then from the country down."""
    if view.dataset.of_rates:  # every rule weighs counts against chance
        return []
    findings = [*find_breaks(selection), *find_odd_levels(selection), *find_copied_years(selection)]
    findings += find_odd_years(selection)
    # A jump of the whole population moves every cohort, and is said once.
    jumps = [each for each in findings if each.table == selection.people and each.kind in ("break", "spike")]
    explained = {(each.region, int(each.years) - 1) for each in jumps}
    explained |= {(each.region, int(each.years)) for each in jumps if each.kind == "spike"}
    countries = set(selection.countries)
    for panel in panels(view, selection):
        findings += [*find_heaped_ages(panel), *find_odd_deaths(panel)]
        findings += find_cohort_changes(panel, explained, countries)
    position = {code: number for number, code in enumerate(selection.regions)}
    return sorted(findings, key=lambda each: (each.kind, each.table, position[each.region], each.years))


def as_frame(findings: list[Finding]) -> pd.DataFrame:
    messages = pd.Series([each.message for each in findings], dtype=object)  # so that they keep their fields
    return pd.DataFrame(findings, columns=Finding._fields).assign(message=messages)


def all_findings(view: Completion) -> list[Finding]:
    """Returns the findings in every region and year. They are slow to find, and kept for as long as the view is."""
    if view not in _FOUND:
        _FOUND[view] = apply_rules(view, Selection(view.dataset))
    return _FOUND[view]
