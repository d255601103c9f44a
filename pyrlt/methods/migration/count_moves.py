"""The moves that the rates give."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import Input, Output, Routine
from pyrlt.methods.migration.terms import COHORTS, OF_REGIONS
from pyrlt.methods.terms import PEOPLE


def count_moves(people: Array, leaving_rate: Array, destination_share: Array) -> Arrays:
    """Counts those who leave each region and those who arrive in it, in each year and cohort.

        leavers  = leaving_rate people
        arrivals = the sum over the origins of their leavers times the destination's share

    With one origin, all the regions' leavers are one pool.
    """
    leavers = leaving_rate[:, :, None] * people
    by_origin = leavers if destination_share.shape[1] > 1 else leavers.sum(axis=1, keepdims=True)
    arrivals = np.einsum("sotkx,sorkx->srtkx", by_origin, destination_share)
    return {"status": np.zeros(len(people)), "leavers": leavers, "arrivals": arrivals}


COUNT_MOVES = Routine.of(
    count_moves,
    source="docs/forecast-methods.md#moves-between-regions",
    inputs=(
        Input("people", OF_REGIONS, "the people at the end of each year, before any move"),
        Input("leaving_rate", ("region", *COHORTS), "the share of them that leaves"),
        Input("destination_share", ("origin", "region", *COHORTS), "of an origin's leavers"),
    ),
    settings={},
    outputs=(
        Output("leavers", OF_REGIONS, PEOPLE, "to other regions", finite=True),
        Output("arrivals", OF_REGIONS, PEOPLE, "from other regions", finite=True),
    ),
    batch=50,
)
