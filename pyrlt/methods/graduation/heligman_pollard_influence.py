"""The influence of a death on a Heligman-Pollard table."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, settled
from pyrlt.methods.contract import Input, Routine
from pyrlt.methods.graduation.heligman_pollard_law import Law, covariance, within_data
from pyrlt.methods.graduation.terms import INFLUENCE, SLOPE
from pyrlt.methods.terms import EXPOSURE


def heligman_pollard_influence(slope: Array, exposure: Array, estimate: Array, standard_error: Array) -> Arrays:
    """Gives the years that one more death at each age adds to e0 and e65, through the parameters of the law.

        influence(x) = (sum over y of slope(y) q(y) (1 - q(y)) J(y))' I^-1 J(x)

    J is the gradient of the log odds, and I the expected information. A parameter with no standard error stays put.
    """
    law, exposed = Law.of(estimate), settled(exposure) > 0
    q, (gradient, _) = law.q(), law.derivatives(exposure)
    inverse = covariance(gradient, exposure * exposed * q * (1 - q), ~np.isnan(standard_error))
    by_parameter = slope * (q * (1 - q) * within_data(exposed))[:, None] @ gradient
    influence = by_parameter @ inverse @ gradient.transpose(0, 2, 1) * exposed[:, None]
    return {"status": np.zeros(len(slope)), "influence": influence}


HELIGMAN_POLLARD_INFLUENCE = Routine.of(
    heligman_pollard_influence,
    source="docs/graduations.md#intervals",
    inputs=(
        SLOPE,
        EXPOSURE,
        Input("estimate", ("term",), "A to H, from graduate_heligman_pollard"),
        Input("standard_error", ("term",), "missing for a parameter that does not move"),
    ),
    settings={},
    outputs=(INFLUENCE,),
)
