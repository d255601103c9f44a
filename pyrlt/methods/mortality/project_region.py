"""A region's projected mortality."""

import numpy as np
import scipy

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import Input, Output, Routine, Tolerance
from pyrlt.methods.terms import CONVERSION

HIGHEST_Q = 0.999  # where a q of 1 has no finite rate


def project_region(
    reference: Array,
    level: Array,
    power: Array,
    trend: Array,
    time: Array,
    link: str = "log",
    conversion: str = "linear",
) -> Arrays:
    """Gives a region's log death rates in one year, from the nation's projected q and the relation between the two.

        log q(x) = level(x) + power log reference(x) + trend(x) time,  with q at most 1
        m(x)     = q / (1 - q/2),  or -log(1 - q) by the exponential conversion

    Under the logit link it gives logit q. There, and by the exponential conversion, q is at most 0.999.
    """
    log_reference = np.log(np.where(reference > 0, reference, np.nan))
    log_q = np.minimum(level + power[:, None] * log_reference + trend * time[:, None], 0.0)
    q = np.minimum(np.exp(log_q), HIGHEST_Q)
    if link == "logit":
        log_m = scipy.special.logit(q)
    else:
        log_m = np.log(-np.log1p(-q)) if conversion == "exponential" else log_q - np.log1p(-np.exp(log_q) / 2)
    return {"status": np.zeros(len(time)), "log_m": log_m}


PROJECT_REGION = Routine.of(
    project_region,
    source="INE (2020); docs/projection-methods.md#regions",
    inputs=(
        Input("reference", ("age",), "the nation's projected q before closure; missing where it has none"),
        Input("level", ("age",), "from relate_mortality"),
        Input("power", (), "likewise"),
        Input("trend", ("age",), "likewise"),
        Input("time", (), "years since the region's last; 0 to hold the relation"),
    ),
    settings={"link": '"log" or "logit"', **CONVERSION},
    outputs=(Output("log_m", ("age",), Tolerance(1e-10, 1e-12), "log m, or logit q; missing with the reference"),),
)
