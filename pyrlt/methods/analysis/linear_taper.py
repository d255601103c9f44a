"""The linear taper that ends the lives of an annuity."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Routine


def linear_taper(q: Array, deviation: Array, steps: int) -> Arrays:
    """Lets the chance of surviving a year fall on a straight line to 0, from that of a life's last age in its table.

        p    = (1 - q) ^ exp(deviation)
        q(k) = 1 - p (1 - k / steps)      at the k-th later age, for k from 1 to steps

    Where q is missing, so are the later ones.
    """
    surviving = (1 - q) ** np.exp(deviation)
    share = 1 - np.arange(1, steps + 1) / steps
    return {"status": np.zeros(len(q)), "q": 1 - surviving[..., None] * share}


LINEAR_TAPER = Routine.of(
    linear_taper,
    source="docs/annuities.md#a-linear-taper-at-the-oldest-ages",
    inputs=(
        Input("q", ("life",), "the chance of dying at the last age that is taken from the table; missing if unknown"),
        Input("deviation", ("life",), "of the log force of mortality at that age, on a simulated path; else 0"),
    ),
    settings={"steps": "the years from that age to the one whose q is 1"},
    outputs=(Output("q", ("life", "duration"), CLOSED_FORM, "at the later ages; the last is 1"),),
    sizes={"duration": "steps"},
    batch=200,
)
