"""An index of each year's mortality."""

import numpy as np
from scipy import special

from pyrlt.methods.arrays import Array, Arrays, ratio
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Routine


def mortality_index(q: Array) -> Arrays:
    """An index of each year's mortality, whose changes are about those of log m.

    Gives minus life expectancy, over the years that a death cost in the last year with data.
    """
    known = ~np.isnan(q).all(axis=2)
    alive = np.cumprod(1 - np.nan_to_num(q), axis=2)
    expectancy = alive.sum(axis=2) + (1 - alive[..., -1]) / 2
    last = known.shape[1] - 1 - known[:, ::-1].argmax(axis=1)
    years_lost = special.entr(alive[np.arange(len(q)), last]).sum(axis=1)
    return {"status": np.zeros(len(q)), "index": np.where(known, ratio(-expectancy, years_lost[:, None]), np.nan)}


MORTALITY_INDEX = Routine.of(
    mortality_index,
    inputs=(Input("q", ("year", "age"), "observed quotients; missing where undefined, and at all ages with no data"),),
    settings={},
    outputs=(Output("index", ("year",), CLOSED_FORM, "-e / H; missing in a year with no data, or if H is 0"),),
)
