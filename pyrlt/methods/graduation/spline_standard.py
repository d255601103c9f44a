"""The standard at the top of a hierarchy of TOPALS fits."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio
from pyrlt.methods.contract import CLOSED_FORM, ITERATED, Output, Routine
from pyrlt.methods.graduation.p_spline import P_SPLINE, p_spline
from pyrlt.methods.terms import DEATHS, EXPOSURE


def spline_standard(deaths: Array, exposure: Array) -> Arrays:
    """Smooths crude quotients into a standard for TOPALS, by a P-spline from age 1.

    q(x) = exp f(x), where f is the curve of `p_spline` through the deaths d and the exposures E of ages 1 and over.
    No spline follows the fall from age 0 to 1, so q(0) = max(d(0), 1/2) / E(0). The half keeps its logarithm finite.
    """
    spline = p_spline(deaths, exposure * (np.arange(exposure.shape[1]) > 0))
    q = np.exp(spline["log_rate"])
    q[:, 0] = ratio(np.maximum(deaths[:, 0], 0.5), exposure[:, 0])
    return {"status": spline["status"], "q": q, "penalty": spline["penalty"]}


SPLINE_STANDARD = Routine.of(
    spline_standard,
    source="Eilers and Marx (1996); docs/small-area-methods.md",
    inputs=(DEATHS, EXPOSURE),
    settings={},
    outputs=(
        Output("q", ("age",), ITERATED, "missing at age 0 if nobody is exposed there"),
        Output("penalty", (), CLOSED_FORM, "the lambda chosen", diagnostic=True),
    ),
    refusals=P_SPLINE.refusals,
)
