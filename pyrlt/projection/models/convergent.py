"""Mortality whose recent trend at each age gives way to a long-run rate of decline."""

import numpy as np
import pandas as pd

from pyrlt.data.ages import TOP
from pyrlt.engines.identity import of_regions, of_sexes, of_years
from pyrlt.errors import InputError
from pyrlt.methods.arrays import Array
from pyrlt.notes import year_spans
from pyrlt.projection.context import Arguments, Context, long_frame
from pyrlt.projection.models.forecast import Forecast, outer_shifts
from pyrlt.projection.models.lee_carter import smoothed
from pyrlt.projection.past_mortality import past_mortality
from pyrlt.projection.surface import Surface, fitted_ages
from pyrlt.projection.variability import mortality_spread, past_years

TREND_PENALTY = 100


def convergent(context: Context, surface: Surface) -> Forecast:
    """Fits the nation, which is the surface's first region, in its calm years. The excess of a shock then fades."""
    options, scope, run = context.settings.mortality, context.scope, context.run.require_by_position
    past = past_mortality(context, past_years(context))
    years, last = _calm_years(context, surface.years, past.shocks)[-options.trend_years :], surface.years[-1]
    recent = surface.of(slice(1)).during(years)
    axes, ages = (of_regions([scope.nation]), of_sexes(scope.sexes)), fitted_ages(context, recent)
    if ages.start:
        raise InputError("The model convergent takes every age from 0. Start mortality.ages at 0, or use another.")
    single = np.arange(TOP) < ages.stop
    counts: Arguments = {"deaths": recent.deaths, "exposure": recent.central * single}
    counts["time"] = np.array(years) - years[-1]
    knots, falls = zip(*options.long_run, strict=True)
    fit = run("age_trends", axes, years, **counts, knots=knots, falls=falls)
    trends = (*axes, ["trend"])
    gap = run(
        "smoothing_spline", trends, y=fit["gap"][:, :, None], weight=fit["weight"][:, :, None], penalty=TREND_PENALTY
    )["smooth"]

    weighing: Arguments = {"start": options.jump_off, "min_deaths": options.min_deaths}
    start = run("convergent_start", axes, years, **counts, long=fit["long"], gap=gap[:, :, 0], **weighing)
    log_m = smoothed(
        context, (*axes, ["jump-off"]), start["log_m"], slice(1, ages.stop), options.jump_off_penalty, start["weight"]
    )
    path = run(
        "convergent_rates",
        (*axes, of_years([last, *scope.years])),
        log_m=log_m[:, :, None],
        long=fit["long"][:, :, None],
        gap=gap,
        ahead=np.array([last, *scope.years]) - years[-1],
        persistence=options.persistence,
    )
    trend, faded = path["trend"][:, :, 0], {"log_m": path["log_m"][:, :, 1:], "excess": np.zeros(log_m.shape)}
    if last > years[-1] and options.jump_off == "observed":
        shock: Arguments = {"deaths": surface.deaths[:1, :, -1], "exposure": surface.central[:1, :, -1]}
        shock |= {"calm": path["log_m"][:, :, 0], "ahead": np.array(scope.years) - last}
        faded = run("fade_shock", axes, log_m=faded["log_m"], **shock)

    # Regions are related to the recent trend through the jump-off, and so only in the years that it was fitted to.
    line: Arguments = {"log_m": log_m[:, :, None], "bx": trend[:, :, None]}
    line["shift"] = np.array(surface.years) - years[-1]
    fitted = run("project_quotients", (*axes, of_years(surface.years)), **line)["q"][0]
    fitted[:, ~np.isin(surface.years, years)] = np.nan

    parameters = {"log_m": log_m, "slope": fit["slope"], "trend": trend, "long_run": fit["long"]}
    frames = {"convergent": _frame(context, years, ages, parameters).assign(excess=faded["excess"][..., ages].ravel())}
    direction = np.full((len(scope.sexes), TOP), 1 / TOP)
    sd = mortality_spread(context, axes[1], past.calm)
    return Forecast(faded["log_m"][None], direction, outer_shifts(context, sd), fitted, frames)


def _calm_years(context: Context, years: list[int], shocks: list[int]) -> list[int]:
    """Returns the years, or the middles of periods, that no shock reaches; or all of them if that leaves none."""
    reach = int(context.settings.mortality.data == "three-year")
    return [year for year in years if all(abs(year - shock) > reach for shock in shocks)] or years


def _frame(context: Context, years: list[int], ages: range, parameters: dict[str, Array]) -> pd.DataFrame:
    axes = {"region": [context.scope.nation], "sex": context.scope.sexes, "age": ages}
    return long_frame(axes, **{name: values[..., ages] for name, values in parameters.items()}, years=year_spans(years))
