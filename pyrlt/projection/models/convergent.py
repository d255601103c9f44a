"""Mortality whose recent trend at each age gives way to a long-run rate of decline."""

import xarray as xr

from pyrlt.errors import InputError
from pyrlt.labelled import labelled, to_frame
from pyrlt.notes import year_spans
from pyrlt.projection.closing import penalty
from pyrlt.projection.context import Context
from pyrlt.projection.models.forecast import Forecast, all_ages_alike
from pyrlt.projection.past_mortality import past_mortality
from pyrlt.projection.surface import fitted_ages, observed_ages
from pyrlt.projection.variability import mortality_spread, past_years


def convergent(context: Context, nation: xr.Dataset) -> Forecast:
    """Fits the nation in its calm years. The excess of a shock then fades."""
    options, scope, run = context.settings.mortality, context.scope, context.run
    past = past_mortality(context, past_years(context))
    count = options.drift_years or options.trend_years
    years = _calm_years(context, nation.year.values.tolist(), past.shocks)[-count:]
    recent, last = nation.sel(year=years), nation.isel(year=-1, drop=True)
    ages = fitted_ages(context, recent)
    if ages.start > (first := observed_ages(context, nation).start):
        raise InputError(
            f"The model convergent takes every age from {first}. Start mortality.ages at {first}, or use another."
        )
    time = recent.year - years[-1]
    counts = {"deaths": recent.deaths, "exposure": recent.central * (recent.age < ages.stop), "time": time}
    knots, falls = zip(*options.long_run, strict=True)
    fit = run.require("age_trends", **counts, knots=knots, falls=falls)
    found = run.require(
        "convergent_forecast",
        **counts,
        long=fit["long"],
        gap=fit["gap"],
        weight=fit["weight"].where(nation.age >= first, 0),
        last_deaths=last.deaths,
        last_exposure=last.central,
        last_time=nation.year[-1].item() - years[-1],
        ahead=labelled(scope.years, year=scope.years) - years[-1],
        start=options.start,
        last_age=ages[-1] - options.ends_open,
        min_deaths=options.min_deaths,
        penalty=penalty(options.jump_off_penalty),
        persistence=options.persistence,
    )
    # Regions are related to the recent trend through the jump-off, and so only in the years that it was fitted to.
    line = run.require("project_quotients", log_m=found["jump_off"], bx=found["trend"], shift=time, rising=False)

    columns = {"log_m": found["jump_off"], "slope": fit["slope"], "trend": found["trend"], "long_run": fit["long"]}
    columns |= {"years": xr.DataArray(year_spans(years)), "excess": found["excess"]}
    frames = {"convergent": to_frame(**columns).query(f"{first} <= age < {ages.stop}").reset_index(drop=True)}
    direction, shift = all_ages_alike(mortality_spread(context), options.coverage, nation.age.values)
    fitted = line["log_m"].reindex(year=nation.year)
    return Forecast(found["log_m"], direction, shift, fitted, frames, jump_off=found["jump_off"])


def _calm_years(context: Context, years: list[int], shocks: list[int]) -> list[int]:
    """Returns the years, or the middles of periods, that no shock reaches; or all of them if that leaves none."""
    reach = int(context.settings.mortality.data == "three-year")
    return [year for year in years if all(abs(year - shock) > reach for shock in shocks)] or years
