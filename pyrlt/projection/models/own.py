"""A user's own forecast, which the options --r-dir and --py-dir name."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from pyrlt.engines.runner import Runner
from pyrlt.errors import InputError
from pyrlt.labelled import labelled
from pyrlt.projection.context import Context
from pyrlt.projection.models.forecast import Forecast, all_ages_alike
from pyrlt.projection.models.processes import years_after
from pyrlt.projection.surface import fitted_ages, observed_ages
from pyrlt.projection.variability import mortality_spread


def own_rates(
    run: Runner, deaths: xr.DataArray, exposure: xr.DataArray, ages: range, years: Sequence[int]
) -> tuple[xr.DataArray, xr.DataArray]:
    """Returns the user's m at some ages: in `years`, and as fitted, which is missing if the function gives none."""
    deaths, exposure, ahead = deaths.sel(age=ages), exposure.sel(age=ages), years_after(deaths, years[-1])
    labels = {"age": deaths.age, "year": deaths.year, "future_year": labelled(ahead, year=ahead)}
    found = run.require("own_forecast", **labels, deaths=deaths, person_years=exposure)
    return found["m"].sel(year=list(years)).transpose(..., "age"), found["fitted"].transpose(..., "age")


def own_model(context: Context, nation: xr.Dataset) -> Forecast:
    ages = fitted_ages(context, nation)
    if ages.start > observed_ages(context, nation).start:
        raise InputError("Your own forecast takes every age of the data. Start mortality.ages at the first.")
    m, fitted = own_rates(context.run, nation.deaths, nation.central, ages, context.scope.years)
    fitted = fitted.fillna(nation.deaths / nation.central)
    log_m, log_fitted = (xr.apply_ufunc(np.log, each.where(each > 0)).reindex(age=nation.age) for each in (m, fitted))
    direction, shift = all_ages_alike(mortality_spread(context), context.settings.mortality.coverage, nation.age.values)
    return Forecast(log_m, direction, shift, log_fitted, {})
