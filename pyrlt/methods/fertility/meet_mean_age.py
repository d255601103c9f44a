"""Projected fertility moved to its targets for the mean age of mothers."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio
from pyrlt.methods.contract import Input, Output, Reason, Routine, Tolerance
from pyrlt.methods.population.meet_targets import through_targets
from pyrlt.methods.terms import AHEAD

STEEPEST_TILT = 1.0
HALVINGS = 52  # of the interval that holds the tilt, which leaves it exact to the last digit
SCHEDULES = (*AHEAD, "mother_age")


def meet_mean_age(rates: Array, nation: Array, age: Array, central_target: Array, target: Array) -> Arrays:
    """Tilts each year's fertility rates until their mean age has moved as the nation's must, and keeps their total.

        m(f)  = sum of age(x) f(x) / sum of f(x)
        g(x)  = f(x) exp(theta age(x)),  scaled to the total of f

    The nation's m is corrected to the central targets and then to the hypothesis's own, each as in meet_targets.
    theta, from -1 to 1, makes m(g) - m(f) equal to that whole correction. A year with no births stays as it is.
    """
    age = age[:, None]

    def mean_age(schedules: Array) -> Array:
        return ratio((schedules * age).sum(axis=2), schedules.sum(axis=2))

    def tilted(theta: Array) -> Array:
        return np.asarray(rates * np.exp(theta[..., None] * (age - age.mean(axis=2, keepdims=True))))

    model = mean_age(nation)
    move = through_targets(through_targets(model, central_target), target) - model
    wanted, total = mean_age(rates) + move, rates.sum(axis=2)
    moving = (move != 0) & (total > 0)
    low, high = np.full(move.shape, -STEEPEST_TILT), np.full(move.shape, STEEPEST_TILT)
    possible = (mean_age(tilted(low)) < wanted) & (wanted < mean_age(tilted(high)))
    for _ in range(HALVINGS):
        theta = (low + high) / 2
        too_young = mean_age(tilted(theta)) < wanted
        low, high = np.where(too_young, theta, low), np.where(too_young, high, theta)
    found = tilted((low + high) / 2)
    found *= ratio(total, found.sum(axis=2))[..., None]
    return {
        "status": (moving & ~possible).any(axis=1).astype(float),
        "rates": np.where(moving[..., None], found, rates),
    }


MEET_MEAN_AGE = Routine.of(
    meet_mean_age,
    source="docs/projection-methods.md#the-mean-age-of-mothers",
    inputs=(
        Input("rates", SCHEDULES, "the projected rates"),
        Input("nation", SCHEDULES, "the nation's, under the same hypothesis"),
        Input("age", ("mother_age",), "the mothers' exact age at a birth of each age, such as 30.5 at 30"),
        Input("central_target", AHEAD, "the central hypothesis's mean ages; missing in a year without one"),
        Input("target", AHEAD, "the hypothesis's own; likewise"),
    ),
    settings={},
    outputs=(Output("rates", SCHEDULES, Tolerance(1e-9, 1e-12), "the tilted rates", finite=True),),
    refusals={
        1: Reason(
            "the mothers' ages cannot be moved as far as the target for their mean asks",
            "set fertility.mean_age_targets nearer to the present mean age",
        )
    },
    batch=200,
)
