"""The fertility of a small region."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio, settled, sum_from
from pyrlt.methods.contract import CLOSED_FORM, EXACT, Input, Output, Routine
from pyrlt.methods.fertility.terms import BY_YEAR_AND_AGE
from pyrlt.methods.terms import PRIOR


def borrow_fertility(
    reference: Array,
    start: Array,
    end: Array,
    births: Array,
    total: Array,
    infants: Array,
    nation_births: Array,
    nation_infants: Array,
    prior: float,
    min_births: float,
) -> Arrays:
    """Gives a region its parent's fertility rates, moved towards its own births as far as their number warrants.

        ratio    = (B + prior) / (X + prior)            B is its births, and X those expected at the parent's rates
        shape(x) = (B(x) + prior) / (X(x) + prior)      with the X(x) scaled to add up to the B(x)
        rate(x)  = reference(x) ratio shape(x) c        c is such that the shape leaves X as it was

    Years are pooled from the last one back, until they have `min_births`. A year with no births by age adds to the
    ratio alone. A region with few births stays near its parent.
    """
    expected = reference * (start + end) / 2
    born = births.sum(axis=2)
    by_age = ~np.isnan(born)
    for substitute in (total, infants * ratio(nation_births, nation_infants)):
        born = np.where(np.isnan(born), substitute, born)
    known = ~np.isnan(born + expected.sum(axis=2))
    born = np.where(known, born, 0.0)
    later_years = sum_from(known.astype(float)) - known
    used = known & ((settled(sum_from(born) - born) < min_births) | (later_years == 0))

    def pooled(values: Array, years: np.ndarray) -> Array:
        return np.where(years[..., None], values, 0.0).sum(axis=1)

    def shrunk(observed: Array, due: Array) -> Array:
        return np.nan_to_num(ratio(observed + prior, due + prior), nan=1.0)

    all_due, due, observed = pooled(expected, used), pooled(expected, used & by_age), pooled(births, used & by_age)
    level = shrunk((born * used).sum(axis=1), all_due.sum(axis=1))
    at_own_level = due * np.nan_to_num(ratio(observed.sum(axis=1), due.sum(axis=1)))[:, None]
    shape = shrunk(observed, at_own_level)
    scale = level * np.nan_to_num(ratio(all_due.sum(axis=1), (all_due * shape).sum(axis=1)), nan=1.0)
    return {
        "status": np.zeros(len(level)),
        "rates": reference * (scale[:, None] * shape)[:, None],
        "ratio": level,
        "pooled": used.sum(axis=1).astype(float),
    }


BORROW_FERTILITY = Routine.of(
    borrow_fertility,
    source="docs/forecast-methods.md#fertility-that-holds",
    inputs=(
        Input("reference", BY_YEAR_AND_AGE, "the parent's rates, up to the base year; missing in a year without them"),
        Input("start", BY_YEAR_AND_AGE, "the region's women at the start of the year; missing in a year that it lacks"),
        Input("end", BY_YEAR_AND_AGE, "its women at the end; likewise"),
        Input("births", BY_YEAR_AND_AGE, "its births by age; likewise"),
        Input("total", ("year",), "its births of all ages, for a year with none by age; missing if unknown"),
        Input("infants", ("year",), "its people aged 0 at the end, for a year with no total either; likewise"),
        Input("nation_births", ("year",), "the nation's births; likewise"),
        Input("nation_infants", ("year",), "the nation's people aged 0 at the end; likewise"),
    ),
    settings=PRIOR | {"min_births": "years are pooled from the last one back, until they have so many births"},
    outputs=(
        Output("rates", BY_YEAR_AND_AGE, CLOSED_FORM, "the reference times a factor for each age; missing with it"),
        Output("ratio", (), CLOSED_FORM, "the level over the parent's", diagnostic=True),
        Output("pooled", (), EXACT, "how many years were used", diagnostic=True),
    ),
)
