"""A region's mortality beside a national table that is given."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Routine


def follow_mortality(q: Array, before: Array, after: Array) -> Arrays:
    """Gives a region the ratio to the nation's given force of mortality that it has to the modelled one.

        ratio = log(1 - q) / log(1 - before)        new q = 1 - (1 - after)^ratio

    The ratio is 1 at an age where q or `before` is 0 or 1.
    """
    compared = (np.minimum(q, before) > 0) & (np.maximum(q, before) < 1)
    own, nation = (np.log1p(-np.where(compared, each, 0.5)) for each in (q, before))
    return {"status": np.zeros(len(q)), "q": 1 - (1 - after) ** (own / nation)}


FOLLOW_MORTALITY = Routine.of(
    follow_mortality,
    source="docs/assumptions.md#regions",
    inputs=(
        Input("q", ("table_age",), "the region's, from the model"),
        Input("before", ("table_age",), "the nation's, from the model"),
        Input("after", ("table_age",), "the nation's, as given"),
    ),
    settings={},
    outputs=(Output("q", ("table_age",), CLOSED_FORM, "1 where `after` is", finite=True, probability=True),),
)
