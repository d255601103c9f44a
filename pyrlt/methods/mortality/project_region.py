"""A region's death rates from the nation's projected quotients."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import Input, Output, Routine, Tolerance


def project_region(reference: Array, level: Array, power: Array, trend: Array, time: Array) -> Arrays:
    """A region's log death rates in one year, from its q = min(1, exp(level + power log reference + trend time)).

    Gives a region's log m from log q = level + power log reference + trend time.
    """
    log_reference = np.log(np.where(reference > 0, reference, np.nan))
    log_q = np.minimum(level + power[:, None] * log_reference + trend * time[:, None], 0.0)
    return {"status": np.zeros(len(time)), "log_m": log_q - np.log1p(-np.exp(log_q) / 2)}


PROJECT_REGION = Routine.of(
    project_region,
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
