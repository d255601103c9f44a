"""A region's mortality, shrunk towards its parent's."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import CLOSED_FORM, CLOSED_STATISTIC, Input, Output, Routine
from pyrlt.methods.terms import PRIOR

DECAY = 0.8  # of a year's weight
REACH = 15  # years of age, at which a neighbour's weight is 0


def borrow_mortality(
    deaths: Array, exposure: Array, reference: Array, time: Array, parent: Array, prior: float, last_age: float
) -> Arrays:
    """A region's mortality as its parent's, moved towards its own deaths as far as their number warrants.

    Adds to the parent's level the log of the region's deaths over those expected, around each age.
    """
    age = np.arange(deaths.shape[2])
    used = (exposure > 0) & ~np.isnan(deaths + reference) & (age <= last_age)
    weight = DECAY ** -time[..., None]
    observed = np.where(used, weight * deaths, 0.0).sum(axis=1)
    expected = np.where(used, weight * exposure * reference, 0.0).sum(axis=1) * np.exp(parent)
    overall = (observed.sum(axis=1) + prior) / (expected.sum(axis=1) + prior)
    near = np.maximum(1 - np.abs(age[:, None] - np.minimum(age, last_age)) / REACH, 0)
    local = (observed @ near + prior) / (overall[:, None] * expected @ near + prior)
    return {"status": np.zeros(len(deaths)), "level": parent + np.log(overall[:, None] * local), "ratio": overall}


BORROW_MORTALITY = Routine.of(
    borrow_mortality,
    inputs=(
        Input("deaths", ("year", "age"), "the region's deaths"),
        Input("exposure", ("year", "age"), "its initial exposure; 0 in a cell that it lacks"),
        Input("reference", ("year", "age"), "the nation's observed q; missing where it has none"),
        Input("time", ("year",), "each year less the last one"),
        Input("parent", ("age",), "the parent's level; 0 for the nation"),
    ),
    settings=PRIOR | {"last_age": "oldest age used"},
    outputs=(
        Output("level", ("age",), CLOSED_STATISTIC, "log q less the nation's, held above last_age", finite=True),
        Output("ratio", (), CLOSED_FORM, "the level at all ages over the parent's", diagnostic=True),
    ),
    batch=200,
)
