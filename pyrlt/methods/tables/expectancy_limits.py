"""Confidence limits for e0 and e65, by the delta method."""

import numpy as np
import scipy

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import CLOSED_FORM, CLOSED_STATISTIC, Input, Output, Routine
from pyrlt.methods.graduation.terms import SLOPE
from pyrlt.methods.terms import EXPOSURE, FITTED


def expectancy_limits(
    expectancy: Array,
    slope: Array,
    influence: Array,
    q: Array,
    exposure: Array,
    dispersion: Array,
    group_error: Array,
    level: float,
) -> Arrays:
    """Gives confidence limits of e0 and e65 by the delta method, for independent binomial deaths at each age.

    The variance is dispersion (sum of I(x)^2 E(x) q(x) (1 - q(x)) + group_error^2), where the influence I(x) is the
    change in e with one more death at age x. Where none is given, q is d / E, and so I = slope / E, or 0 with no
    exposure. The limits lie z standard errors from e, where z is the normal quantile of (1 + level) / 2.
    """
    influence = np.where(np.isnan(influence), crude_influence(slope, exposure), influence)
    variance = np.nan_to_num(exposure * q * (1 - q)) * dispersion[:, None]
    error = np.sqrt((influence**2 * variance[:, None]).sum(axis=2) + group_error**2 * dispersion[:, None])
    reach = scipy.special.ndtri((1 + level) / 2) * error
    return {
        "status": np.zeros(len(q)),
        "standard_error": error,
        "lower": np.maximum(expectancy - reach, 0.0),
        "upper": expectancy + reach,
    }


def crude_influence(slope: Array, exposure: Array) -> Array:
    """Gives the years that one more death adds, where q is deaths over exposure."""
    return slope / np.where(exposure > 0, exposure, np.inf)[:, None]


EXPECTANCY_LIMITS = Routine.of(
    expectancy_limits,
    source="docs/small-area-methods.md",
    inputs=(
        Input("expectancy", ("indicator",), "e0 and e65"),
        SLOPE,
        Input("influence", ("indicator", "age"), "their derivatives by the deaths; missing for crude quotients"),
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
