"""The standard at the top of a hierarchy of TOPALS fits."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Routine


def spline_standard(log_rate: Array, deaths: Array, exposure: Array) -> Arrays:
    """A standard for TOPALS: a spline's quotients, with the observed q(0) of at least half a death.

    Returns the spline's quotients with the observed q(0). Half a death at least keeps its logarithm finite.
    """
    q = np.exp(log_rate)
    q[:, 0] = ratio(np.maximum(deaths, 0.5), exposure)
    return {"status": np.zeros(len(q)), "q": q}


SPLINE_STANDARD = Routine.of(
    spline_standard,
    inputs=(
        Input("log_rate", ("age",), "from p_spline"),
        Input("deaths", (), "the deaths at age 0"),
        Input("exposure", (), "the people who reach age 0"),
    ),
    settings={},
    outputs=(Output("q", ("age",), CLOSED_FORM, "missing at age 0 if nobody is exposed there"),),
)
