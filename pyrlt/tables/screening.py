"""Screens the counts that a run's life tables use."""

from collections import defaultdict
from collections.abc import Iterable
from functools import partial

import numpy as np

from pyrlt.data import plausibility
from pyrlt.data.anomalies.finding import Finding
from pyrlt.data.anomalies.screening import remedy, screen, years_spoilt
from pyrlt.data.anomalies.selection import Selection
from pyrlt.data.completion import Completion
from pyrlt.engines.runner import Refusal
from pyrlt.methods.contract import Reason
from pyrlt.notes import NoteLog
from pyrlt.output.withheld import NO_FIGURES, quotes, without_counts
from pyrlt.settings import Settings
from pyrlt.tables.counts import SeriesCounts
from pyrlt.tables.series import Series


def check_counts(
    view: Completion,
    settings: Settings,
    series: list[Series],
    counts: list[SeriesCounts],
    note_log: NoteLog,
    withheld: Iterable[Series],
) -> dict[Series, Refusal]:
    """Warns of counts that look wrong, and returns the refusals of the series whose counts nothing explains."""
    dataset = view.dataset
    regions = {code for each in series for code in each.area.codes}
    used: dict[str, set[int]] = defaultdict(set)
    for batch in counts:
        batch.check(note_log)
        for table, years in batch.years_used().items():
            used[table].update(np.unique(years).tolist())
    for table, its_years in used.items():
        plausibility.check_totals(dataset, table, regions, sorted(its_years), note_log)
        if table != "births" and table in dataset.counts:
            plausibility.check_last_age(dataset, table, regions, sorted(its_years), note_log)
    unexplained = screen(view, Selection(dataset, regions, used), settings, note_log, (each.sex for each in series))
    if hidden := frozenset(code for each in withheld for code in each.codes):
        note_log.reword(partial(without_counts, hidden))
        unexplained = [
            each._replace(message=NO_FIGURES) if quotes(hidden, each.region, each.message) else each
            for each in unexplained
        ]
    if settings.strict:
        note_log.forbid_odd_counts(settings.screening.accept)
    return refusals(series, unexplained, settings)


def refusals(series: Iterable[Series], findings: list[Finding], settings: Settings) -> dict[Series, Refusal]:
    """Returns the refusals of the series whose region, sex and period have any of these findings."""
    by_region = defaultdict(list)
    for found in findings:
        by_region[found.region].append(found)
    refused = {}
    for each in series if findings else ():
        own = [
            found
            for code in each.area.codes
            for found in by_region.get(code, ())
            if found.sex == each.sex or "total" in (found.sex, each.sex)
            if not years_spoilt(found).isdisjoint(each.period.years)
        ]
        if own:
            refused[each] = Refusal("counts", Reason(own[0].message, remedy(own, settings)))
    return refused
