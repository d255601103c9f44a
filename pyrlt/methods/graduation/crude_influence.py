"""What one more death does to the life expectancies of a table that follows the data at every age."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import Routine
from pyrlt.methods.graduation.terms import INFLUENCE, SLOPE
from pyrlt.methods.terms import EXPOSURE


def crude_influence(slope: Array, exposure: Array) -> Arrays:
    """The derivatives of e0 and e65 by the deaths at each age, for quotients that follow the data at every age.

    Gives the years that one more death adds, where q is deaths over exposure.
    """
    return {"status": np.zeros(len(slope)), "influence": slope / np.where(exposure > 0, exposure, np.inf)[:, None]}


CRUDE_INFLUENCE = Routine.of(
    crude_influence,
    inputs=(SLOPE, EXPOSURE),
    settings={},
    outputs=(INFLUENCE,),
)
