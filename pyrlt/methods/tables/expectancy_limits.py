"""Confidence limits for e0 and e65, by the delta method."""

import numpy as np
from scipy import special

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import CLOSED_FORM, CLOSED_STATISTIC, Input, Output, Routine
from pyrlt.methods.terms import EXPOSURE, FITTED


def expectancy_limits(
    expectancy: Array,
    influence: Array,
    q: Array,
    exposure: Array,
    dispersion: Array,
    level: float,
    group_error: Array,
) -> Arrays:
    """Confidence limits of e0 and e65, for binomial deaths.

    The deaths at each age are binomial, and independent of those at other ages.
    """
    variance = np.nan_to_num(exposure * q * (1 - q)) * dispersion[:, None]
    error = np.sqrt((influence**2 * variance[:, None]).sum(axis=2) + group_error**2 * dispersion[:, None])
    reach = special.ndtri((1 + level) / 2) * error
    return {
        "status": np.zeros(len(q)),
        "standard_error": error,
        "lower": np.maximum(expectancy - reach, 0.0),
        "upper": expectancy + reach,
    }


EXPECTANCY_LIMITS = Routine.of(
    expectancy_limits,
    inputs=(
        Input("expectancy", ("indicator",), "e0 and e65"),
        Input("influence", ("indicator", "age"), "their derivatives by the deaths"),
        FITTED,
        EXPOSURE,
        Input("dispersion", (), "the factor on the variance of the deaths; above 1 if they were scaled up"),
        Input("group_error", ("indicator",), "the standard error from the open group's deaths"),
    ),
    settings={"level": "such as 0.95"},
    outputs=(
        Output("standard_error", ("indicator",), CLOSED_FORM, "in years", finite=True),
        Output("lower", ("indicator",), CLOSED_STATISTIC, "at least 0", finite=True),
        Output("upper", ("indicator",), CLOSED_FORM, "as far above as that is below", finite=True),
    ),
)
