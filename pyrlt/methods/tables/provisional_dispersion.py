"""The variance of provisional deaths."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Routine


def provisional_dispersion(provisional: Array, share: float, years: float, cohorts: float) -> Arrays:
    """Gives the factor on the variance of a period's deaths when those of its last year were scaled up.

        dispersion = 1 + w (1 / share - 1)
        w = 1 / n,  or 1 / (2 (n - 1)) if the quotients follow cohorts

    Deaths that were divided by the share registered have 1 / share times the variance of a full count. That affects
    only w, the last year's part of the deaths of the period's n years.
    """
    weight = 1 / (2 * (years - 1)) if cohorts else 1 / years
    return {"status": np.zeros(len(provisional)), "dispersion": 1 + provisional * weight * (1 / share - 1)}


PROVISIONAL_DISPERSION = Routine.of(
    provisional_dispersion,
    source="docs/small-areas.md#provisional-figures",
    inputs=(Input("provisional", (), "1 if the period ends in the provisional year, else 0"),),
    settings={
        "share": "the share of that year's deaths that is registered",
        "years": "length of the period",
        "cohorts": "1 if the quotients follow cohorts, and so take half of the first and the last year",
    },
    outputs=(Output("dispersion", (), CLOSED_FORM, "1 or more", finite=True),),
)
