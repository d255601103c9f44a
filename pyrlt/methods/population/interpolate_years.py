"""Assumptions in the years that are not given."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import Input, Output, Routine, Tolerance
from pyrlt.methods.terms import AHEAD


def interpolate_years(values: Array, given: Array, wanted: Array, by: str) -> Arrays:
    """Fills each year from the nearest years before and after it that have values, a and b.

        by difference    (1 - w) a + w b        w is the share of the time between them that has passed
        by ratio         a^(1 - w) b^w          where both are above 0; elsewhere by difference

    Beyond the years that have values, those of the nearest are held.
    """
    filled = np.empty((*wanted.shape, values.shape[2]))
    for series, known in enumerate(~np.isnan(values).any(axis=2)):
        own = values[series, known]
        position = np.interp(wanted[series], given[series, known], np.arange(len(own)))
        a, b, w = own[np.floor(position).astype(int)], own[np.ceil(position).astype(int)], position[:, None] % 1
        filled[series] = a + w * (b - a)
        if by == "ratio":
            positive = (a > 0) & (b > 0)
            filled[series] = np.where(
                positive, a * np.divide(b, a, np.ones_like(a), where=positive) ** w, filled[series]
            )
    return {"status": np.zeros(len(values)), "values": filled}


INTERPOLATE_YEARS = Routine.of(
    interpolate_years,
    source="docs/assumptions.md#years",
    inputs=(
        Input("values", ("year", "cell"), "missing in every cell of a year that is not given; at least one year is"),
        Input("given", ("year",), "their years"),
        Input("wanted", AHEAD, "the projected years"),
    ),
    settings={"by": 'in equal steps of the "difference" or of the "ratio"'},
    outputs=(Output("values", (*AHEAD, "cell"), Tolerance(1e-10, 1e-9), "in the projected years", finite=True),),
    batch=200,
)
