"""The mortality of a small region."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import CLOSED_FORM, CLOSED_STATISTIC, Input, Output, Routine
from pyrlt.methods.terms import PRIOR

DECAY = 0.8  # of a year's weight
REACH = 15  # years of age, at which a neighbour's weight is 0


def borrow_mortality(
    deaths: Array, exposure: Array, reference: Array, time: Array, parent: Array, prior: float, last_age: float
) -> Arrays:
    """Gives a region its parent's level of mortality, moved towards its own deaths as far as their number warrants.

        s        = (D + prior) / (X + prior)
        level(x) = parent(x) + log s + log((D(x) + prior) / (s X(x) + prior))

    D is the region's deaths, and X those expected at the nation's q times exp(parent). Each year weighs 0.8 of the
    next. D(x) and X(x) are sums around x, in which the age y weighs max(0, 1 - |y - x| / 15). A region with few deaths
    stays near its parent.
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
    source="docs/forecast-methods.md#the-regions-mortality",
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
