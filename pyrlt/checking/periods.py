"""The life tables that the data allow, found by the first steps of `pyrlt tables`."""

from contextlib import suppress
from dataclasses import replace
from itertools import groupby

import pandas as pd

from pyrlt.context import Context
from pyrlt.data.anomalies import all_findings
from pyrlt.data.anomalies.screening import refused_findings
from pyrlt.data.completion import Completion
from pyrlt.engines.engine import PythonEngine
from pyrlt.engines.runner import NothingLeft, Runner
from pyrlt.errors import InputError
from pyrlt.notes import NoteLog, year_spans
from pyrlt.reading.fields import SEXES
from pyrlt.settings import Settings
from pyrlt.settings.section import with_values
from pyrlt.tables.areas import Area, check_region_codes, find_areas
from pyrlt.tables.bases import basis_of, what_is_missing
from pyrlt.tables.central import central_counts, stays_in_groups
from pyrlt.tables.closing import by_closure, close
from pyrlt.tables.plan import Plan, make_plan, planned_regions, sexes_in
from pyrlt.tables.screening import refusals
from pyrlt.tables.series import Period, Series
from pyrlt.tables.stages import Batch

COLUMNS = ["region", "sex", "period", "method", "possible", "default", "lacking", "person_years"]
AT_ONCE = 2000  # series; bounds the memory of a large country


def life_table_periods(view: Completion, settings: Settings, note_log: NoteLog) -> pd.DataFrame:
    """A row for each region, sex and period that some region covers. Notes what those tables would complete."""
    dataset, chosen = view.dataset, settings.tables
    check_region_codes(dataset, "tables.regions", chosen.regions)
    if "deaths" not in dataset.counts:
        lack = "Life tables need deaths.csv." + " For those of death rates, use `pyrlt from-rates`." * dataset.of_rates
        return pd.DataFrame([("", "", "", "", False, True, lack, "")], columns=COLUMNS)
    areas = find_areas(dataset, settings, NoteLog())
    regions = planned_regions(dataset, areas, settings, note_log)

    default, cause = _plan(view, areas, settings)
    every, _ = _plan(view, areas, settings, periods=["all"], regions=[])
    periods = sorted({series.period for series in (*default, *every)})
    sexes = [sex for sex in SEXES if sex in (chosen.sexes or sexes_in(dataset))]
    asked = [(code, Series(areas[code], sex, period)) for code in regions for sex in sexes for period in periods]

    causes = {series: "" for _, series in asked}
    causes |= what_is_missing(view, settings, [series for series in causes if series not in every])
    covered = [series for series in causes if not causes[series]]
    # A run completes the ancestors of its regions too.
    ancestors = {each: None for series in covered for each in series.ancestors if each in every and each not in causes}
    refused, sources = _observe(view, [*covered, *ancestors], settings, note_log)
    odd = refusals(covered, refused_findings(view, all_findings(view), settings), settings)
    causes |= refused | {each: str(reason) for each, (_, reason) in odd.items()}
    taken = {series.period for series in default}
    rows = [
        (
            code,
            each.sex,
            str(each.period),
            each.area.method,
            not causes[each],
            each.period in taken,
            causes[each],
            sources.get(each, ""),
        )
        for code, each in asked
    ]
    if cause:
        rows.append(("", "", "", "", False, True, cause, ""))
    return pd.DataFrame(rows, columns=COLUMNS)


def single_years(view: Completion, settings: Settings) -> pd.DataFrame:
    """Returns a row for each region, with the years whose counts give a table of their own from central rates."""
    dataset = view.dataset
    areas, sex = find_areas(dataset, settings, NoteLog()), max(settings.tables.sexes or sexes_in(dataset))

    codes = planned_regions(dataset, areas, settings, NoteLog())
    covered: dict[str, list[int]] = {code: [] for code in codes}
    unexplained = refused_findings(view, all_findings(view), settings)
    for year in dataset.counts["deaths"].years if "deaths" in dataset.counts else ():
        series = [Series(areas[code], sex, Period(year, year)) for code in codes]
        missing, refused = central_counts(view, series, settings).missing(), refusals(series, unexplained, settings)
        for row, code in enumerate(codes):
            covered[code] += [year] * (row not in missing and series[row] not in refused)
    return pd.DataFrame({"region": codes, "sex": sex, "years": list(map(year_spans, covered.values()))})


def _plan(view: Completion, areas: dict[str, Area], settings: Settings, **changes: list[str]) -> tuple[Plan, str]:
    """What a run would publish, or the error that it would end with."""
    try:
        return make_plan(view, areas, with_values(settings, "tables", **changes), NoteLog()), ""
    except InputError as error:
        return {}, str(error)


def _observe(
    view: Completion, series: list[Series], settings: Settings, note_log: NoteLog
) -> tuple[dict[Series, str], dict[Series, str]]:
    """Returns the series that would be refused, with the reason, and the person-years of those from central rates.

    Only the crude quotients show that nobody was at risk, or that deaths must be capped.
    """

    def kind(each: Series) -> tuple[int, str]:
        return len(each.period.years), each.area.method

    context = Context(Runner(PythonEngine()), settings, note_log)
    sources: dict[Series, str] = {}
    for _, members in groupby(sorted(series, key=kind), key=kind):
        alike = list(members)
        for start in range(0, len(alike), AT_ONCE):
            part = alike[start : start + AT_ONCE]
            with suppress(NothingLeft):
                batch = basis_of(view.dataset, settings, part[0]).observe(
                    context, view, part, settings.crude.default_a0
                )
                if batch.rates:
                    sources |= zip(part, batch.rates["source"].values.tolist(), strict=True)
                    _try_open_groups(replace(context, note_log=NoteLog()), batch)
    return {each: str(reason) for each, (_, reason) in context.run.refused.items()}, sources


def _try_open_groups(context: Context, batch: Batch) -> None:
    """Closes the crude tables that end in an open group. That takes no fit, so the counts alone can refuse them."""
    if batch.series[0].area.method != "crude":
        return
    for closing, rows in by_closure(context, batch.crude["top"]):
        if closing.settings.closure.model.keeps_groups:
            own, grouped = batch.only(rows), stays_in_groups(closing.settings, batch.series[0])
            with suppress(NothingLeft):
                close(closing, own.crude["q"], own.crude, rates=own.rates, grouped=grouped)
