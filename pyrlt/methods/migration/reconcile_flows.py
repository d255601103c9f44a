"""Flows of migrants that agree with the population accounts."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import Input, Output, Routine
from pyrlt.methods.migration.terms import COHORTS
from pyrlt.methods.terms import PEOPLE


def reconcile_flows(immigrants: Array, emigrants: Array, net: Array, adjust: str) -> Arrays:
    """The flows nearest to those given that have a given balance in every cohort.

    Gives two flows that differ by `net`: with the product of those given, or with the emigrants kept.
    """
    kept = np.isnan(net)
    if adjust == "both":
        gross = np.sqrt(net**2 + 4 * immigrants * emigrants)
    else:
        gross = 2 * np.maximum(emigrants, -net) + net
    return {
        "status": np.zeros(len(net)),
        "immigrants": np.where(kept, immigrants, np.maximum(gross + net, 0) / 2),
        "emigrants": np.where(kept, emigrants, np.maximum(gross - net, 0) / 2),
    }


RECONCILE_FLOWS = Routine.of(
    reconcile_flows,
    inputs=(
        Input("immigrants", COHORTS, "one year's immigrants"),
        Input("emigrants", COHORTS, "its emigrants"),
        Input("net", COHORTS, "the balance; where it is missing, the flows stay as they are"),
    ),
    settings={"adjust": '"both", which keeps their product; or "immigration", which keeps the emigrants if it can'},
    outputs=tuple(Output(name, COHORTS, PEOPLE, "0 or more", finite=True) for name in ("immigrants", "emigrants")),
)
