"""The information criteria of a Poisson fit."""

import numpy as np
from scipy import special

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import CLOSED_STATISTIC, EXACT, Input, Output, Routine
from pyrlt.methods.mortality.terms import CELLS


def fit_criteria(deaths: Array, deviance: Array, parameters: Array) -> Arrays:
    """The information criteria of a Poisson fit.

    Gives AIC and BIC, from the deviance and the likelihood of the saturated model.
    """
    cells = np.isfinite(deaths).sum(axis=(1, 2)).astype(float)
    saturated = np.nansum(special.xlogy(deaths, deaths) - deaths - special.gammaln(deaths + 1), axis=(1, 2))
    misfit = deviance - 2 * saturated
    criteria = {"aic": misfit + 2 * parameters, "bic": misfit + np.log(np.maximum(cells, 1)) * parameters}
    return {"status": np.zeros(len(deaths)), "cells": cells, **criteria}


FIT_CRITERIA = Routine.of(
    fit_criteria,
    inputs=(
        Input("deaths", CELLS, "deaths; missing in a cell that was not fitted"),
        Input("deviance", (), "the fit's deviance"),
        Input("parameters", (), "its free parameters"),
    ),
    settings={},
    outputs=(
        Output("cells", (), EXACT, "how many cells were fitted", finite=True),
        Output("aic", (), CLOSED_STATISTIC, "-2 log-likelihood + 2 parameters"),
        Output("bic", (), CLOSED_STATISTIC, "-2 log-likelihood + log(cells) parameters"),
    ),
)
