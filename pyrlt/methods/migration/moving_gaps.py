"""A region's net migration, as rates beside its parent's."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio, settled
from pyrlt.methods.contract import CLOSED_STATISTIC, Input, Output, Routine
from pyrlt.methods.graduation.smoothing_spline import smoothing_spline
from pyrlt.methods.migration.terms import COHORTS, PAST


def moving_gaps(net: Array, end: Array, parent_net: Array, parent_end: Array, prior: float, penalty: float) -> Arrays:
    """How far a region's rates of net migration lie above its parent's, shrunk and smoothed over ages.

    Smooths the migrants beyond those that the parent's rates would give, per person and prior.
    """
    stayers, parent_stayers = np.maximum(end - net, 0), parent_end - parent_net
    parent_rate = np.where(settled(parent_stayers) > 0, ratio(parent_net, parent_stayers), 0.0)
    excess, weight = (net - parent_rate * stayers).sum(axis=2), stayers.sum(axis=2) + prior
    ages = net.shape[-1]
    smooth = smoothing_spline((excess / weight).reshape(-1, ages), weight.reshape(-1, ages), penalty)["smooth"]
    return {"status": np.zeros(len(net)), "gap": smooth.reshape(excess.shape)}


MOVING_GAPS = Routine.of(
    moving_gaps,
    inputs=(
        Input("net", PAST, "net migrants; 0 in a year that is not known"),
        Input("end", PAST, "people at the end of the year; 0 where the balance is not known"),
        Input("parent_net", PAST, "the parent's net migrants"),
        Input("parent_end", PAST, "the parent's people"),
    ),
    settings={"prior": "people with the parent's rate who are added to each cohort", "penalty": "lambda of the spline"},
    outputs=(Output("gap", COHORTS, CLOSED_STATISTIC, "a yearly rate", finite=True),),
)
