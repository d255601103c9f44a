"""The abridged life table."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio, sum_from
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Routine
from pyrlt.methods.tables.terms import ABRIDGED_AGES
from pyrlt.methods.terms import AX

FIRST_AGES = np.array(ABRIDGED_AGES)


def abridge_table(lx: Array, dx: Array, Lx: Array, ax: Array) -> Arrays:
    """Abridges a complete table to the groups 0, 1-4, 5-9 ... 95-99, 100+.

    A group has the l of its first age x0, and the sums of d and L. Then q = d / l, m = d / L, e = T / l, and
    a = sum of d(x) (x - x0 + a(x)) / sum of d(x). A group that nobody reaches has q = 1, no a, and 0 for the rest.
    """
    age = np.arange(dx.shape[1])
    since_first = age - FIRST_AGES[np.searchsorted(FIRST_AGES, age, side="right") - 1]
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
        "ax": ratio(np.add.reduceat(dx * (since_first + ax), FIRST_AGES, axis=1), deaths),
    }


ABRIDGE_TABLE = Routine.of(
    abridge_table,
    source="docs/methods.md",
    inputs=(
        Input("lx", ("table_age",), "survivors of the complete table; 0 past an open group"),
        Input("dx", ("table_age",), "its deaths"),
        Input("Lx", ("table_age",), "its years lived"),
        AX,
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
        Output("ax", ("age_group",), CLOSED_FORM, "mean years lived in it by those who die; missing with no deaths"),
    ),
    sizes={"age_group": len(ABRIDGED_AGES)},
)
