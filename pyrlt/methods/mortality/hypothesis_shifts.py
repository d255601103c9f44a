"""The distance of a hypothesis from the central one."""

import numpy as np
from scipy import special

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import CLOSED_STATISTIC, Input, Output, Routine
from pyrlt.methods.terms import AHEAD


def hypothesis_shifts(sd: Array, direction: Array, level: float) -> Arrays:
    """How far a hypothesis lies from the central one.

    Gives the normal limits that hold with the chance `level`.
    """
    return {"status": np.zeros(len(sd)), "shift": direction[:, None] * special.ndtri((1 + level) / 2) * sd}


HYPOTHESIS_SHIFTS = Routine.of(
    hypothesis_shifts,
    inputs=(Input("sd", AHEAD, "standard deviations"), Input("direction", (), "a factor, whose sign gives the side")),
    settings={"level": "the chance that the two outer hypotheses hold, such as 0.95"},
    outputs=(Output("shift", AHEAD, CLOSED_STATISTIC, "direction z sd", finite=True),),
)
