"""One step of the search for a target of life expectancy."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Routine, Tolerance


def expectancy_step(shift: Array, e0: Array, earlier_shift: Array, earlier_e0: Array, target: Array) -> Arrays:
    """One step of the secant method towards the shift in mortality that gives a target e0.

    Returns the next trial of the secant method, which moves by 50 at most.
    """
    gap = e0 - target
    moving = (np.abs(gap) > 1e-11) & (e0 != earlier_e0)
    step = np.divide(gap * (shift - earlier_shift), earlier_e0 - e0, out=np.zeros_like(gap), where=moving)
    return {"status": np.zeros(len(gap)), "shift": shift + np.clip(step, -50, 50), "gap": gap}


EXPECTANCY_STEP = Routine.of(
    expectancy_step,
    inputs=(
        Input("shift", (), "the latest trial"),
        Input("e0", (), "the e0 that it gave"),
        Input("earlier_shift", (), "the trial before it"),
        Input("earlier_e0", (), "the e0 that this gave"),
        Input("target", (), "the e0 to meet"),
    ),
    settings={},
    outputs=(
        Output("shift", (), Tolerance(1e-10, 1e-12), "the next trial; unchanged once the search is over", finite=True),
        Output("gap", (), CLOSED_FORM, "e0 less its target", finite=True),
    ),
)
