"""The chance in births, deaths and moves at given rates."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import CLOSED_FORM, CLOSED_STATISTIC, Input, Output, Routine
from pyrlt.methods.terms import AHEAD

MOVERS = 0.1  # the share of a region's people who come or go in a year


def path_chance(
    fertility: Array,
    survival: Array,
    moving_deviation: Array,
    births: Array,
    deaths: Array,
    people: Array,
    draws: Array,
) -> Arrays:
    """Adds the chance in one region's births, deaths and moves to its rates on one path.

    Moves the rates so that the counts vary about as Poisson counts do.
    """
    dying = (1 - survival) * _factor(deaths, draws[..., 1:3])[..., None]
    return {
        "status": np.zeros(len(births)),
        "fertility": fertility * _factor(births, draws[..., 0])[..., None],
        "survival": np.maximum(1 - dying, 0),
        "moving_deviation": moving_deviation + draws[..., 3] * np.sqrt(MOVERS / np.maximum(people, 1)),
    }


def _factor(expected: Array, draws: Array) -> Array:
    """Gives a count over its mean. The root of a Poisson count is about normal, with a variance of a quarter."""
    variance = 1 / np.maximum(4 * expected, 1)
    return (np.sqrt(1 - variance) + draws * np.sqrt(variance)) ** 2


PATH_CHANCE = Routine.of(
    path_chance,
    inputs=(
        Input("fertility", (*AHEAD, "mother_age"), "the rates"),
        Input("survival", (*AHEAD, "sex", "cohort_age"), "the survival ratios"),
        Input("moving_deviation", AHEAD, "of the region's own net migrants per head"),
        Input("births", AHEAD, "those of the central scenario"),
        Input("deaths", (*AHEAD, "sex"), "likewise"),
        Input("people", AHEAD, "likewise, at the start of each year"),
        Input("draws", (*AHEAD, "event"), "standard normal: for the births, each sex's deaths, and the moves"),
    ),
    settings={},
    outputs=(
        Output("fertility", (*AHEAD, "mother_age"), CLOSED_FORM, "times the factor of the births", finite=True),
        Output(
            "survival",
            (*AHEAD, "sex", "cohort_age"),
            CLOSED_FORM,
            "with 1 - survival times the factor of the deaths, and at least 0",
            finite=True,
        ),
        Output("moving_deviation", AHEAD, CLOSED_STATISTIC, "plus z sqrt(0.1 / max(people, 1))", finite=True),
    ),
    batch=100,
)
