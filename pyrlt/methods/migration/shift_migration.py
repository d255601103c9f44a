"""Flows of migrants brought to a net total."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import Input, Routine
from pyrlt.methods.migration.terms import COHORTS, FLOWS, MOVED


def shift_migration(immigrants: Array, emigrants: Array, pattern: Array, net: Array) -> Arrays:
    """Flows with as many more immigrants, or more emigrants, as bring their balance to a total.

    Adds immigrants if the balance is below `net`, and emigrants if it is above.
    """
    added = (net - (immigrants - emigrants).sum(axis=(1, 2)))[:, None, None] * pattern
    return {
        "status": np.zeros(len(net)),
        "immigrants": immigrants + np.maximum(added, 0),
        "emigrants": emigrants + np.maximum(-added, 0),
    }


SHIFT_MIGRATION = Routine.of(
    shift_migration,
    inputs=(*FLOWS, Input("pattern", COHORTS, "each cohort's share of those added"), Input("net", (), "the total")),
    settings={},
    outputs=MOVED,
)
