"""A user's own forecast, with Lee-Carter at the ages that it leaves."""

import numpy as np
import xarray as xr

from pyrlt.labelled import labelled
from pyrlt.languages import Message
from pyrlt.notes import year_spans
from pyrlt.projection.context import Context
from pyrlt.projection.models.forecast import Forecast, all_ages_alike
from pyrlt.projection.models.lee_carter import lee_carter
from pyrlt.projection.models.processes import years_after
from pyrlt.projection.models.stochastic import at_all_ages, model_ages
from pyrlt.projection.surface import fitted_ages
from pyrlt.projection.variability import mortality_spread


def own_model(context: Context, nation: xr.Dataset) -> Forecast:
    """Calls the user's function for the nation. It gives no spread, so that comes from the nation's past."""
    options, scope, run, wide = context.settings.mortality, context.scope, context.run, at_all_ages(context, nation)
    every_age = fitted_ages(wide, nation)
    ages = model_ages(options, every_age)
    counts, ahead = nation.sel(age=ages), years_after(nation.deaths, scope.years[-1])
    labels = {"age": counts.age, "year": counts.year, "future_year": labelled(ahead, year=ahead)}
    found = run.require("own_forecast", **labels, deaths=counts.deaths, person_years=counts.central)
    log_m = _log(found["m"].sel(year=list(scope.years)))
    fitted = _log(found["fitted"].fillna(counts.deaths / counts.central)).reindex(age=nation.age)
    if ages == every_age:
        log_m = log_m.reindex(age=nation.age)
    else:
        rest = lee_carter(wide, nation)
        outer, fitted = rest.central(run), fitted.fillna(rest.fitted)
        log_m = run.require("join_ages", inner=log_m, outer=outer, first_age=ages.start)["log_m"]
        context.note_log.add("info", Message("ages-joined", model=options.model, ages=year_spans(ages)), scope.nation)
    direction, shift = all_ages_alike(mortality_spread(context), options.coverage, nation.age.values)
    # The hypothesis constant holds the first year's rates, since an observed rate may be 0.
    return Forecast(log_m, direction, shift, fitted, {}, jump_off=log_m.isel(year=0, drop=True))


def _log(m: xr.DataArray) -> xr.DataArray:
    return m.copy(data=np.log(m.where(m > 0))).transpose(..., "age")
