"""The indicators of a population's size and ages that scenarios, paths and back-tests share."""

from collections.abc import Collection

import numpy as np
import xarray as xr

from pyrlt.labelled import Labelled
from pyrlt.methods.catalogue import ROUTINES
from pyrlt.methods.indicators import indicators_of
from pyrlt.projection.context import Context

MEASURED = {name: entry.routine for name, entry in indicators_of("population").items() if entry.routine}
BROAD_GROUPS = {"young": slice(0, 14), "working": slice(15, 64), "old": slice(65, None)}


def measures(context: Context, names: Collection[str] = MEASURED, **counts: xr.DataArray) -> Labelled:
    """Returns indicators of both sexes together. Each routine gets those of the counts that it takes."""
    youngest = counts["births"]["age"].item(0) if "births" in counts else None
    given = {"women": np.nan, "fertility_age": context.settings.fertility.age, "youngest_mother": youngest} | counts
    found = {}
    for routine in dict.fromkeys(MEASURED[name] for name in names):
        taken = [*(entry.name for entry in ROUTINES[routine].inputs), *ROUTINES[routine].settings]
        found[routine] = context.run.require(routine, **{name: given[name] for name in taken})
    return {name: found[MEASURED[name]][name] for name in names}


def age_groups(context: Context, population: xr.DataArray) -> Labelled:
    """Returns the people in each of the user's named groups."""
    groups = context.settings.projection.ages_of_groups
    return {name: population.sel(age=slice(ages[0], ages[-1])).sum("age") for name, ages in groups.items()}
