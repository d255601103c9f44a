"""The variance that scaling up a provisional year adds."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Routine


def provisional_dispersion(provisional: Array, share: float, years: float, cohorts: float) -> Arrays:
    """The factor on the variance of a period's deaths when those of its last year were scaled up.

    Returns 1 + w (1 / share - 1), where w is the last year's part of the period's deaths.
    """
    weight = 1 / (2 * (years - 1)) if cohorts else 1 / years
    return {"status": np.zeros(len(provisional)), "dispersion": 1 + provisional * weight * (1 / share - 1)}


PROVISIONAL_DISPERSION = Routine.of(
    provisional_dispersion,
    inputs=(Input("provisional", (), "1 if the period ends in the provisional year, else 0"),),
    settings={
        "share": "the share of that year's deaths that is registered",
        "years": "length of the period",
        "cohorts": "1 if the quotients follow cohorts, and so take half of the first and the last year",
    },
    outputs=(Output("dispersion", (), CLOSED_FORM, "1 or more", finite=True),),
)
