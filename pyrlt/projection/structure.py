"""The measures of a population's size and ages that scenarios and paths share."""

from pyrlt.engines.identity import Axes
from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.population.population_indicators import INDICATORS
from pyrlt.projection.context import Context


def measures(context: Context, axes: Axes, base: Array, results: Arrays) -> Arrays:
    """Returns variant x region x year, for both sexes together."""
    run, people = context.run.require_by_position, results["population"]
    found = run(
        "population_indicators",
        axes,
        base=base,
        population=people,
        births=results["births"],
        fertility_age=context.settings.fertility.age,
    )
    median = run("age_structure", axes, population=people.sum(axis=-2))["median_age"]
    return {name: found[name] for name in INDICATORS} | {"median_age": median}


def age_groups(context: Context, population: Array) -> Arrays:
    """Returns the people in each of the user's named groups. `population` ends with the axis of age."""
    groups = context.settings.projection.ages_of_groups
    return {name: population[..., ages.start : ages.stop].sum(axis=-1) for name, ages in groups.items()}
