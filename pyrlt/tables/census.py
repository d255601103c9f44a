"""The steps of the census method."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyrlt.data.ages import AGE, TOP, single_ages
from pyrlt.data.completion import Completion
from pyrlt.data.schedules import Schedules, Step
from pyrlt.data.territory import changes
from pyrlt.engines.runner import Refusal
from pyrlt.languages import Message
from pyrlt.methods.arrays import Array
from pyrlt.methods.contract import Reason
from pyrlt.methods.graduation.terms import YOUNG_AGES
from pyrlt.notes import NoteLog
from pyrlt.settings import Settings
from pyrlt.tables.counts import SeriesCounts, area_births, area_schedules, period_years, without_rules
from pyrlt.tables.graduations import Influence
from pyrlt.tables.series import Series
from pyrlt.tables.stages import Batch, Closed, Context, Crude, Graduated, flagged

BOTH_SEXES = ("male", "female")


@dataclass(frozen=True)
class CensusCounts(SeriesCounts):
    """The counts of the census method."""

    population: Schedules  # the two dates around the middle of the period, or twice the one that the data have
    # For the cohorts of ages 0-4, from five years before the period. They count only where both are complete.
    young_deaths: Schedules
    births: Array
    birth_steps: np.ndarray
    two_territories: np.ndarray  # whether the territory changed within the period

    @property
    def has_history(self) -> np.ndarray:
        return self.young_deaths.covered.all(axis=1) & ~np.isnan(self.births).any(axis=1)

    def missing(self) -> dict[int, Message]:
        changed = dict.fromkeys(np.flatnonzero(self.two_territories).tolist(), Message("missing.one-territory"))
        return changed | self.population.causes() | self.deaths.causes()

    def steps(self) -> list[tuple[Step, ...]]:
        steps, history = self.deaths.steps + self.population.steps, self.has_history
        steps[history] += (self.young_deaths.steps + self.birth_steps)[history]
        return [without_rules(each, ["year-of-birth"]) for each in steps]

    def years_used(self) -> dict[str, np.ndarray]:
        return {"deaths": self.years, "population": _middle_dates(self.years), "births": self.years[:, :-1]}

    def check(self, note_log: NoteLog) -> None:
        off_centre = (self.population.year != _middle_dates(self.years)).any(axis=1)
        for each, _ in flagged(self.series, off_centre):
            note_log.add("warning", Message("census-off-centre"), each.area.label, 1, each.period.years)


def _middle_dates(years: np.ndarray) -> np.ndarray:
    return years[:, :1] + (years.shape[1] + np.arange(2)) // 2


def census_counts(view: Completion, series: list[Series]) -> CensusCounts:
    years = period_years(series)
    dates = area_schedules(view, series, "population", _middle_dates(years))
    covered = dates.covered
    population = dates.where(covered | ~covered[:, ::-1], dates[:, ::-1])
    history = years[:, :1] + np.arange(-YOUNG_AGES, years.shape[1])
    deaths = area_schedules(view, series, "deaths", history)
    births = area_births(view, series, history[:, :-1])
    changed = np.array([changes(view.dataset, each.area.codes, each.period.years) for each in series])
    return CensusCounts(series, years, deaths[:, YOUNG_AGES:], population, deaths, *births, changed)


@dataclass(frozen=True)
class CensusCrude(Crude):
    """The routine graduates and closes as it goes, so its first stage holds the whole table."""

    closed_q: Array
    omega: Array
    from_births: Array
    all_deaths: Array
    count: Array


def observe(context: Context, view: Completion, series: list[Series], a0: Sequence[float]) -> CensusCrude:
    crude = _king_karup(context, view, series)
    for each, _ in flagged(series, crude.from_births == 0):
        context.warn(Message("young-from-count"), each)
    _combine_sexes(context, view, crude)
    return crude


def _king_karup(context: Context, view: Completion, series: list[Series]) -> CensusCrude:
    settings, years = context.settings.census, len(series[0].period.years)
    counts = census_counts(view, series)
    completed, history, young = counts.record(view), counts.has_history, counts.young_deaths
    young_deaths = np.where(history[:, None, None], single_ages(young.counts, young.top)[..., :YOUNG_AGES], np.nan)
    births = np.full(young_deaths.shape[:2], np.nan)
    births[history, :-1] = counts.births[history]
    omega = np.array([settings.omega_male if each.sex == "male" else settings.omega_female for each in series], float)
    deaths, count = _to_100(counts.deaths).sum(axis=1), _to_100(counts.population).mean(axis=1)
    found = context.run.attempt_by_position(
        "king_karup",
        [series],
        deaths=deaths,
        population=count,
        young_deaths=young_deaths,
        births=births,
        separation=settings.separation,
        omega=omega,
        years=years,
        last_age=settings.last_age,
        penalty=settings.penalty,
        table_ages=max(settings.omega_male, settings.omega_female) + 1,
    )
    return CensusCrude(
        series,
        found["deaths"],
        found["exposure"],
        found["crude"],
        a0=_ax(context.settings, found["q"])[:, 0],
        top=np.hstack([counts.deaths.top, counts.population.top]).min(axis=1).astype(float),
        group=np.tile(np.arange(TOP, dtype=float), (len(series), 1)),
        completed=completed.astype(float),
        closed_q=found["q"],
        omega=omega,
        from_births=found["from_births"],
        all_deaths=deaths,
        count=count,
    )


def _ax(settings: Settings, q: Array) -> Array:
    ax = np.full(q.shape, 0.5)
    ax[:, :YOUNG_AGES] = 1 - np.array(settings.census.separation)
    return ax


def _to_100(schedules: Schedules) -> Array:
    """Returns ages 0 to 99 and 100+, missing from where single ages stop early."""
    top = schedules.top[..., None]
    return np.where((AGE[: TOP + 1] < top) | (top == TOP), schedules.counts, np.nan)


def _each_sex(view: Completion, series: list[Series]) -> dict[Series, list[Series]]:
    """Returns the series for both sexes whose men and women the data cover, each with those two."""
    pairs = {each: [each._replace(sex=sex) for sex in BOTH_SEXES] for each in series if each.sex == "total"}
    missing = census_counts(view, [part for pair in pairs.values() for part in pair]).missing() if pairs else {}
    return {each: pair for at, (each, pair) in enumerate(pairs.items()) if not missing.keys() & {2 * at, 2 * at + 1}}


def _combine_sexes(context: Context, view: Completion, crude: CensusCrude) -> None:
    """Makes the table for both sexes from theirs, where the data have them."""
    refused = context.run.refused
    parts = _each_sex(view, [each for each in crude.series if each not in refused])
    q = dict(zip(crude.series, crude.closed_q, strict=True))
    if unasked := [part for pair in parts.values() for part in pair if part not in q]:
        q |= dict(zip(unasked, _king_karup(context, view, unasked).closed_q, strict=True))
    for each, pair in parts.items():
        for part in (part for part in pair if part in refused):
            step, (cause, remedy) = refused[part]
            refused[each] = Refusal(
                step, Reason(Message("refused.other-sex", sex=part.sex, cause=Reason(cause)), remedy)
            )
    if rows := [row for row, each in enumerate(crude.series) if each in parts and each not in refused]:
        totals = [crude.series[row] for row in rows]
        male, female = np.swapaxes([[q[part] for part in parts[each]] for each in totals], 0, 1)
        ax, boys = _ax(context.settings, male), context.settings.census.boys
        both = context.run.attempt_by_position(
            "combine_sexes", [totals], male=male, female=female, male_ax=ax, female_ax=ax, boys=boys
        )
        crude.closed_q[rows], crude.omega[rows] = both["q"], male.shape[1] - 1


def graduate(context: Context, crude: CensusCrude, standard: Array) -> Graduated:
    return Graduated(crude.closed_q[:, :TOP], crude.closed_q[:, :TOP])


def close(context: Context, crude: CensusCrude, graduated: Graduated, parent_q: Array) -> Closed:
    cut, ax = np.full(len(crude.series), context.settings.census.last_age + 1.0), _ax(context.settings, crude.closed_q)
    return Closed("geometric", crude.closed_q, ax, crude.omega, cut, np.full(len(cut), np.nan))


def influence(batch: Batch, settings: Settings) -> Influence:
    crude = batch.crude
    assert isinstance(crude, CensusCrude)
    counts = {"deaths": crude.all_deaths, "population": crude.count, "exposure": crude.exposure}
    years = len(batch.series[0].period.years)
    return "king_karup_influence", {**counts, "years": years, "last_age": settings.census.last_age}
