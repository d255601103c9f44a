"""The steps of the census method."""

from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
import xarray as xr

from pyrlt.context import Context
from pyrlt.data.ages import AGE, TOP, single_ages
from pyrlt.data.completion import Completion
from pyrlt.data.schedules import Schedules, Step
from pyrlt.data.territory import changes
from pyrlt.engines.identity import years_of
from pyrlt.engines.runner import Refusal
from pyrlt.labelled import labelled
from pyrlt.languages import Message
from pyrlt.methods.arrays import Array
from pyrlt.methods.contract import Reason
from pyrlt.methods.graduation.king_karup import YOUNG_AGES
from pyrlt.notes import NoteLog
from pyrlt.tables.counts import SeriesCounts, area_births, area_schedules, period_years, without_rules
from pyrlt.tables.series import Series, labeller
from pyrlt.tables.stages import Batch, Figures, flagged, labels_of, note, to_all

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
        for each in compress(self.series, off_centre):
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


def observe(context: Context, view: Completion, series: list[Series], parent_a0: Figures) -> Batch:
    """Returns the series graduated and closed as well, since the routine does both as it goes."""
    crude, closed = _king_karup(context, view, series)
    for each, _ in flagged(crude["from_births"] == 0):
        note(context, Message("young-from-count"), each)
    closed = _with_both_sexes(context, view, closed)
    q = closed["q"].sel(age=crude["age"])
    return Batch(crude, graduated=xr.Dataset({"q": q, "curve": q}), closed=closed)


def _king_karup(context: Context, view: Completion, series: list[Series]) -> tuple[xr.Dataset, xr.Dataset]:
    settings, counts, label = context.settings.census, census_counts(view, series), labeller(series)
    completed, history, young = counts.record(view), counts.has_history, counts.young_deaths
    young_deaths = np.where(history[:, None, None], single_ages(young.counts, young.top)[..., :YOUNG_AGES], np.nan)
    births = np.full(young_deaths.shape[:2], np.nan)
    births[history, :-1] = counts.births[history]
    omega = label([float(settings.omega_male if each.sex == "male" else settings.omega_female) for each in series])
    deaths, count = _to_100(counts.deaths).sum(axis=1), _to_100(counts.population).mean(axis=1)
    found = context.run.attempt(
        "king_karup",
        deaths=label(deaths, "age"),
        population=label(count, "age"),
        young_deaths=label(young_deaths, "history_year", "young_age"),
        births=label(births, "history_year"),
        separation=settings.separation,
        omega=omega,
        years=counts.years.shape[1],
        last_age=settings.last_age,
        penalty=settings.penalty,
        table_ages=max(settings.omega_male, settings.omega_female) + 1,
    )
    q, width = found["q"], xr.ones_like(found["q"])
    ax = width * labelled(1 - np.array(settings.separation), age=range(YOUNG_AGES)).reindex(
        age=q["age"], fill_value=0.5
    )
    crude = {name: found[name] for name in ("deaths", "exposure", "from_births")} | {
        "q": found["crude"],
        "a0": ax.sel(age=0, drop=True),
        "top": label(np.hstack([counts.deaths.top, counts.population.top]).min(axis=1)),
        "group": found["crude"]["age"],
        "completed": label(completed),
        "all_deaths": label(deaths, "age_to_100"),
        "count": label(count, "age_to_100"),
    }
    closed = {"q": q, "ax": ax, "width": width, "omega": omega}
    closed |= {"cut": xr.full_like(omega, settings.last_age + 1), "old_age_ratio": xr.full_like(omega, np.nan)}
    return xr.Dataset(crude, attrs={"basis": "census"}), xr.Dataset(
        closed, attrs={"closure": "geometric", "grouped": False}
    )


def _to_100(schedules: Schedules) -> Array:
    """Returns ages 0 to 99 and 100+, missing from where single ages stop early."""
    top = schedules.top[..., None]
    return np.where((AGE[: TOP + 1] < top) | (top == TOP), schedules.counts, np.nan)


def _each_sex(view: Completion, series: list[Series]) -> dict[Series, list[Series]]:
    """Returns the series for both sexes whose men and women the data cover, each with those two."""
    pairs = {each: [each._replace(sex=sex) for sex in BOTH_SEXES] for each in series if each.sex == "total"}
    missing = census_counts(view, [part for pair in pairs.values() for part in pair]).missing() if pairs else {}
    return {each: pair for at, (each, pair) in enumerate(pairs.items()) if not missing.keys() & {2 * at, 2 * at + 1}}


def _with_both_sexes(context: Context, view: Completion, closed: xr.Dataset) -> xr.Dataset:
    """Makes the table for both sexes from theirs, where the data have them."""
    refused, series = context.run.refused, labels_of(closed)
    parts = _each_sex(view, [each for each in series if each not in refused])
    q = dict(zip(series, closed["q"].values, strict=True))
    if unasked := [part for pair in parts.values() for part in pair if part not in q]:
        q |= zip(unasked, _king_karup(context, view, unasked)[1]["q"].values, strict=True)
    for each, pair in parts.items():
        for part in (part for part in pair if part in refused):
            step, (cause, remedy) = refused[part]
            refused[each] = Refusal(
                step, Reason(Message("refused.other-sex", sex=part.sex, cause=Reason(cause)), remedy)
            )
    totals = closed.isel(series=[row for row, each in enumerate(series) if each in parts and each not in refused])
    if not totals.sizes["series"]:
        return closed
    male, female = (totals["q"].copy(data=[q[parts[each][at]] for each in labels_of(totals)]) for at in (0, 1))
    ax, boys = totals["ax"], context.settings.census.boys
    both = context.run.attempt("combine_sexes", male=male, female=female, male_ax=ax, female_ax=ax, boys=boys)
    both_sexes = to_all(xr.Dataset({"q": both["q"], "omega": xr.full_like(totals["omega"], closed["age"][-1])}), closed)
    return closed.assign(closed[["q", "omega"]].where(both_sexes["omega"].isnull(), both_sexes))


def for_influence(context: Context, crude: xr.Dataset) -> dict[str, Any]:
    """Returns the arguments of `king_karup_influence` that are the census method's own."""
    counts = {"deaths": crude["all_deaths"], "population": crude["count"]}
    settings = {"years": len(years_of(crude["period"].values[0])), "last_age": context.settings.census.last_age}
    return {name: values.rename(age_to_100="age") for name, values in counts.items()} | settings
