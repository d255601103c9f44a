"""The last age of each projected year's life table."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import EXACT, Input, Output, Routine


def omega_schedule(ahead: Array, first: float, last: float) -> Arrays:
    """The age at which a projected year's table ends: it rises evenly, rounded down, from the 3rd year to the 62nd.

    Returns an omega that rises evenly, rounded down, from the 3rd projected year to the 62nd.
    """
    return {"status": np.zeros(len(ahead)), "omega": first + (last - first) * (np.clip(ahead, 3, 62) - 3) // (62 - 3)}


OMEGA_SCHEDULE = Routine.of(
    omega_schedule,
    inputs=(Input("ahead", (), "years since the base year"),),
    settings={"first": "omega up to the 3rd projected year", "last": "omega from the 62nd on"},
    outputs=(Output("omega", (), EXACT, "a whole age", finite=True),),
)
