"""The index of the nation's past mortality, and the shocks in it."""

from typing import NamedTuple

import numpy as np

from pyrlt.engines.identity import of_regions, of_sexes
from pyrlt.methods.arrays import Array
from pyrlt.projection.context import Context, positions
from pyrlt.projection.open_ages import observe_all_ages
from pyrlt.projection.surface import annually


class PastMortality(NamedTuple):
    observed: Array  # sex x year; missing in a year that is left out
    calm: Array  # the same, without the shocks and the part of chance
    shocks: list[int]  # their years


def past_mortality(context: Context, years: range) -> PastMortality:
    """Works out the index from annual counts, whatever the model is fitted to."""
    options, scope, run = context.settings.mortality, context.scope, context.run.require_by_position
    surface = observe_all_ages(annually(context), [scope.nation], list(years))
    used, q = range(options.first_year or years[0], (options.last_year or scope.base) + 1), surface.q
    q[:, :, [year not in used or year in options.leave_out for year in years]] = np.nan
    if np.isnan(q).all():
        return PastMortality(q[0, :, :, 0], q[0, :, :, 0], [])
    axes = (of_regions([scope.nation]), of_sexes(scope.sexes))
    index = run("mortality_index", axes, years, q=q)["index"]
    variance = run("index_chance", axes, years, q=q, exposure=surface.central)["variance"]
    calm = run("calm_index", axes[:1], years, index=index, variance=variance)
    return PastMortality(index[0], calm["index"][0], [years[y] for y in positions(calm["shock"][0])])
