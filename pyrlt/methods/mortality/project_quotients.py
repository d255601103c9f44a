"""Quotients from death rates moved along bx."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Routine


def project_quotients(log_m: Array, bx: Array, shift: Array) -> Arrays:
    """q = m / (1 + m/2), at most 1, where m = exp(log_m + bx shift).

    Computes q = m / (1 + m/2), at most 1, where m = exp(log_m + bx shift).
    """
    rate = np.exp(np.minimum(log_m + bx * shift[:, None], 1.0))  # q is 1 from m = 2
    return {"status": np.zeros(len(shift)), "q": np.minimum(rate / (1 + rate / 2), 1.0)}


PROJECT_QUOTIENTS = Routine.of(
    project_quotients,
    inputs=(
        Input("log_m", ("age",), "log death rates; missing where there are none"),
        Input("bx", ("age",), "response of each age"),
        Input("shift", (), "change in the index"),
    ),
    settings={},
    outputs=(Output("q", ("age",), CLOSED_FORM, "missing where log_m or bx is", probability=True),),
)
