"""Rates of moving between regions that slowly fade."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import CLOSED_STATISTIC, Input, Output, Routine
from pyrlt.methods.migration.terms import COHORTS
from pyrlt.methods.terms import AHEAD, HORIZON

LARGEST_RATE = 0.25


def damped_moves(gap: Array, horizon: float, persistence: float) -> Arrays:
    """A region's rates of moving in the years ahead.

    Multiplies the gap, held within a quarter either way, by the persistence in each year.
    """
    left = persistence ** np.arange(1, int(horizon) + 1)
    rate = np.clip(gap, -LARGEST_RATE, LARGEST_RATE)[:, None] * left[:, None, None]
    return {"status": np.zeros(len(gap)), "rate": rate}


DAMPED_MOVES = Routine.of(
    damped_moves,
    inputs=(Input("gap", COHORTS, "how far its rates of net migration lie above the nation's"),),
    settings=HORIZON | {"persistence": "the yearly factor on the gap"},
    outputs=(Output("rate", (*AHEAD, *COHORTS), CLOSED_STATISTIC, "within -0.25 and 0.25", finite=True),),
    sizes={"year_ahead": "horizon"},
)
