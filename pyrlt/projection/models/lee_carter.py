"""The nation's Lee-Carter model and the forecast of its index."""

from functools import partial

import numpy as np

from pyrlt.data.ages import TOP
from pyrlt.engines.identity import Axes, of_regions, of_sexes, of_years
from pyrlt.languages import Message
from pyrlt.methods.arrays import Array, Arrays
from pyrlt.notes import year_spans
from pyrlt.projection.closing import penalty
from pyrlt.projection.context import Arguments, Context, Frames, positions
from pyrlt.projection.models.forecast import Deviations, Forecast
from pyrlt.projection.models.frames import Goodness, Parameter, fit_frames, parameter_frame
from pyrlt.projection.models.processes import Terms, forecast_terms, in_every_year, simulate_terms
from pyrlt.projection.surface import Surface, fitted_ages

ADVICE = (
    "where bx is negative, some ages rise as the others fall, so change that target, fit more years, "
    'or set mortality.age_pattern = "common"'
)


def lee_carter(context: Context, surface: Surface, own_paths: bool = False) -> Forecast:
    """Fits the nation, which is the surface's first region. Rates move from the jump-off along the smoothed bx."""
    options, scope, run = context.settings.mortality, context.scope, context.run.require_by_position
    axes, ages = (of_regions([scope.nation]), of_sexes(scope.sexes)), fitted_ages(context, surface)
    counts: Arguments = {"deaths": surface.deaths[:1], "exposure": surface.central[:1]}
    method = options.model_dump(include={"method", "package", "refit_k", "min_deaths", "age_pattern"})
    fit = run("lee_carter", axes, surface.years, **counts, first_age=ages[0], last_age=ages[-1], **method)
    forecast = _forecast(context, axes, fit["kt"], surface.years)

    ax, bx, last_k = fit["ax"], fit["bx"], fit["kt"][..., -1]
    start = run(
        "jump_off",
        axes,
        surface.years,
        **counts,
        ax=ax,
        bx=bx,
        k=last_k,
        start=options.jump_off,
        min_deaths=options.min_deaths,
    )
    log_m = np.where(np.arange(TOP) < ages.stop, start["log_m"], np.nan)
    if options.jump_off == "observed":
        log_m = smoothed(context, (*axes, ["jump-off"]), log_m, slice(1, ages.stop), options.jump_off_penalty)
    smooth = smoothed(context, (*axes, ["bx"]), bx, slice(max(ages.start, 1), ages.stop), options.bx_penalty)
    fitted = run(
        "project_quotients", (*axes, of_years(surface.years)), log_m=ax[:, :, None], bx=bx[:, :, None], shift=fit["kt"]
    )

    _note(context, fit, forecast, smooth[0], ages)
    k = np.stack([forecast[limit] for limit in ("upper", "mean", "lower")])[..., -len(scope.years) :]
    frames = _frames(context, surface, fit, forecast, smooth, ages)
    direction, shift = np.nan_to_num(smooth[0]), k - last_k[..., None]
    own = _deviations(context, surface.years, fit["kt"], direction) if own_paths or options.bootstrap else None
    return Forecast(log_m[None, :, :, None], direction, shift, fitted["q"][0], frames, ADVICE, own)


def _forecast(context: Context, axes: Axes, kt: Array, years: list[int]) -> Arrays:
    options = context.settings.mortality
    span, k = range(years[0], years[-1] + 1), in_every_year(kt, years, -1, np.nan)
    horizon = context.scope.years[-1] - years[-1]
    if options.forecast == "random-walk":
        return context.run.require_by_position("random_walk", axes, span, k=k, horizon=horizon, level=options.coverage)
    p, _, q = (np.nan,) * 3 if options.forecast == "auto" else options.forecast
    return context.run.require_by_position(
        "forecast_arima", axes, span, k=k, horizon=horizon, level=options.coverage, p=p, q=q, drift=1
    )


def smoothed(
    context: Context, axes: Axes, values: Array, ages: slice, setting: float | str, weight: Array | None = None
) -> Array:
    """Returns the values with those at some ages replaced by their smoothing spline."""
    y = values[:, :, None, ages]
    weights = np.ones(y.shape) if weight is None else weight[:, :, None, ages]
    spline = context.run.require_by_position("smoothing_spline", axes, y=y, weight=weights, penalty=penalty(setting))
    smooth = values.copy()
    smooth[..., ages] = spline["smooth"][:, :, 0]
    return smooth


def _note(context: Context, fit: Arrays, forecast: Arrays, bx: Array, ages: range) -> None:
    add, nation = context.note_log.add, context.scope.nation
    if ages.start:
        add("warning", Message("ages-held", age=ages.start), nation)
    for s, sex in enumerate(context.scope.sexes):
        if fit["groups"][0, s] < len(ages):
            add("info", Message("ages-pooled", ages=len(ages), groups=int(fit["groups"][0, s]), sex=sex), nation)
        if fit["common"][0, s] == 1 and context.settings.mortality.age_pattern == "auto":
            add("warning", Message("common-trend", sex=sex), nation)
        if rising := positions(bx[s] * (forecast["mean"][0, s, -1] - fit["kt"][0, s, -1]) > 0):
            add("warning", Message("rising-mortality", ages=year_spans(rising), sex=sex), nation, len(rising))


def _frames(context: Context, surface: Surface, fit: Arrays, forecast: Arrays, bx: Array, ages: range) -> Frames:
    ahead = range(surface.years[-1] + 1, context.scope.to + 1)
    by_year = {"kt_forecast": forecast["mean"], "kt_lower": forecast["lower"], "kt_upper": forecast["upper"]}
    by_age: list[Parameter] = [(name, ages, fit[name][..., ages]) for name in ("ax", "bx")]
    kt = ("kt", surface.years, fit["kt"])
    parts = [*by_age, ("bx_smoothed", ages, bx[..., ages]), kt]
    parts += [(name, ahead, values[..., : len(ahead)]) for name, values in by_year.items()]
    goodness = Goodness(fit["residuals"][..., ages], fit["deviance"], fit["parameters"], fit["aic"], fit["bic"])
    details = {"method": context.settings.mortality.method, "p": 0.0, "q": 0.0, **fit, **forecast}
    frames = fit_frames(context, surface, ages, goodness, [*by_age, kt], details)
    return {"lee_carter": parameter_frame(context, parts), **frames}


def _deviations(context: Context, years: list[int], kt: Array, direction: Array) -> Deviations:
    """Returns the paths of k's random walk, which move each age by its smoothed bx."""
    span, index = range(years[0], years[-1] + 1), in_every_year(kt, years, -1, np.nan)[:, :, None]
    terms = Terms(span, np.zeros(TOP), direction[:, None], index, np.full(1, np.nan), np.zeros(1))
    return partial(simulate_terms, terms, forecast_terms(context, terms))
