"""From completed counts to central death rates, and from those to crude quotients."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from pyrlt.data.ages import TOP, WIDTH
from pyrlt.data.completion import Completion
from pyrlt.data.dataset import Dataset
from pyrlt.data.fields import OPEN
from pyrlt.data.layouts import MID_YEAR
from pyrlt.data.reported import Group
from pyrlt.data.schedules import Schedules, Step, all_groups, filled, objects
from pyrlt.data.territory import year_end
from pyrlt.languages import Message
from pyrlt.methods.arrays import Array
from pyrlt.methods.tables.terms import ABRIDGED_AGES
from pyrlt.notes import NoteLog
from pyrlt.settings import Settings
from pyrlt.tables.counts import SeriesCounts, area_births, area_schedules, period_years, without_rules
from pyrlt.tables.quotients import group_starts, note_exposure
from pyrlt.tables.series import Series
from pyrlt.tables.stages import Context, Crude, Rates

PERSON_YEARS = {"exposure": "exposure", "mid-year": MID_YEAR, "1-january": "population"}  # best first
FEMALE_WEIGHT = {"male": 0.0, "female": 1.0, "total": 0.5}


@dataclass(frozen=True)
class CentralCounts(SeriesCounts):
    """The counts of central rates. Person-years are the mean of `start` and `end`."""

    source: np.ndarray  # a key of PERSON_YEARS
    start: Schedules
    end: Schedules
    no_person_years: np.ndarray  # the cause, or None
    births: Array  # with no years unless q(0) needs them
    birth_steps: np.ndarray
    settings: Settings

    @property
    def schedules(self) -> tuple[Schedules, Schedules, Schedules]:
        return self.deaths, self.start, self.end

    @property
    def groups(self) -> list[frozenset[Group]]:
        return list(map(all_groups, zip(*(each.groups for each in self.schedules), strict=True)))

    @property
    def open_age(self) -> np.ndarray:
        return np.min([each.open_age for each in self.schedules], axis=(0, 2))

    @property
    def lacks_open_group(self) -> np.ndarray:
        return np.any([np.isnan(each.counts).any(axis=(1, 2)) for each in self.schedules], axis=0)

    def missing(self) -> dict[int, Message]:
        causes: dict[int, Message] = {}
        for row in np.flatnonzero(np.isnan(self.births).any(axis=1)).tolist():
            each, year = self.series[row], int(self.years[row, np.isnan(self.births[row]).argmax()])
            causes[row] = Message("missing.births", region=each.area.label, of_sex=each.sex, year=year)
        return causes | {row: cause for row, cause in enumerate(self.no_person_years) if cause} | self.deaths.causes()

    def steps(self) -> list[tuple[Step, ...]]:
        steps = self.deaths.steps + self.start.steps + self.end.steps + self.birth_steps
        return list(map(without_rules, steps, map(cache(self._idle_rules), self.groups)))

    def _idle_rules(self, groups: frozenset[Group]) -> set[str]:
        """Returns the completion rules that leave a table with these groups as it would be without them."""
        conventions = self.settings.central
        idle = set() if conventions.a0 == "lexis" else {"year-of-birth"}
        if all(closure.model.keeps_groups for closure in self.settings.closure.variants):
            idle.add("open-age")
            closed = [group for group in groups if group[1] != OPEN]
            nested = all(np.ptp(np.searchsorted(ABRIDGED_AGES, group, side="right")) == 0 for group in closed)
            if self.series[0].area.method == "crude" and (not closed or (nested and conventions.ages == "groups")):
                idle.add("single-ages")
        return idle

    def years_used(self) -> dict[str, np.ndarray]:
        dates = np.hstack([self.start.year, self.end.year])
        return {"deaths": self.years} | {PERSON_YEARS[s]: dates[self.source == s] for s in dict.fromkeys(self.source)}

    def check(self, note_log: NoteLog) -> None:
        for source in dict.fromkeys(self.source):
            years = np.unique(self.years[self.source == source]).tolist()
            note_log.add("info", Message(f"person-years.{source}"), years=years)


@dataclass(frozen=True)
class CentralCrude(Crude):
    """Crude quotients to age 99 as the graduations take them, with the rates of all ages behind them."""

    rates: Rates
    counts: CentralCounts
    sex_deaths: Array  # series x men and women x age, where the closure needs them
    given_ax: Array  # series x age 0 and ages 1-4


def uses_central_rates(dataset: Dataset, settings: Settings, series: Series) -> bool:
    if settings.tables.basis == "auto":
        return len(series.period.years) == 1 or "population" not in dataset.counts
    return settings.tables.basis == "central"


def stays_in_groups(settings: Settings, series: Series) -> bool:
    return settings.central.ages == "groups" and series.area.method == "crude" and settings.closure.model.keeps_groups


def central_counts(view: Completion, series: list[Series], settings: Settings) -> CentralCounts:
    conventions, years = settings.central, period_years(series)
    person_years = _person_years(view, series, years, conventions.person_years)
    births = area_births(view, series, years if conventions.q0 == "births" else years[:, :0])
    return CentralCounts(series, years, _deaths(view, series, settings), *person_years, *births, settings)


def _deaths(view: Completion, series: list[Series], settings: Settings) -> Schedules:
    view = view.known_ages_only if settings.central.unknown_age == "leave-out" else view
    return area_schedules(view, series, "deaths", period_years(series))


def _person_years(
    view: Completion, series: list[Series], years: np.ndarray, asked: str
) -> tuple[np.ndarray, Schedules, Schedules, np.ndarray]:
    """Returns the best source that covers each series, with its two dates; or else why none does."""

    def dates(source: str) -> tuple[Schedules, Schedules]:
        start = area_schedules(view, series, PERSON_YEARS[source], years)
        end = area_schedules(view, series, year_end(view.dataset), years + 1) if source == "1-january" else start
        return start, end

    present = [source for source, table in PERSON_YEARS.items() if table in view.dataset.counts]
    best, *others = present if asked == "auto" else [asked]
    chosen, (start, end) = filled(len(series), best), dates(best)
    causes = end.causes() | start.causes()
    for source in others:
        if not causes:
            break
        (own_start, own_end), taken = dates(source), np.zeros(len(series), dtype=bool)
        own_causes = own_end.causes() | own_start.causes()
        taken[list(causes)] = True
        chosen[taken], start, end = source, own_start.where(taken[:, None], start), own_end.where(taken[:, None], end)
        still = (row for row in causes if row in own_causes)
        causes = {row: Message("missing.both", earlier=causes[row], last=own_causes[row]) for row in still}
    return chosen, start, end, objects(map(causes.get, range(len(series))))


def observe(context: Context, view: Completion, series: list[Series], parent_a0: Sequence[float]) -> CentralCrude:
    """Finds the rates and quotients of each series by single age. The periods must be of one length."""
    settings = context.settings
    counts = central_counts(view, series, settings)
    completed = counts.record(view)
    width = np.ones((len(series), WIDTH))
    found = _central_rates(context, series, counts, width)
    given_ax = _infant_years_lived(context, series, counts, found, parent_a0)
    rates = _converted(context, series, found, width, given_ax)

    top = np.minimum(counts.open_age, TOP).astype(float)
    single = np.arange(TOP) < top[:, None]
    exposure = found["exposure"][:, :TOP] * single
    deaths = np.minimum(rates.deaths[:, :TOP] * single, exposure)
    capped = deaths < rates.deaths[:, :TOP] * single
    # A table in groups never uses the single ages, of which some may well be empty.
    used = single & (not stays_in_groups(settings, series[0]))
    flawed = note_exposure(series, capped & used, (exposure == 0) & used, context.note_log)
    return CentralCrude(
        series,
        deaths,
        exposure,
        np.where(single, rates.q[:, :TOP], np.nan),
        a0=rates.ax[:, 0],
        top=top,
        group=group_starts(counts.deaths),
        completed=(flawed | completed) * 1.0,
        rates=rates,
        counts=counts,
        sex_deaths=_sex_deaths(view, series, settings, rates.deaths),
        given_ax=given_ax,
    )


def in_groups(context: Context, crude: CentralCrude, top: Array) -> Rates:
    """Finds the rates of the groups 0, 1-4, 5-9 and so on, with an open group from `top`, which starts one of them."""
    age, width = np.arange(WIDTH), np.zeros(WIDTH)
    width[list(ABRIDGED_AGES)] = np.diff(ABRIDGED_AGES, append=ABRIDGED_AGES[-1] + 1)
    widths = width * (age <= top[:, None])
    return _converted(
        context, crude.series, _central_rates(context, crude.series, crude.counts, widths), widths, crude.given_ax
    )


def open_ages(counts: CentralCounts, as_reported: bool) -> Array:
    """Returns where single ages stop: after completion, or `as_reported`, before a parent's pattern split the rest."""
    if not as_reported:
        return counts.open_age.astype(float)
    reported = cache(lambda groups: min((first for first, last in groups if last == OPEN), default=OPEN))
    return np.minimum(counts.open_age, list(map(reported, counts.groups))).astype(float)


def _central_rates(context: Context, series: list[Series], counts: CentralCounts, width: Array) -> dict[str, Array]:
    open_age, (lacking,) = counts.open_age, np.nonzero(counts.lacks_open_group)
    deaths, start, end = (each.up_to(open_age[:, None]) for each in counts.schedules)
    for values in (deaths, start, end):
        values[lacking, :, open_age[lacking]] = 0
    births = counts.births if counts.births.size else np.full(counts.years.shape, np.nan)
    return context.run.attempt_by_position(
        "central_rates", [series], deaths=deaths, start=start, end=end, births=births, width=width
    )


def _infant_years_lived(
    context: Context,
    series: list[Series],
    counts: CentralCounts,
    found: dict[str, Array],
    parent_a0: Sequence[float],
) -> Array:
    rule = context.settings.central.a0
    if not isinstance(rule, str) or rule == "conversion":
        return np.tile([np.nan if isinstance(rule, str) else rule, np.nan], (len(series), 1))
    lived = context.run.attempt_by_position(
        "infant_years_lived",
        [series],
        m0=found["mx"][:, 0],
        female=[FEMALE_WEIGHT[each.sex] for each in series],
        lower=counts.deaths.lower[..., 0].cumsum(axis=1)[:, -1],
        deaths=found["deaths"][:, 0],
        parent_a0=parent_a0,
        rule=rule,
        min_infant_deaths=context.settings.crude.min_infant_deaths,
    )
    return np.stack([lived["a0"], lived["a1_4"]], axis=1)


def _converted(context: Context, series: list[Series], found: dict[str, Array], width: Array, ax: Array) -> Rates:
    given_ax = np.full(width.shape, np.nan)
    given_ax[:, :2] = np.where(width[:, :2] == [1, 4], ax, np.nan)
    converted = context.run.attempt_by_position(
        "convert_rates",
        [series],
        mx=found["mx"],
        width=width,
        given_ax=given_ax,
        infant_q=found["infant_q"],
        conversion=context.settings.central.conversion,
    )
    return Rates(found["deaths"], found["person_years"], found["mx"], converted["q"], converted["ax"], width)


def _sex_deaths(view: Completion, series: list[Series], settings: Settings, own: Array) -> Array:
    """Returns men's and women's deaths by age. A series' own stand in for those of a sex that the data lack."""
    deaths = np.stack([own, own], axis=1)
    inputs = {entry.name for closure in settings.closure.variants for entry in closure.model.routine.inputs}
    for column, sex in enumerate(("male", "female") if "male_deaths" in inputs else ()):
        of_sex = _deaths(view, [each._replace(sex=sex) for each in series], settings)
        known = of_sex[covered := of_sex.covered.all(axis=1)]
        deaths[covered, column] = known.up_to(known.open_age).sum(axis=1)
    return deaths
