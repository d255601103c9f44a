"""Totals shared among regions."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio, settled
from pyrlt.methods.contract import Input, Output, Reason, Routine
from pyrlt.methods.terms import PEOPLE


def share_out(total: Array, weight: Array, fixed: Array) -> Arrays:
    """Shares a total among regions in proportion to their weights, after each fixed region has taken its weight itself.

        part = (total - sum of the fixed regions' weights) weight / (sum of the other regions' weights)

    If those other weights are all 0, the regions share equally.
    """
    free = (fixed == 0)[:, :, None]
    rest = total - (weight * ~free).sum(axis=1)
    claims = weight * free
    claims = np.where(claims.sum(axis=1, keepdims=True) > 0, claims, free)
    shared = ratio(claims, claims.sum(axis=1, keepdims=True)) * np.maximum(rest, 0)[:, None]
    impossible = (settled(rest) < 0) | ((settled(rest) != 0) & ~free.any(axis=1))
    return {"status": impossible.any(axis=1).astype(float), "parts": np.where(free, shared, weight)}


SHARE_OUT = Routine.of(
    share_out,
    source="docs/projection-methods.md#migration",
    inputs=(
        Input("total", ("cell",), "what there is to share"),
        Input("weight", ("region", "cell"), "0 or more; where those that share are all 0, they share equally"),
        Input("fixed", ("region",), "1 or 0"),
    ),
    settings={},
    outputs=(Output("parts", ("region", "cell"), PEOPLE, "they add up to the total", finite=True),),
    refusals={
        1: Reason("the regions' own targets do not fit in the nation's total", "change them, or project bottom-up")
    },
)
