"""The files that describe a fit, in the same layout for every model."""

import numpy as np
import pandas as pd
import xarray as xr

from pyrlt.labelled import Labelled, to_frame
from pyrlt.notes import year_spans
from pyrlt.projection.context import Frames
from pyrlt.settings.projection import Mortality

STATISTICS = ("groups", "common", "deviance", "drift", "sigma", "p", "q", "log_likelihood", "aicc", "aic", "bic")


def by_index(name: str, values: xr.DataArray) -> xr.DataArray:
    """Returns a parameter along "parameter" and "index", which is its age, its year or its year of birth."""
    along = next(dimension for dimension in ("age", "year", "birth_year") if dimension in values.dims)
    return values.rename({along: "index"}).expand_dims(parameter=[name])


def parameter_frame(parameters: Labelled) -> pd.DataFrame:
    """Returns a row for each value of each parameter."""
    return pd.concat([to_frame(value=by_index(*each)) for each in parameters.items()], ignore_index=True)


def fit_frames(options: Mortality, method: str, nation: xr.Dataset, parameters: Labelled, found: Labelled) -> Frames:
    """Returns the summary, the residuals and the parameters. `found` has the residuals, and some of STATISTICS."""
    years, ages = found["residuals"].year, found["residuals"].age
    method = "binomial" if (method, options.link) == ("poisson", "logit") else method
    described = {"method": method, "data": options.data, "years": year_spans(years.values.tolist())}
    described["ages"] = year_spans(ages.values.tolist())
    summary = to_frame(
        **{name: xr.DataArray(value) for name, value in described.items()},
        converged=xr.DataArray(True),
        **{name: found.get(name, xr.DataArray(np.nan)) for name in (*STATISTICS, "parameters")},
    ).assign(model=options.model)
    fitted = nation.sel(age=ages)
    cells = to_frame(deaths=fitted.deaths, exposure=fitted.central, residual=found["residuals"], cohort=years - ages)
    whole = dict.fromkeys(("groups", "p", "q", "parameters"), "Int64")
    return {
        "mortality_fit": summary.astype(whole | {"common": "boolean"}),
        "mortality_residuals": cells,
        "mortality_parameters": parameter_frame(parameters),
    }
