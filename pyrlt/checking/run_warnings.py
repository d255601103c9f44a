"""The warnings that runs give about the data, here for every region and year."""

import numpy as np

from pyrlt.data import plausibility
from pyrlt.data.completion import Completion
from pyrlt.data.layouts import PEOPLE, UNCOUNTED
from pyrlt.data.territory import year_end
from pyrlt.notes import NoteLog


def note_run_warnings(view: Completion, note_log: NoteLog) -> None:
    dataset = view.dataset
    regions, deaths = dict.fromkeys(dataset.hierarchy), dataset.counts.get("deaths")
    for table, counts in dataset.counts.items():
        if table not in UNCOUNTED:
            plausibility.check_totals(dataset, table, regions, counts.years, note_log)
        if table in ("deaths", *PEOPLE):
            plausibility.check_last_age(dataset, table, regions, counts.years, note_log)
    if deaths is None:
        return
    for year in deaths.years:
        codes, sexes, _ = zip(*(key for key in deaths.spans if key[2] == year), strict=True)
        years = np.full((len(codes), 1), year)
        died = view.schedules("deaths", codes, sexes, years)
        plausibility.check_triangles(died, codes, note_log)
        births = np.array([[view.births(code, sex, year).count] for code, sex in zip(codes, sexes, strict=True)])
        ends = view.schedules(year_end(dataset), codes, sexes, years + 1)
        plausibility.check_births(np.where(died.covered, births, np.nan), ends, codes, note_log)
