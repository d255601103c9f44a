"""The warnings that runs give about the data, here for every region and year."""

from contextlib import suppress

from pyrlt.data import plausibility
from pyrlt.data.completion import Completion, Lacking
from pyrlt.notes import Notebook


def note_run_warnings(view: Completion, notebook: Notebook) -> None:
    dataset = view.dataset
    regions, deaths = list(dataset.hierarchy), dataset.counts["deaths"]
    for table, counts in dataset.counts.items():
        plausibility.check_totals(dataset, table, regions, counts.years, notebook)
        if table in ("deaths", "population"):
            plausibility.check_last_age(dataset, table, regions, counts.years, notebook)
    plausibility.check_deaths_drop(dataset, regions, deaths.years, notebook)
    for region, sex, year in deaths.spans:
        with suppress(Lacking):
            plausibility.check_triangles(view.schedule("deaths", region, sex, year), region, year, notebook)
            year_end = view.schedule("population", region, sex, year + 1)
            plausibility.check_births(view.births(region, sex, year).count, year_end, region, year, notebook)
