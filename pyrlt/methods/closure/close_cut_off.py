"""Closure by a q of 1 at a chosen age."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.closure.terms import CLOSURE
from pyrlt.methods.contract import EXACT, Input, Output, Reason, Routine
from pyrlt.methods.terms import AGES


def close_cut_off(q: Array, parent_q: Array, omega: float) -> Arrays:
    """Ends a table at omega, where all who are left die. No curve is fitted.

        q(omega) = 1
        reaching = product of 1 - q(x) over the ages below omega

    Below omega, a q that is undefined or 1 takes the parent's.
    """
    own, parent = q[:, : int(omega)], parent_q[:, : int(omega)]
    borrowed = ~(own < 1)
    kept = np.where(borrowed, parent, own)
    return {
        "status": np.where((kept < 1).all(axis=1), 0.0, 1.0),
        "q": np.pad(kept, ((0, 0), (0, q.shape[1] - int(omega))), constant_values=1),
        "borrowed": borrowed.sum(axis=1).astype(float),
        "reaching": (1 - kept).prod(axis=1),
    }


CLOSE_CUT_OFF = Routine.of(
    close_cut_off,
    source="docs/methods.md#a-cut-off",
    inputs=(
        Input("q", AGES, "crude or graduated quotients, to omega at least; missing where undefined"),
        Input("parent_q", AGES, "the parent's closed q; missing if there is no parent"),
    ),
    settings={"omega": "the age at which q is 1"},
    outputs=(
        Output("q", AGES, CLOSURE, "1 from omega on", finite=True, probability=True),
        Output("borrowed", (), EXACT, "how many ages took the parent's q", finite=True),
        Output("reaching", (), CLOSURE, "l(omega) / l(0)", finite=True, probability=True),
    ),
    refusals={
        1: Reason(
            "single ages stop, or q is undefined or 1, below the cut-off",
            "lower closure.omega, or use a closure that fits a curve",
        )
    },
)
