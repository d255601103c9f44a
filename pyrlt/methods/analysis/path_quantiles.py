"""Quantiles over simulated paths."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import Input, Output, Routine
from pyrlt.methods.terms import AHEAD, PEOPLE


def path_quantiles(values: Array, probabilities: Array) -> Arrays:
    """Quantiles of a figure over the paths, in each year.

    Gives each year's quantiles, linear between order statistics.
    """
    found = [np.quantile(paths, asked, axis=1).T for paths, asked in zip(values, probabilities, strict=True)]
    return {"status": np.zeros(len(values)), "quantiles": np.array(found)}


PATH_QUANTILES = Routine.of(
    path_quantiles,
    inputs=(
        Input("values", (*AHEAD, "path"), "the figure; a year with a missing one gets no quantiles"),
        Input("probabilities", ("quantile",), "from 0 to 1"),
    ),
    settings={},
    outputs=(Output("quantiles", (*AHEAD, "quantile"), PEOPLE, "linear between order statistics"),),
    batch=20,
)
