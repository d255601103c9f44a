"""A region's projected mortality."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import Input, Output, Routine, Tolerance


def project_region(reference: Array, level: Array, power: Array, trend: Array, time: Array) -> Arrays:
    """Gives a region's log death rates in one year, from the nation's projected q and the relation between the two.

    log q(x) = level(x) + power log reference(x) + trend(x) time,  with q at most 1
    m(x)     = q / (1 - q/2)
    """
    log_reference = np.log(np.where(reference > 0, reference, np.nan))
    log_q = np.minimum(level + power[:, None] * log_reference + trend * time[:, None], 0.0)
    return {"status": np.zeros(len(time)), "log_m": log_q - np.log1p(-np.exp(log_q) / 2)}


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
    settings={},
    outputs=(Output("log_m", ("age",), Tolerance(1e-10, 1e-12), "log(q / (1 - q/2)); missing with the reference"),),
)
