"""The measures of a population's size and ages that scenarios and paths share."""

from pyrlt.engines.identity import Axes
from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.catalogue import ROUTINES
from pyrlt.methods.indicators import indicators_of
from pyrlt.projection.context import Context


def measures(context: Context, axes: Axes, base: Array, results: Arrays) -> Arrays:
    """Returns variant x region x year, for both sexes together."""
    given = {"base": base, "population": results["population"], "births": results["births"]}
    given["fertility_age"] = context.settings.fertility.age
    routines = {name: entry.routine for name, entry in indicators_of("population").items() if entry.routine}
    found = {}
    for routine in dict.fromkeys(routines.values()):
        taken = [*(entry.name for entry in ROUTINES[routine].inputs), *ROUTINES[routine].settings]
        found[routine] = context.run.require_by_position(routine, axes, **{name: given[name] for name in taken})
    return {name: found[routine][name] for name, routine in routines.items()}


def age_groups(context: Context, population: Array) -> Arrays:
    """Returns the people in each of the user's named groups. `population` ends with the axis of age."""
    groups = context.settings.projection.ages_of_groups
    return {name: population[..., ages.start : ages.stop].sum(axis=-1) for name, ages in groups.items()}
