"""Reconciled flows."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import Input, Output, Routine
from pyrlt.methods.migration.terms import COHORTS
from pyrlt.methods.terms import PEOPLE


def reconcile_flows(immigrants: Array, emigrants: Array, net: Array, adjust: str) -> Arrays:
    """Brings each cohort's immigrants I and emigrants E to a given net migration N.

        both           I' = (sqrt(N² + 4 I E) + N) / 2,    E' = I' - N
        immigration    E' = max(E, -N),                    I' = E' + N

    The first multiplies one flow by a factor and divides the other by it, which is the least change in relative
    entropy. The second keeps the emigrants, as far as the balance allows.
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
    source="docs/forecast-methods.md#reconciled-flows",
    inputs=(
        Input("immigrants", COHORTS, "one year's immigrants"),
        Input("emigrants", COHORTS, "its emigrants"),
        Input("net", COHORTS, "the balance; where it is missing, the flows stay as they are"),
    ),
    settings={"adjust": '"both", which keeps their product; or "immigration", which keeps the emigrants if it can'},
    outputs=tuple(Output(name, COHORTS, PEOPLE, "0 or more", finite=True) for name in ("immigrants", "emigrants")),
)
