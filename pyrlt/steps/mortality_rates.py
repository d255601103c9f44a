"""The death rates of a user's frame that has no counts."""

import numpy as np
import xarray as xr

from pyrlt.data.death_rates import QUOTIENTS, scale_problem
from pyrlt.errors import InputError
from pyrlt.labelled import cells_where
from pyrlt.projection.surface import FEWEST_YEARS
from pyrlt.reading.frames import Frame, as_frame
from pyrlt.reading.table import column_name
from pyrlt.steps.frames import Keyed, require_rows


def has_only_rates(frame: Frame) -> bool:
    """Tells whether a frame has death rates in the place of deaths."""
    columns = {column_name(str(name)) for name in as_frame("counts", frame)}
    if "qx" in columns and not columns & {"deaths", "mx"}:
        raise InputError(f"counts has qx, which are {QUOTIENTS}, in a column mx.")
    return "mx" in columns and "deaths" not in columns


def rates_to_fit(given: Keyed, ages: range, ends_open: bool) -> xr.DataArray:
    """Returns the rates from age 0 to the last that is fitted."""
    rate = given.figures["mx"].sortby("year")
    if "sex" in rate.dims or (ends_open and ages[-1] < rate["age"].max()):
        raise InputError(
            "counts has only rates, and those of several sexes or ages cannot be added up. Fit them as they are, "
            "or give deaths and exposure."
        )
    if rate.sizes["year"] < FEWEST_YEARS:
        raise InputError(f"counts has {rate.sizes['year']} years, and a fit takes {FEWEST_YEARS}. Add earlier ones.")
    require_rows("counts", rate.sel(age=ages), remedy="Add it, or leave that age out with ages=.")
    for series, year, age in cells_where(rate.sel(age=ages) == 0, "series", "year", "age"):
        raise InputError(
            f"counts has an mx of 0 for {series}, year {year}, age {age}, and the fit takes the log of every rate. "
            "Leave that age out with ages=, or give deaths and exposure."
        )
    rows = rate.to_series().dropna().reset_index()
    tables = np.asarray(rows.groupby(["series", "year"]).ngroup())
    if found := scale_problem(rows["age"].to_numpy(), rows["mx"].to_numpy(), tables):
        series, year, age = rows.loc[found[0], ["series", "year", "age"]]
        raise InputError(f"counts, for {series}, year {year}, age {age}: {found[1]}")
    return rate.reindex(age=range(ages.stop))
