"""From completed counts to central death rates, and from those to crude quotients."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import xarray as xr

from pyrlt.context import Context
from pyrlt.data.ages import TOP, WIDTH
from pyrlt.data.completion import Completion
from pyrlt.data.dataset import Dataset
from pyrlt.data.layouts import MID_YEAR
from pyrlt.data.reported import Group
from pyrlt.data.schedules import Schedules, Step, all_groups, filled, objects
from pyrlt.data.territory import year_end
from pyrlt.engines.runner import Refusal
from pyrlt.languages import Message
from pyrlt.methods.arrays import Array
from pyrlt.methods.contract import Reason
from pyrlt.methods.rates.child_years_lived import OLDEST as OLDEST_CHILD
from pyrlt.notes import NoteLog
from pyrlt.reading.fields import OPEN
from pyrlt.settings import Settings
from pyrlt.tables.age_groups import group_widths, reported_widths, stay_whole
from pyrlt.tables.counts import SeriesCounts, area_births, area_schedules, period_years, without_rules
from pyrlt.tables.quotients import group_starts, note_exposure
from pyrlt.tables.series import Series, labeller
from pyrlt.tables.stages import Batch, Figures, described, flagged, gathered, note

PERSON_YEARS = {"exposure": "exposure", "mid-year": MID_YEAR, "1-january": "population"}  # best first
NO_INFANTS: dict[str, Figures] = {"a0": np.nan, "a1_4": np.nan}
NO_AGE_ZERO = Reason("q(0) from births needs age 0 as a group of its own", 'set central.q0 = "rate"')
FEMALE_WEIGHT = {"male": 0.0, "female": 1.0}  # and a half for both, or if the sex is unknown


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

    @cached_property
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
        if not any(steps):
            return list(steps)
        return list(map(without_rules, steps, map(cache(self._idle_rules), self.groups)))

    def _idle_rules(self, groups: frozenset[Group]) -> set[str]:
        """Returns the completion rules that leave a table with these groups as it would be without them."""
        conventions = self.settings.central
        idle = set() if conventions.a0 == "lexis" else {"year-of-birth"}
        if all(closure.model.keeps_groups for closure in self.settings.closure.variants):
            idle.add("open-age")
            closed = [group for group in groups if group[1] != OPEN]
            if self.series[0].area.method == "crude" and (not closed or stay_whole(closed, conventions.ages)):
                idle.add("single-ages")
        return idle

    def years_used(self) -> dict[str, np.ndarray]:
        dates = np.hstack([self.start.year, self.end.year])
        return {"deaths": self.years} | {PERSON_YEARS[s]: dates[self.source == s] for s in dict.fromkeys(self.source)}

    def check(self, note_log: NoteLog) -> None:
        for source in dict.fromkeys(self.source):
            years = np.unique(self.years[self.source == source]).tolist()
            note_log.add("info", Message(f"person-years.{source}"), years=years)


def uses_central_rates(dataset: Dataset, settings: Settings, series: Series) -> bool:
    if settings.tables.basis == "auto":
        return len(series.period.years) == 1 or "population" not in dataset.counts
    return settings.tables.basis == "central"


def stays_in_groups(settings: Settings, series: Series) -> bool:
    return settings.central.ages != "single" and series.area.method == "crude" and settings.closure.model.keeps_groups


def central_counts(view: Completion, series: list[Series], settings: Settings) -> CentralCounts:
    conventions, years = settings.central, period_years(series)
    person_years = _person_years(view, series, years, conventions.person_years)
    births = area_births(
        view, series, years if conventions.q0 == "births" and not view.dataset.first_age else years[:, :0]
    )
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
    if best not in present:
        causes = dict.fromkeys(causes, Message("missing.person-years", source=best))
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


def crude_rates(
    context: Context,
    deaths: xr.DataArray,
    start: xr.DataArray,
    end: xr.DataArray,
    open_age: xr.DataArray,
    *,
    births: Figures = np.nan,
    lower: Figures = np.nan,
    parent_a0: Figures | None = None,
    width: Figures = 1.0,
    grouped: bool = False,
    first_age: int = 0,
) -> Batch:
    """Finds central rates, and from them the crude quotients to age 99 that the graduations take.

    The counts are by age, and may be by year. Person-years are the mean of `start` and `end`. Single ages stop at
    `open_age`, where the open group stands; older ages have 0 or no label. Only some conventions for age 0 need the
    `births`, or the infant deaths of the `lower` triangle. A table that stays `grouped` may have empty single ages.
    Counts that were not split need the `width` of their groups, and give no quotient inside one.

    The `rates` have deaths, person_years, mx, q, ax and width at all ages, and what `closing.close` needs besides.
    """
    rates = _central_rates(context, deaths, start, end, births, width)
    parent_a0 = context.settings.crude.default_a0 if parent_a0 is None else parent_a0
    infants = NO_INFANTS if first_age else _infant_years_lived(context, rates, lower, parent_a0)
    rates = _converted(context, rates.assign(infants))
    more = {"open_age": open_age, "reported_open_age": open_age, "lacks_open_group": xr.zeros_like(open_age, bool)}
    rates = gathered(rates, more, {"male_deaths": rates["deaths"], "female_deaths": rates["deaths"]})

    young, top = rates[["deaths", "exposure", "q", "width"]].sel(age=slice(TOP - 1)), open_age.variable.clip(max=TOP)
    single = young.variables["age"] < top
    exposure, died = young.variables["exposure"] * single, young.variables["deaths"] * single
    used = single & (young.variables["age"] >= first_age) & (not grouped)
    crude = young.drop_vars("width").assign(
        deaths=np.minimum(died, exposure),
        exposure=exposure,
        q=young.variables["q"].where(single & (young.variables["width"] == 1)),
        a0=rates["ax"].sel(age=0).variable,
        top=top,
    )
    capped, unexposed = (crude["q"].copy(data=flags & used) for flags in (exposure < died, exposure == 0))
    crude["completed"] = note_exposure(context, capped, unexposed).variable
    return Batch(crude.assign_attrs(basis="central", first_age=first_age), rates)


def observe(context: Context, view: Completion, series: list[Series], parent_a0: Figures) -> Batch:
    """Finds the rates and quotients of each series from the data. The periods must be of one length."""
    settings, label = context.settings, labeller(series)
    counts = central_counts(view, series, settings)
    completed = counts.record(view)
    open_age, lacking = counts.open_age, counts.lacks_open_group
    ages = WIDTH if view.splits_groups else max(open_age.max(), TOP) + 1  # only a closure's curve goes past the data
    deaths, start = (each.up_to(open_age[:, None])[..., :ages] for each in (counts.deaths, counts.start))
    end = start if counts.end is counts.start else counts.end.up_to(open_age[:, None])[..., :ages]
    for values in (deaths, start, end):
        values[lacking, :, open_age[lacking]] = 0
    batch = crude_rates(
        context,
        label(deaths, "year", "age"),
        label(start, "year", "age"),
        label(end, "year", "age"),
        label(open_age),
        births=label(counts.births, "year") if counts.births.size else np.nan,
        lower=label(counts.deaths.lower[..., 0].cumsum(axis=1)[:, -1]),
        parent_a0=parent_a0,
        width=1.0 if view.splits_groups else label(reported_widths(counts.groups, open_age)[:, :ages], "age"),
        grouped=stays_in_groups(settings, series[0]),
        first_age=view.dataset.first_age,
    )
    # Where single ages stopped before a parent's pattern split the rest.
    reported = cache(lambda groups: min((first for first, last in groups if last == OPEN), default=OPEN))
    rates = batch.rates.assign(
        reported_open_age=("series", np.minimum(open_age, list(map(reported, counts.groups)))),
        lacks_open_group=("series", lacking),
        source=("series", counts.source),
    )
    if settings.central.ages != "single":
        rates["group_width"] = ("series", "age"), group_widths(counts.groups, settings.central.ages)[:, :ages]
    inputs = {entry.name for closure in settings.closure.variants for entry in closure.model.routine.inputs}
    for sex in ("male", "female") if "male_deaths" in inputs else ():
        rates[f"{sex}_deaths"] = label(_sex_deaths(view, series, settings, sex, rates["deaths"].values), "age")
    group = ("series", "age"), group_starts(counts.deaths)
    return Batch(batch.crude.assign(group=group, completed=batch.crude.variables["completed"] | completed), rates)


def in_groups(context: Context, rates: xr.Dataset, top: xr.DataArray) -> xr.Dataset:
    """Finds the rates of the groups in `group_width`, with an open group from `top`, which starts one of them."""
    width = rates["group_width"].copy(data=rates.variables["group_width"] * (rates.variables["age"] <= top.variable))
    if np.array_equal(width > 0, rates["width"] > 0) and (width.isel(age=0) == 1).all():
        return rates  # they were never split, and the rule for a(0) stands
    found = _central_rates(context, rates["deaths"], rates["person_years"], rates["person_years"], np.nan, width)
    rates = rates.assign(found.drop_vars("infant_q"))
    return _converted(context, rates.assign(a0=_first_years_lived(context, rates)))


def _first_years_lived(context: Context, rates: xr.Dataset) -> xr.DataArray:
    """Returns ax in the first group. The rules for a(0) say nothing of a group such as 0-4."""
    first, conventions = rates[["width", "mx"]].isel(age=0, drop=True), context.settings.central
    if not (wide := first["width"] > 1).any():
        return rates["a0"]
    for each, _ in flagged(wide) if conventions.q0 == "births" else ():
        context.run.refused.setdefault(each.label, Refusal("counts", NO_AGE_ZERO))
    if conventions.a0 == "conversion":
        return rates["a0"]
    last = first["width"] - 1
    hazard = (rates["mx"] * rates["width"]).sel(age=slice(4)).sum("age")
    lived = context.run.attempt("child_years_lived", hazard=hazard, first=0, last=last.clip(1, OLDEST_CHILD))["ax"]
    for key, taken in (("first-group.model", wide & (last <= OLDEST_CHILD)), ("first-group.wide", last > OLDEST_CHILD)):
        for each, _ in flagged(taken):
            note(context, Message(key), each, level="info")
    return lived.where(last <= OLDEST_CHILD).where(wide, rates["a0"])


def _central_rates(
    context: Context, deaths: xr.DataArray, start: xr.DataArray, end: xr.DataArray, births: Figures, width: Figures
) -> xr.Dataset:
    ages = np.arange(width.sizes["age"] if isinstance(width, xr.DataArray) else WIDTH)

    def by_year_and_age(counts: xr.DataArray) -> xr.DataArray:
        counts = counts if "year" in counts.dims else counts.expand_dims("year")
        return counts.reindex(age=ages, fill_value=0, copy=False)

    deaths, start, end = map(by_year_and_age, (deaths, start, end))
    found = context.run.attempt("central_rates", deaths=deaths, start=start, end=end, births=births, width=width)
    return gathered(found | {"width": xr.ones_like(found["mx"]) * width}).drop_vars("status")


def _infant_years_lived(context: Context, rates: xr.Dataset, lower: Figures, parent_a0: Figures) -> dict[str, Figures]:
    """Returns the years lived by those who die at age 0 and at ages 1-4, or missing where the conversion gives them."""
    rule = context.settings.central.a0
    if not isinstance(rule, str) or rule == "conversion":
        return {"a0": np.nan if isinstance(rule, str) else rule, "a1_4": np.nan}
    infants = rates[["mx", "deaths"]].sel(age=0, drop=True)
    lived = context.run.attempt(
        "infant_years_lived",
        m0=infants["mx"],
        female=infants["mx"].copy(data=[FEMALE_WEIGHT.get(each.sex, 0.5) for each in described(rates)]),
        lower=lower,
        deaths=infants["deaths"],
        parent_a0=parent_a0,
        rule=rule,
        min_infant_deaths=context.settings.crude.min_infant_deaths,
    )
    return {name: lived[name] for name in ("a0", "a1_4")}


def _converted(context: Context, rates: xr.Dataset) -> xr.Dataset:
    age, width, a0, a1_4 = (rates.variables[name] for name in ("age", "width", "a0", "a1_4"))
    given_ax = xr.full_like(width, np.nan).where(age != 0, a0).where((age != 1) | (width != 4), a1_4)
    converted = context.run.attempt(
        "convert_rates",
        mx=rates["mx"],
        width=rates["width"],
        given_ax=rates["width"].copy(data=given_ax),
        infant_q=rates["infant_q"],
        open_group=0,
        conversion=context.settings.central.conversion,
    )
    return rates.assign(q=converted["q"].variable, ax=converted["ax"].variable)


def _sex_deaths(view: Completion, series: list[Series], settings: Settings, sex: str, own: Array) -> Array:
    """Returns the deaths of one sex by age. A series' own stand in where the data lack that sex."""
    deaths, of_sex = own.copy(), _deaths(view, [each._replace(sex=sex) for each in series], settings)
    known = of_sex[covered := of_sex.covered.all(axis=1)]
    deaths[covered] = np.nansum(known.up_to(known.open_age), axis=1)  # none past data that have no open group
    return deaths
