"""The files that describe a fit, in the same layout for every model."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyrlt.methods.arrays import Array
from pyrlt.notes import year_spans
from pyrlt.projection.context import Arguments, Context, Frames, long_frame
from pyrlt.projection.surface import Surface

Parameter = tuple[str, Sequence[int], Array]  # its name, its ages, years or cohorts, and its values as 1 x sex x those
DETAILS = ("groups", "common", "deviance", "drift", "sigma", "p", "q", "log_likelihood", "aicc")


class Goodness(NamedTuple):
    residuals: Array  # 1 x sex x observed year x fitted age
    deviance: Array
    parameters: Array
    aic: Array
    bic: Array


def parameter_frame(context: Context, parameters: Sequence[Parameter]) -> pd.DataFrame:
    """Returns a row for each value of each parameter."""
    series = {"region": [context.scope.nation], "sex": context.scope.sexes}
    parts = [
        long_frame(series | {"parameter": [name], "index": index}, value=values[:, :, None])
        for name, index, values in parameters
    ]
    return pd.concat(parts, ignore_index=True)


def fit_frames(
    context: Context, surface: Surface, ages: range, fit: Goodness, parameters: Sequence[Parameter], details: Arguments
) -> Frames:
    """Returns the summary, the residuals and the parameters. `details` has the method, and some of DETAILS."""
    scope, options = context.scope, context.settings.mortality
    series, deaths = {"region": [scope.nation], "sex": scope.sexes}, surface.deaths[:1, ..., ages]
    summary = long_frame(
        series,
        method=details["method"],
        data=options.data,
        years=year_spans(surface.years),
        ages=year_spans(ages),
        converged=True,
        **{name: details.get(name, np.nan) for name in DETAILS} | {"deviance": fit.deviance},
        aic=fit.aic,
        bic=fit.bic,
        parameters=fit.parameters,
        model=options.model,
    ).astype(dict.fromkeys(("groups", "p", "q", "parameters"), "Int64") | {"common": "boolean"})
    residuals = long_frame(
        series | {"year": surface.years, "age": ages},
        deaths=deaths,
        exposure=surface.central[:1, ..., ages],
        residual=fit.residuals,
        cohort=np.subtract.outer(surface.years, ages),
    )
    frames = {"mortality_fit": summary, "mortality_residuals": residuals}
    return frames | {"mortality_parameters": parameter_frame(context, parameters)}
