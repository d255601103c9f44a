"""Lee-Carter for death rates that come with no counts. It has no likelihood, and so no deviance or residuals."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from pyrlt.engines.runner import Runner
from pyrlt.languages import Message
from pyrlt.projection.context import Context
from pyrlt.projection.models.forecast import Fit, Forecast
from pyrlt.projection.models.lee_carter import carried_on, lee_carter
from pyrlt.settings.projection import Mortality


def fit_rates(
    run: Runner, options: Mortality, rate: xr.DataArray, _: xr.DataArray | None, ages: range, years: Sequence[int]
) -> Fit:
    """Does what `fit_lee_carter` does, with the rates in the place of the deaths."""
    fit = run.require("lee_carter_rates", rate=rate, first_age=ages[0], last_age=ages[-1])
    start = fit.pop("last")
    if options.start == "fitted":
        terms = {"log_m": fit["ax"], "bx": fit["bx"], "shift": fit["kt"]}
        start = run.require("project_quotients", **terms, rising=False)["log_m"].isel(year=-1, drop=True)
    fit |= {"groups": xr.full_like(fit["status"], len(ages)), "common": xr.zeros_like(fit["status"])}
    return carried_on(run, options, fit | {"residuals": xr.full_like(rate, np.nan)}, start, ages, years)


def lee_carter_of_data(context: Context, nation: xr.Dataset) -> Forecast:
    """Fits Lee-Carter to what the data have: counts, or rates."""
    if not context.view.dataset.of_rates:
        return lee_carter(context, nation)
    context.note_log.add("info", Message("rates-alone"), context.scope.nation)
    forecast = lee_carter(context, nation, fitter=fit_rates)
    return forecast._replace(
        frames={name: each for name, each in forecast.frames.items() if name != "mortality_residuals"}
    )
