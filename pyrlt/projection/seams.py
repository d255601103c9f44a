"""Seams: years in which the population estimates were revised, so that their change is not migration."""

import numpy as np
import xarray as xr

from pyrlt.data.anomalies.finding import BEYOND_CHANCE
from pyrlt.projection.cohorts import by_age_reached

BANDS = [60, 70, 80, np.inf]  # few people move at these ages, while a revision touches every age
REACH = 2  # the years on each side that say what is usual
SEAM = 0.007
MOVERS = 0.02  # the share of these people who come or go in a year, and so the variance of their change


def find_seams(
    start: xr.DataArray, end: xr.DataArray, deaths: xr.DataArray, lower: xr.DataArray, top: xr.DataArray
) -> xr.DataArray:
    """Tells for each year whether the old cohorts change far more than deaths and the years around explain.

    The counts are those that `net_migration` takes, and 0 in a year without data.
    """
    expected = by_age_reached(start - (deaths - lower)) - lower
    unexplained, people = (
        values.where(values["age"] < top, 0).groupby_bins("age", BANDS, right=False).sum(["sex", "age"], skipna=False)
        for values in (end - expected, end)
    )
    rate = unexplained / people.where(people > 0)
    around = rate.rolling(year=2 * REACH + 1, center=True).construct("near").drop_isel(near=REACH)
    usual = around.median("near").where(around.count("near") >= REACH)
    excess, everyone = (abs(rate - usual) * people).sum("age_bins"), people.sum("age_bins", skipna=False)
    return (excess > SEAM * everyone) & (excess > BEYOND_CHANCE * (MOVERS * everyone) ** 0.5)
