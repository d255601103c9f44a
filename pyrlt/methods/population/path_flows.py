"""Fertility and migration on a simulated path."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio, settled
from pyrlt.methods.contract import CLOSED_FORM, CLOSED_STATISTIC, Input, Output, Routine
from pyrlt.methods.terms import AHEAD, PEOPLE

LARGEST_RATE = 0.25


def path_flows(
    fertility: Array,
    immigrants: Array,
    emigrants: Array,
    moving_rate: Array,
    fertility_deviation: Array,
    migration_deviation: Array,
    moving_deviation: Array,
    people: Array,
    nation: Array,
    net: Array,
) -> Arrays:
    """The fertility and the migrants of one region on one path.

    Applies the deviations, with migrants of the sexes and ages that recent ones had.
    """
    pattern = np.nansum(np.abs(net), axis=1) / np.maximum((~np.isnan(net)).sum(axis=1), 1)
    pattern = np.where(settled(pattern.sum(axis=(1, 2), keepdims=True)) > 0, pattern, nation)
    share = np.nan_to_num(ratio(pattern, pattern.sum(axis=(1, 2), keepdims=True)))
    migrants = (migration_deviation * people[:, None])[..., None, None] * share[:, None]
    per_head = np.nan_to_num(ratio(share * nation.sum(axis=(1, 2), keepdims=True), nation * (settled(nation) > 0)))
    moving = np.clip(moving_deviation[..., None, None] * per_head[:, None], -LARGEST_RATE, LARGEST_RATE)
    return {
        "status": np.zeros(len(people)),
        "fertility": fertility * np.exp(fertility_deviation)[..., None],
        "immigrants": immigrants + np.maximum(migrants, 0),
        "emigrants": emigrants + np.maximum(-migrants, 0),
        "moving_rate": moving_rate + moving,
    }


PATH_FLOWS = Routine.of(
    path_flows,
    inputs=(
        Input("fertility", (*AHEAD, "mother_age"), "the central rates"),
        Input("immigrants", (*AHEAD, "sex", "cohort_age"), "the central immigrants"),
        Input("emigrants", (*AHEAD, "sex", "cohort_age"), "the central emigrants"),
        Input("moving_rate", (*AHEAD, "sex", "cohort_age"), "the central rates of moving between regions"),
        Input("fertility_deviation", AHEAD, "of log fertility"),
        Input("migration_deviation", AHEAD, "of the nation's net migrants per head"),
        Input("moving_deviation", AHEAD, "of the region's own"),
        Input("people", (), "the region's base population"),
        Input("nation", ("sex", "cohort_age"), "the nation's base population"),
        Input(
            "net", ("year", "sex", "cohort_age"), "the nation's net migrants in the years to use; missing if unknown"
        ),
    ),
    settings={},
    outputs=(
        Output("fertility", (*AHEAD, "mother_age"), CLOSED_FORM, "times exp(s)", finite=True),
        Output("immigrants", (*AHEAD, "sex", "cohort_age"), PEOPLE, "plus max(s, 0) people share", finite=True),
        Output("emigrants", (*AHEAD, "sex", "cohort_age"), PEOPLE, "plus max(-s, 0) people share", finite=True),
        Output(
            "moving_rate",
            (*AHEAD, "sex", "cohort_age"),
            CLOSED_STATISTIC,
            "plus s share sum(nation) / nation, that term within -0.25 and 0.25, and 0 where the nation has nobody",
            finite=True,
        ),
    ),
    batch=100,
)
