"""The p-values of coefficients."""

import numpy as np
from scipy import special

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Routine


def wald_tests(z: Array) -> Arrays:
    """Tests whether each coefficient is zero, by the normal distribution.

    Returns the chance that a standard normal variable lies further from zero than each z.
    """
    return {"status": np.zeros(len(z)), "p_value": special.erfc(np.abs(z) / np.sqrt(2))}


WALD_TESTS = Routine.of(
    wald_tests,
    inputs=(Input("z", ("model", "term"), "estimate / standard error; missing for a term that is not used"),),
    settings={},
    outputs=(Output("p_value", ("model", "term"), CLOSED_FORM, "two-sided", probability=True),),
)
