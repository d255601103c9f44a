"""Scaling to a total."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio, settled
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Reason, Routine
from pyrlt.methods.terms import AHEAD


def scale_to_total(values: Array, total: Array) -> Arrays:
    """Scales each year's rates or migrants by one factor, so that they add up to that year's total.

    scaled = values total / sum(values)
    """
    present = values.sum(axis=2)
    impossible = (settled(total) < 0) | ((settled(total) > 0) & (present == 0))
    factor = np.where(present > 0, ratio(np.maximum(total, 0), present), 0.0)
    return {"status": impossible.any(axis=1).astype(float), "values": values * factor[..., None]}


SCALE_TO_TOTAL = Routine.of(
    scale_to_total,
    source="docs/projection-methods.md#hypotheses-and-targets",
    inputs=(Input("values", (*AHEAD, "cell"), "rates or people, 0 or more"), Input("total", AHEAD, "their new sum")),
    settings={},
    outputs=(Output("values", (*AHEAD, "cell"), CLOSED_FORM, "the scaled values", finite=True),),
    refusals={1: Reason("the targets lead to a negative total, or give one to a flow that is always zero")},
    batch=200,
)
