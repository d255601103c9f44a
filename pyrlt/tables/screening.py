"""Screens the counts that a run's life tables use."""

from collections import defaultdict

import numpy as np

from pyrlt.contract import Reason
from pyrlt.data import plausibility
from pyrlt.data.anomalies.screening import remedy, screen
from pyrlt.data.anomalies.selection import Selection
from pyrlt.data.completion import Completion
from pyrlt.engines.runner import Refusal
from pyrlt.notes import NoteLog, years_in
from pyrlt.settings import Settings
from pyrlt.tables.counts import SeriesCounts
from pyrlt.tables.series import Series


def check_counts(
    view: Completion, settings: Settings, series: list[Series], counts: list[SeriesCounts], note_log: NoteLog
) -> dict[Series, Refusal]:
    """Warns of counts that look wrong, and returns the refusals of the series whose counts are impossible."""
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
    impossible = screen(view, Selection(dataset, regions, used), settings, note_log, (each.sex for each in series))
    if settings.strict:
        note_log.forbid_odd_counts(settings.screening.accept)

    by_line = {(found.region, found.sex): found for found in impossible}
    refused = {}
    for each in series if impossible else ():
        sexes = ("total", "male", "female") if each.sex == "total" else (each.sex,)
        for found in filter(None, (by_line.get((code, sex)) for code in each.area.codes for sex in sexes)):
            if not set(years_in(found.years)).isdisjoint(each.period.years):
                refused[each] = Refusal("counts", Reason(found.message, remedy(found)))
    return refused
