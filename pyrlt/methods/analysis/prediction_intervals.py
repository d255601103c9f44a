"""Quantiles over simulated paths."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import Input, Output, Routine
from pyrlt.methods.terms import AHEAD, PEOPLE


def prediction_intervals(values: Array, probabilities: Array) -> Arrays:
    """The median and limits of a figure in each year, as quantiles over the simulated paths.

    The quantile p of n sorted values lies at the position 1 + (n - 1) p, and is linear between neighbours.
    """
    ordered = np.sort(values, axis=2)  # several times as fast as np.quantile; missing values come last
    position = (values.shape[2] - 1) * probabilities[:, None]
    below, above = (np.take_along_axis(ordered, whole(position).astype(int), axis=2) for whole in (np.floor, np.ceil))
    found = np.where(np.isnan(ordered[..., -1:]), np.nan, below + position % 1 * (above - below))
    return {"status": np.zeros(len(values)), "quantiles": found}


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
