"""The targets of total fertility under each hypothesis."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Reason, Routine
from pyrlt.methods.terms import AHEAD


def outer_targets(central: Array, target: Array, direction: Array, spread: float, horizon: float) -> Arrays:
    """Gives a hypothesis of fertility that has no targets one at the horizon: the central value, less or plus a
    spread.

    Gives a hypothesis without targets one at the horizon, a spread away from the central path.
    """
    added = np.isnan(target).all(axis=1, keepdims=True) & (np.arange(1, target.shape[1] + 1) == horizon)
    target = np.where(added, central + direction[:, None] * spread, target)
    return {"status": (added & (target <= 0)).any(axis=1).astype(float), "target": target}


OUTER_TARGETS = Routine.of(
    outer_targets,
    inputs=(
        Input("central", AHEAD, "the central total fertility, corrected to its targets"),
        Input("target", AHEAD, "the hypothesis's own targets; missing in a year without one"),
        Input("direction", (), "1 optimistic, 0 central, -1 pessimistic"),
    ),
    settings={"spread": "children between the central and an outer hypothesis", "horizon": "the year ahead, from 1"},
    outputs=(Output("target", AHEAD, CLOSED_FORM, "missing in a year without one"),),
    refusals={1: Reason("fertility.spread is more than the total fertility of the last year", "lower it")},
)
