"""Which series a run publishes."""

from collections import Counter

from pyrlt.data.completion import Completion
from pyrlt.data.dataset import Dataset
from pyrlt.data.layouts import MID_YEAR
from pyrlt.errors import InputError
from pyrlt.languages import Message
from pyrlt.notes import NoteLog, year_spans
from pyrlt.reading.fields import SEXES
from pyrlt.settings import Settings
from pyrlt.settings.section import with_values
from pyrlt.tables.areas import Area, check_region_codes, find_areas
from pyrlt.tables.bases import what_is_missing
from pyrlt.tables.first_age import check_methods
from pyrlt.tables.series import Period, Series

Plan = dict[Series, list[str]]  # and the regions that each is published for


def make_plan(view: Completion, areas: dict[str, Area], settings: Settings, note_log: NoteLog) -> Plan:
    """Chooses the series. If only central rates would give any, the error says which preset will do."""
    check_region_codes(view.dataset, "--region", settings.tables.regions)
    try:
        return _make_plan(view, areas, settings, note_log)
    except InputError as error:
        if settings.tables.basis == "central":
            raise
        try:
            _make_plan(view, areas, with_values(settings, "tables", basis="central"), NoteLog())
        except InputError:
            raise error from None
        raise InputError(
            f"{error} The data do give central rates: add --set tables.basis=central, or use --preset ons, "
            "chiang or hmd."
        ) from None


def planned_periods(view: Completion, settings: Settings) -> list[Period]:
    """Returns the periods that a run would take, in order, and notes nothing."""
    plan = make_plan(view, find_areas(view.dataset, settings, NoteLog()), settings, NoteLog())
    return sorted({series.period for series in plan})


def _make_plan(view: Completion, areas: dict[str, Area], settings: Settings, note_log: NoteLog) -> Plan:
    dataset, chosen = view.dataset, settings.tables
    regions = planned_regions(dataset, areas, settings, note_log)
    check_methods(
        (areas[up] for code in regions for up in (code, *dataset.hierarchy.ancestors(code))),
        settings,
        dataset.first_age,
    )
    sexes = [sex for sex in SEXES if sex in (chosen.sexes or sexes_in(dataset))]

    def gaps(period: Period) -> dict[tuple[str, str], str]:
        series = {(code, sex): Series(areas[code], sex, period) for code in regions for sex in sexes}
        causes = what_is_missing(view, settings, list(series.values()))
        return {key: causes[each] for key, each in series.items() if each in causes} if causes else {}

    def uncovered(what: str, cause: str) -> InputError:
        return InputError(
            f"The data do not cover {what}: {cause}. Add those rows, or ask for another. {_span(dataset)}"
        )

    named = [Period.parse(text) for text in chosen.periods if text != "all"]
    absent = {period: gaps(period) for period in named}
    for period, missing in absent.items():
        if missing and (chosen.regions or len(missing) == len(regions) * len(sexes)):
            raise uncovered(f"the period {period}", next(iter(missing.values())))

    if "all" in chosen.periods or not named:
        found: dict[Period, dict[tuple[str, str], str]] = {}
        for period in _possible_periods(dataset, chosen.period_years):
            found[period] = gaps(period)
            if not chosen.periods and not found[period]:
                break
        best = min(found, key=lambda period: len(found[period]))  # the latest of those with the fewest gaps
        kept = [period for period in found if len(found[period]) < len(regions) * len(sexes)]
        latest = next(iter(found))
        if not chosen.periods and kept and latest != best:
            passed_over = latest if kept[0] == best else kept[0]
            cause = next(iter(found[passed_over].values()))
            note_log.add("info", Message("period", taken=str(best), latest=str(passed_over), missing=cause))
        kept = kept if chosen.periods else [best] if kept else []
        never = {key: cause for key, cause in found[best].items() if all(key in found[period] for period in kept)}
        if not kept or (chosen.regions and never):
            # What is missing in most periods, such as a whole table, matters more than the gaps of the latest.
            causes = Counter(found[period][next(iter(never))] for period in dict.fromkeys([best, *found]))
            raise uncovered(f"a period of {chosen.period_years} years", causes.most_common(1)[0][0])
        absent |= {period: found[period] for period in kept}
        for back in range(1, 1 if chosen.periods else chosen.period_count):
            period = Period(*(year - back * chosen.period_step for year in best))
            absent[period] = gaps(period)
            if len(absent[period]) == len(regions) * len(sexes):
                what = f"{chosen.period_count} periods, as tables.period_count asks"
                raise uncovered(what, next(iter(absent[period].values())))

    plan: Plan = {}
    in_order = sorted(absent)
    for code in regions:
        skipped = []
        for sex in sexes:
            for period in in_order:
                if (code, sex) in absent[period]:
                    skipped.append((period, absent[period][code, sex]))
                else:
                    plan.setdefault(Series(areas[code], sex, period), []).append(code)
        if skipped:
            periods = sorted({period for period, _ in skipped})
            first, last, why = str(periods[0]), str(periods[-1]), max(skipped)[1]
            message = Message("skipped.periods", count=len(periods), first=first, last=last, missing=why)
            message = Message("skipped", period=first, missing=why) if first == last else message
            note_log.add("warning", message, code, len(skipped))
    return plan


def planned_regions(dataset: Dataset, areas: dict[str, Area], settings: Settings, note_log: NoteLog) -> list[str]:
    """Returns the regions that were named, or else all that have counts. The others are noted as skipped."""
    if named := set(settings.tables.regions):
        return [code for code in dataset.hierarchy if code in named]
    regions, no_counts = [], Message("skipped.no-counts")
    for code in dataset.hierarchy:
        if dataset.counted.isdisjoint(areas[code].codes):
            note_log.add("warning", no_counts, code)
        else:
            regions.append(code)
    return regions


def sexes_in(dataset: Dataset) -> set[str]:
    tables = (dataset.counts.get("deaths", dataset.people), dataset.people)
    deaths, population = ({sex for _, sex, _ in counts.spans} for counts in tables)
    for sexes in (deaths, population):
        if {"male", "female"} <= sexes:
            sexes.add("total")
    return deaths & population or deaths


def _possible_periods(dataset: Dataset, length: int) -> list[Period]:
    """Latest first."""
    years = dataset.counts["deaths"].years
    if years[-1] - years[0] + 1 < length:
        raise InputError(
            f"{dataset.counts['deaths'].file} has only {year_spans(years)}, and a period takes {length} years. "
            "Add years, or name a shorter period with --period."
        )
    return [Period(last - length + 1, last) for last in range(years[-1], years[0] + length - 2, -1)]


def _span(dataset: Dataset) -> str:
    names = {
        "population": "populations on 1 January of",
        MID_YEAR: "mid-year populations of",
        "exposure": "exposures for",
    }
    spans = [
        f"{name} {year_spans(dataset.counts[table].years)}" for table, name in names.items() if table in dataset.counts
    ]
    return f"There are deaths for {year_spans(dataset.counts['deaths'].years)}, and {', and '.join(spans)}."
