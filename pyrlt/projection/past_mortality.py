"""The index of the nation's past mortality, and the shocks in it."""

from typing import NamedTuple

import xarray as xr

from pyrlt.labelled import cells_where
from pyrlt.projection.context import Context
from pyrlt.projection.open_ages import observe_all_ages
from pyrlt.projection.surface import annually


class PastMortality(NamedTuple):
    observed: xr.DataArray  # by sex and year; missing in a year that is left out
    calm: xr.DataArray  # the same, without the shocks and the part of chance
    shocks: list[int]  # their years


def past_mortality(context: Context, years: range) -> PastMortality:
    """Works out the index from annual counts, whatever the model is fitted to."""
    options, scope = context.settings.mortality, context.scope
    surface = observe_all_ages(annually(context), [scope.nation], list(years)).squeeze("region", drop=True)
    used = range(options.first_year or years[0], (options.last_year or scope.base) + 1)
    q = surface.q.where(surface.year.isin(used) & ~surface.year.isin(options.leave_out))
    if q.isnull().all():
        return PastMortality(q.isel(age=0, drop=True), q.isel(age=0, drop=True), [])
    exposure = surface.central * (not context.view.dataset.of_rates)  # rates tell nothing of chance
    found = context.run.require("mortality_index", {"region": scope.nation}, q=q, exposure=exposure)
    shocks = [year for (year,) in cells_where(found["shock"] == 1, "year")]
    return PastMortality(found["index"], found["underlying"], shocks)
