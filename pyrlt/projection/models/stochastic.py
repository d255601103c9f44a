"""The models of the age-period-cohort family, with Lee-Carter at the ages that they leave."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import xarray as xr

from pyrlt.data.ages import TOP
from pyrlt.engines.runner import Runner
from pyrlt.errors import InputError
from pyrlt.labelled import Labelled, labelled
from pyrlt.languages import Message
from pyrlt.methods.mortality.terms import CLIPPED
from pyrlt.notes import year_spans
from pyrlt.projection.context import Context
from pyrlt.projection.models.curvature import FLAT, needs_flat_cohorts
from pyrlt.projection.models.forecast import Fit, Forecast, all_ages_alike, at_risk, note_rising
from pyrlt.projection.models.frames import fit_frames
from pyrlt.projection.models.lee_carter import lee_carter, smoothed
from pyrlt.projection.models.processes import forecast_terms, in_every_year, recent, simulate_terms
from pyrlt.projection.surface import fitted_ages
from pyrlt.settings.projection import Mortality
from pyrlt.settings.section import with_values

ALL_AGES, PENSION_AGES = (0, TOP - 1), (55, 89)
TERM = "period_term"
REMEDY = "fit more years, keep mortality.ages to ages with many deaths, or choose a simpler mortality.model"


class Family(NamedTuple):
    """What the pipeline must know of a model. The routine `mortality_model` holds its terms and constraints."""

    indices: tuple[str, ...]  # the name of each k
    loadings: tuple[str, ...] = ()  # and of each b, if they are fitted
    level: bool = True
    ages: tuple[int, int] = ALL_AGES  # in place of all ages, which a straight line in age cannot follow


FAMILY = {
    "cbd": Family(("kt1", "kt2"), level=False, ages=PENSION_AGES),
    "apc": Family(("kt",)),
    "m7": Family(("kt1", "kt2", "kt3"), level=False, ages=PENSION_AGES),
    "plat": Family(("kt1", "kt2"), ages=PENSION_AGES),
    "renshaw-haberman": Family(("kt",), ("bx",)),
    "li-lee": Family(("kt_common", "kt"), ("bx_common", "bx")),
}


def model_ages(options: Mortality, every_age: range) -> range:
    """Returns the ages that the model fits, among those that the data have."""
    is_usual = options.ages == ALL_AGES and options.model in FAMILY
    first, last = FAMILY[options.model].ages if is_usual else options.age_limits
    if every_age[-1] < first + 3:
        raise InputError(f"The data have single ages only to {every_age[-1]}. Lower mortality.ages, or add older ages.")
    return range(max(first, every_age[0]), min(last, every_age[-1]) + 1)


def at_all_ages(context: Context, nation: xr.Dataset) -> Context:
    """Returns the context of the Lee-Carter fit that serves at the ages which a model leaves."""
    # Central exposures can be fewer than the deaths at the oldest ages, which the user did not ask to fit.
    settings = with_values(context.settings, "mortality", ages=(0, nation.age[-1].item()), exposure=None)
    return replace(context, settings=settings)


def fit_family(
    run: Runner,
    options: Mortality,
    deaths: xr.DataArray,
    exposure: xr.DataArray,
    ages: range,
    years: Sequence[int],
    flat: bool = False,
) -> Fit:
    """Fits some ages of the counts, and forecasts them in `years` from the jump-off."""
    family, observed = FAMILY[options.model], deaths.year
    exposure = at_risk(options, deaths, exposure)
    deaths, exposure = (in_every_year(counts.sel(age=ages), 0.0) for counts in (deaths, exposure))
    fit = _fit(run, options, deaths, exposure, flat)
    terms = {name: fit.pop(name) for name in ("ax", "bx", "kt", "gc")}
    reverting = xr.DataArray([options.model == "li-lee" and k == "kt" for k in family.indices], dims=TERM)
    indices = recent(terms["kt"].sel(year=observed), options.drift_years)
    processes = forecast_terms(run, terms | {"kt": indices, "reverting": reverting}, years)
    log_m, jump_off = processes["log_m"], None
    if options.jump_off == "observed":
        given = terms | {name: processes[name] for name in ("cohort_drift", "cohort_persistence")}
        counts = {"deaths": deaths, "exposure": exposure, "min_deaths": options.min_deaths, "link": options.link}
        last = run.require("model_jump_off", **counts, **given)
        # The gap is smoothed and not the rates, whose steps from cohort to cohort the model carries on itself.
        single = range(max(ages.start, 1), ages.stop - options.ends_open)
        gap = smoothed(run, "jump-off", last["gap"], single, options.jump_off_penalty)
        log_m, jump_off = log_m + gap, last["fitted"] + gap

    parameters = {"ax": terms["ax"]} if family.level else {}
    parameters |= {name: terms["bx"].isel({TERM: j}) for j, name in enumerate(family.loadings)}
    parameters |= {name: terms["kt"].isel({TERM: j}).sel(year=observed) for j, name in enumerate(family.indices)}
    if terms["gc"].notnull().any():
        cohorts = range(observed[0].item() - ages[-1], observed[-1].item() - ages[0] + 1)
        parameters["gc"] = terms["gc"].assign_coords(birth_year=cohorts).sel(birth_year=cohorts[CLIPPED:-CLIPPED])
    statistics = fit | {"residuals": fit["residuals"].sel(year=observed), "groups": xr.DataArray(len(ages))}
    statistics["drift"] = processes["drift"].isel({TERM: 0})
    direction, shift = all_ages_alike(processes["sd"], options.coverage, ages)
    fitted = statistics.pop("log_m").sel(year=observed)
    forecast = Forecast(log_m, direction, shift, fitted, {}, jump_off=jump_off, link=options.link)
    return Fit(forecast._replace(deviations=partial(simulate_terms, processes)), parameters, statistics)


def _fit(run: Runner, options: Mortality, deaths: xr.DataArray, exposure: xr.DataArray, flat: bool) -> Labelled:
    fitted = partial(
        run.require,
        "mortality_model",
        remedy='set mortality.exposure = "initial"; or ' * (options.exposure == "central") + REMEDY,
        package=options.package,
        link=options.link,
        cohorts=deaths.sizes["year"] + deaths.sizes["age"] - 1,
    )
    model, about = options.model, {"model": f"{options.model} for"}
    if model != "li-lee":
        terms = len(FAMILY[model].indices)
        return fitted(
            about, deaths=deaths, exposure=exposure, offset=0, model=FLAT if flat else model, period_terms=terms
        )
    if deaths.sizes["sex"] < 2:
        raise InputError('The model li-lee needs deaths by sex. Add them, or set mortality.model = "lee-carter".')
    pooled = {"deaths": deaths.sum("sex", skipna=False), "exposure": exposure.sum("sex", skipna=False)}
    common = fitted(about | {"sex": "total"}, **pooled, offset=0, model="lee-carter", period_terms=1)
    own = fitted(about, deaths=deaths, exposure=exposure, offset=common["log_m"].fillna(0), model=model, period_terms=1)
    own |= {name: xr.concat(xr.broadcast(common[name], own[name]), TERM) for name in ("bx", "kt")}
    free = common["parameters"] + own["parameters"] - deaths.sizes["age"]
    return own | {"ax": common["ax"] + own["ax"], "parameters": free}


def stochastic(context: Context, nation: xr.Dataset, flat: bool | None = None) -> Forecast:
    """Fits the nation, and joins Lee-Carter's forecast to it at the other ages."""
    options, scope, run = context.settings.mortality, context.scope, context.run
    wide = at_all_ages(context, nation)
    every_age = fitted_ages(wide, nation)
    ages = model_ages(options, every_age)
    fit = partial(fit_family, options=options, deaths=nation.deaths, exposure=nation.central, ages=ages)
    flat = needs_flat_cohorts(context, fit, nation.deaths) if flat is None else flat
    own, parameters, found = fit(run, years=scope.years, flat=flat)
    rest = lee_carter(wide, nation, own_paths=True) if ages != every_age else None
    no_rest = labelled(0.0, age=every_age).reindex(age=nation.age)

    def joined(run: Runner, inner: xr.DataArray, outer: xr.DataArray) -> xr.DataArray:
        return run.require("join_ages", inner=inner, outer=outer, first_age=ages.start)["log_m"]

    def deviations(context: Context, numbers: Sequence[int], years: Sequence[int]) -> xr.DataArray:
        parts = (
            each.deviations(context, numbers, years) if each and each.deviations else no_rest for each in (own, rest)
        )
        return joined(context.run, *parts)

    if rest:
        context.note_log.add("info", Message("ages-joined", model=options.model, ages=year_spans(ages)), scope.nation)
    if options.data != "annual":
        context.note_log.add("warning", Message("periods-overlap", model=options.model), scope.nation)
    note_rising(context, own.log_m.isel(year=-1) > own.log_m.isel(year=0))
    fitted = own.fitted.reindex(age=nation.age)
    jump_off = None
    if "mortality" in scope.held:  # the youngest cohorts have no fitted effect, and take the first forecast
        last = own.log_m.head(year=1)
        start = own.fitted.isel(year=-1, drop=True) if own.jump_off is None else own.jump_off
        last = start.broadcast_like(last).fillna(last)
        jump_off = joined(run, last, rest.log_m if rest else no_rest).isel(year=0, drop=True)
    return Forecast(
        joined(run, own.log_m, rest.central(run) if rest else no_rest),
        own.direction.reindex(age=nation.age, method="nearest"),
        own.shift,
        fitted.fillna(rest.fitted) if rest else fitted,
        fit_frames(options, "poisson", nation, parameters, found),
        deviations=deviations,
        jump_off=jump_off,
        refit=partial(stochastic, flat=flat),
        link=options.link,
    )
