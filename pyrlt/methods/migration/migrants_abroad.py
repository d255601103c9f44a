"""The regions' parts of the nation's immigrants and emigrants."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio
from pyrlt.methods.contract import Input, Output, Routine
from pyrlt.methods.migration.terms import COHORTS, OF_REGIONS
from pyrlt.methods.terms import PEOPLE


def migrants_abroad(immigrants: Array, emigrants: Array, rate: Array, people: Array) -> Arrays:
    """Shares each cohort's immigrants I and emigrants E anew, so that every region has its own balance abroad.

        net = immigrants - emigrants + people (rate - the mean rate, weighted by the people)

    A region that gains gets its net as immigrants, and one that loses as emigrants. What is left of I, which is also
    what is left of E, is shared as the two flows together were. If I cannot cover the gains, they are scaled to I and
    the losses to E.
    """

    def over_regions(values: Array) -> Array:
        return values.sum(axis=1, keepdims=True)

    def shares(values: Array) -> Array:
        return np.nan_to_num(ratio(values, over_regions(values)))

    base = people[:, :, None]
    net = immigrants - emigrants + base * (rate - over_regions(shares(base) * rate))
    gains, losses = np.maximum(net, 0), np.maximum(-net, 0)
    spare = over_regions(immigrants - gains)
    both_ways, lacking = np.maximum(spare, 0) * shares(immigrants + emigrants), np.maximum(-spare, 0)
    return {
        "status": np.zeros(len(people)),
        "immigrants": np.maximum(gains - lacking * shares(gains), 0) + both_ways,
        "emigrants": np.maximum(losses - lacking * shares(losses), 0) + both_ways,
        "lacking": (lacking * (shares(gains) - shares(losses))).sum(axis=(3, 4)),
    }


MIGRANTS_ABROAD = Routine.of(
    migrants_abroad,
    source="docs/forecast-methods.md#a-regions-balance-abroad",
    inputs=(
        Input("immigrants", OF_REGIONS, "each region's share of the nation's"),
        Input("emigrants", OF_REGIONS, "likewise"),
        Input("rate", OF_REGIONS, "how far the region's net migration abroad lies above the nation's, per person"),
        Input("people", ("region", *COHORTS), "the base year's cohorts"),
    ),
    settings={},
    outputs=(
        Output("immigrants", OF_REGIONS, PEOPLE, "with the same sum over the regions", finite=True),
        Output("emigrants", OF_REGIONS, PEOPLE, "likewise", finite=True),
        Output("lacking", OF_REGIONS[:2], PEOPLE, "the net migrants that the flows could not give", diagnostic=True),
    ),
)
