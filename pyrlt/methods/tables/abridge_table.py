"""The abridged life table."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio, sum_from
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Routine
from pyrlt.methods.tables.terms import ABRIDGED_AGES

FIRST_AGES = [0, 1, *range(5, 101, 5)]


def abridge_table(lx: Array, dx: Array, Lx: Array) -> Arrays:
    """The abridged table, with the groups 0, 1-4, 5-9 ... 95-99, 100+. One that nobody reaches has q = 1 and 0 else.

    Sums d and L over the age groups 0, 1-4, 5-9 ... 100+. A group that nobody reaches has q = 1 and 0 else.
    """
    survivors = lx[:, FIRST_AGES]
    deaths, lived = (np.add.reduceat(column, FIRST_AGES, axis=1) for column in (dx, Lx))
    remaining = sum_from(lived)
    q = np.nan_to_num(np.minimum(ratio(deaths, survivors), 1.0), nan=1.0)
    q[:, -1] = 1.0  # the open group's deaths equal its survivors only up to rounding
    return {
        "status": np.zeros(len(lx)),
        "qx": q,
        "lx": survivors,
        "dx": deaths,
        "Lx": lived,
        "Tx": remaining,
        "ex": np.nan_to_num(ratio(remaining, survivors)),
        "mx": np.nan_to_num(ratio(deaths, lived)),
    }


ABRIDGE_TABLE = Routine.of(
    abridge_table,
    inputs=(
        Input("lx", ("table_age",), "survivors of the complete table; 0 past an open group"),
        Input("dx", ("table_age",), "its deaths"),
        Input("Lx", ("table_age",), "its years lived"),
    ),
    settings={},
    outputs=(
        Output("qx", ("age_group",), CLOSED_FORM, "probability of dying in the group", finite=True),
        Output("lx", ("age_group",), CLOSED_FORM, "survivors at its first age", finite=True),
        Output("dx", ("age_group",), CLOSED_FORM, "deaths in it", finite=True),
        Output("Lx", ("age_group",), CLOSED_FORM, "years lived in it", finite=True),
        Output("Tx", ("age_group",), CLOSED_FORM, "years lived from its first age on", finite=True),
        Output("ex", ("age_group",), CLOSED_FORM, "life expectancy at its first age", finite=True),
        Output("mx", ("age_group",), CLOSED_FORM, "central death rate, d / L", finite=True),
    ),
    sizes={"age_group": len(ABRIDGED_AGES)},
)
