"""The Lee-Carter model and the forecast of its index."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from pyrlt.engines.runner import Runner
from pyrlt.errors import InputError
from pyrlt.labelled import Labelled, cells_where
from pyrlt.languages import Message
from pyrlt.projection.closing import penalty
from pyrlt.projection.context import Context
from pyrlt.projection.models.forecast import Fit, Forecast, at_risk, by_hypothesis, note_rising
from pyrlt.projection.models.frames import fit_frames, parameter_frame
from pyrlt.projection.models.processes import forecast_terms, recent, simulate_terms, years_after
from pyrlt.projection.surface import fitted_ages, observed_ages
from pyrlt.settings.projection import Mortality

ADVICE = (
    "where bx is negative, some ages rise as the others fall, so change that target, fit more years, "
    'or set mortality.age_pattern = "common"'
)
LIMITS = {"kt_forecast": "mean", "kt_lower": "lower", "kt_upper": "upper"}


def fit_lee_carter(
    run: Runner, options: Mortality, deaths: xr.DataArray, exposure: xr.DataArray, ages: range, years: Sequence[int]
) -> Fit:
    """Fits some ages of the counts, which start at 0. In `years`, rates move from the jump-off along a smooth bx."""
    method = options.model_dump(include={"method", "package", "refit_k", "min_deaths", "age_pattern"})
    counts = {"deaths": deaths, "exposure": at_risk(options, deaths, exposure), "link": options.link}
    fit = run.require("lee_carter", **counts, first_age=ages[0], last_age=ages[-1], **method)
    last = {"ax": fit["ax"], "bx": fit["bx"], "k": fit["kt"].isel(year=-1, drop=True)}
    log_m = run.require("jump_off", **counts, **last, start=options.start, min_deaths=options.min_deaths)["log_m"]
    return carried_on(run, options, fit, log_m, ages, years)


def carried_on(
    run: Runner, options: Mortality, fit: Labelled, log_m: xr.DataArray, ages: range, years: Sequence[int]
) -> Fit:
    """Forecasts a fit's kt, and the rates from their jump-off `log_m`."""
    ax, bx, kt = (fit.pop(name) for name in ("ax", "bx", "kt"))
    index, last_k = _forecast(run, options, recent(kt, options.drift_years), years[-1]), kt.isel(year=-1, drop=True)
    log_m = log_m.where(log_m.age < ages.stop)
    if options.start == "observed":  # an open group's rate would lift those of the ages before it
        log_m = smoothed(run, "jump-off", log_m, range(1, ages.stop - options.ends_open), options.jump_off_penalty)
    smooth = smoothed(run, "bx", bx, range(max(ages.start, 1), ages.stop), options.bx_penalty)
    shift = by_hypothesis(index["upper"], index["mean"], index["lower"]).sel(year=list(years)) - last_k
    fitted = run.require("project_quotients", log_m=ax, bx=bx, shift=kt, rising=False)["log_m"]

    by_age = {"ax": ax, "bx": bx, "bx_smoothed": smooth}
    parameters = {name: values.sel(age=ages) for name, values in by_age.items()} | {"kt": kt}
    parameters |= {name: index.pop(limit) for name, limit in LIMITS.items()}
    statistics = dict.fromkeys("pq", xr.DataArray(0.0)) | fit | index | {"residuals": fit["residuals"].sel(age=ages)}
    forecast = Forecast(log_m, smooth.fillna(0), shift, fitted, {}, ADVICE, jump_off=log_m, link=options.link)
    return Fit(forecast, parameters, statistics)


def _forecast(run: Runner, options: Mortality, kt: xr.DataArray, last: int) -> Labelled:
    ahead = years_after(kt, last)
    run = replace(run, projected=ahead)
    if options.forecast == "random-walk":
        return run.require("random_walk", k=kt, horizon=len(ahead), level=options.coverage)
    p, _, q = (np.nan,) * 3 if options.forecast == "auto" else options.forecast
    order = {"p": p, "q": q, "drift": 1}
    return run.require("forecast_arima", k=kt, horizon=len(ahead), level=options.coverage, **order)


def smoothed(run: Runner, name: str, values: xr.DataArray, ages: range, setting: float | str) -> xr.DataArray:
    """Returns the values with those at some ages replaced by their smoothing spline."""
    y = values.sel(age=ages).rename(age="point")
    spline = run.require("smoothing_spline", {"curve": name}, y=y, weight=1, penalty=penalty(setting))
    return spline["smooth"].rename(point="age").reindex_like(values).fillna(values)


def lee_carter(
    context: Context, nation: xr.Dataset, own_paths: bool = False, fitter: Callable[..., Fit] = fit_lee_carter
) -> Forecast:
    """Fits the nation, describes the fit, and notes what is amiss with it."""
    options, scope, ages = context.settings.mortality, context.scope, fitted_ages(context, nation)
    forecast, parameters, found = fitter(context.run, options, nation.deaths, nation.central, ages, scope.years)

    if ages.start > observed_ages(context, nation).start:
        context.note_log.add("warning", Message("ages-held", age=ages.start), scope.nation)
    for (sex,) in cells_where(found["groups"] < len(ages), "sex"):
        message = Message("ages-pooled", ages=len(ages), groups=int(found["groups"].sel(sex=sex).min()), sex=sex)
        context.note_log.add("info", message, scope.nation)
    for (sex,) in cells_where((found["common"] == 1) & (options.age_pattern == "auto"), "sex"):
        context.note_log.add("warning", Message("common-trend", sex=sex), scope.nation)
    note_rising(context, forecast.direction * forecast.shift.sel(hypothesis="central", year=scope.years[-1]) > 0)

    published = parameters | {name: parameters[name].sel(year=slice(scope.to)) for name in LIMITS}
    frames = fit_frames(options, options.method, nation, {name: parameters[name] for name in ("ax", "bx", "kt")}, found)
    forecast = forecast._replace(frames={"lee_carter": parameter_frame(published), **frames})
    asked = options.model == "lee-carter" and options.deviations == "model" and context.settings.paths.simulations
    if not (own_paths or asked or options.bootstrap):
        return forecast
    if asked and options.forecast != "random-walk":
        raise InputError(
            'The model\'s paths need mortality.forecast = "random-walk". Or set mortality.deviations = "past".'
        )
    # The paths of k's random walk move each age by its smoothed bx.
    terms = {"ax": xr.DataArray(0.0), "bx": forecast.direction, "kt": recent(parameters["kt"], options.drift_years)}
    terms |= {"gc": xr.DataArray([np.nan], dims="birth_year"), "reverting": xr.DataArray([0.0], dims="period_term")}
    return forecast._replace(deviations=partial(simulate_terms, forecast_terms(context.run, terms, scope.years)))
