"""Quantiles over simulated paths."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import Input, Output, Routine
from pyrlt.methods.terms import AHEAD, PEOPLE


def prediction_intervals(values: Array, probabilities: Array) -> Arrays:
    """The median and limits of a figure in each year, as quantiles over the simulated paths.

    The quantile p of n sorted values lies at the position 1 + (n - 1) p, and is linear between neighbours.
    """
    found = [np.quantile(paths, asked, axis=1).T for paths, asked in zip(values, probabilities, strict=True)]
    return {"status": np.zeros(len(values)), "quantiles": np.array(found)}


PREDICTION_INTERVALS = Routine.of(
    prediction_intervals,
    inputs=(
        Input("values", (*AHEAD, "path"), "the figure; a year with a missing one gets no quantiles"),
        Input("probabilities", ("quantile",), "from 0 to 1"),
    ),
    settings={},
    outputs=(Output("quantiles", (*AHEAD, "quantile"), PEOPLE, "linear between order statistics"),),
    batch=20,
    source="docs/forecast-methods.md",
)
