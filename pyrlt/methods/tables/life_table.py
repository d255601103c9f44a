"""The complete life table."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio, sum_from
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Routine


def life_table(q: Array, ax: Array, radix: float) -> Arrays:
    """Follows a cohort through closed probabilities of dying, by single age.

        l(0) = radix        l(x+1) = l(x) (1 - q(x))        d(x) = l(x) q(x)
        L(x) = l(x) - (1 - a(x)) d(x)
        T(x) = sum of L from x on                           e(x) = T(x) / l(x)

    a(x) is the mean time lived in the year of age by those who die in it.
    """
    survivors = radix * np.cumprod(np.pad(1 - q[:, :-1], ((0, 0), (1, 0)), constant_values=1), axis=1)
    deaths = survivors * q
    lived = survivors - (1 - ax) * deaths
    remaining = sum_from(lived)
    return {
        "status": np.zeros(len(q)),
        "lx": survivors,
        "dx": deaths,
        "Lx": lived,
        "Tx": remaining,
        "ex": np.where(survivors == 0, ax, ratio(remaining, survivors)),
    }


LIFE_TABLE = Routine.of(
    life_table,
    source="INE (2013); docs/methods.md#the-table",
    inputs=(
        Input("q", ("table_age",), "quotients, the last of them 1"),
        Input("ax", ("table_age",), "mean time lived in the year of age by those who die in it"),
    ),
    settings={"radix": "l(0)"},
    outputs=(
        Output("lx", ("table_age",), CLOSED_FORM, "survivors", finite=True),
        Output("dx", ("table_age",), CLOSED_FORM, "deaths, l q", finite=True),
        Output("Lx", ("table_age",), CLOSED_FORM, "years lived at the age", finite=True),
        Output("Tx", ("table_age",), CLOSED_FORM, "years lived from the age on", finite=True),
        Output("ex", ("table_age",), CLOSED_FORM, "life expectancy; a(x) where nobody survives", finite=True),
    ),
)
