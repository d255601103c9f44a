"""The life table by intervals."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio, sum_from
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Routine
from pyrlt.methods.tables.life_table import LIFE_TABLE
from pyrlt.methods.terms import AGES, AX, WIDTH


def interval_table(q: Array, ax: Array, width: Array, radix: float, q_decimals: float, l_decimals: float) -> Arrays:
    """Builds a life table whose intervals of age have any width n, and rounds as it goes if asked.

        l(next) = l (1 - q)        d = l - l(next)        L = n l(next) + ax d
        T = sum of L from the age on                      e = T / l

    As in old programs, q is rounded first, and each l before the next is found from it. Halves go up. An age group
    stands at its first age.
    """
    q = _rounded(q, q_decimals)
    survivors = np.full((len(q), q.shape[1] + 1), radix)
    for age in range(q.shape[1]):
        survivors[:, age + 1] = _rounded(survivors[:, age] * (1 - q[:, age]), l_decimals)
    lx, later = survivors[:, :-1], survivors[:, 1:]
    # Without rounding, l q is the same as the difference and keeps more digits.
    deaths = lx * q if np.isnan(l_decimals) else lx - later
    lived = width * later + ax * deaths
    remaining = sum_from(lived)
    return {
        "status": np.zeros(len(q)),
        "qx": q,
        "lx": lx,
        "dx": deaths,
        "Lx": lived,
        "Tx": remaining,
        "ex": np.where(lx == 0, ax, ratio(remaining, lx)),
    }


def _rounded(values: Array, decimals: float) -> Array:
    """Rounds halves up, also those that binary arithmetic leaves a hair short."""
    return values if np.isnan(decimals) else np.floor(values * 10**decimals + 0.5 + 1e-7) / 10**decimals


INTERVAL_TABLE = Routine.of(
    interval_table,
    source="docs/central-rates.md#the-table",
    inputs=(Input("q", AGES, "quotients, the last of them 1; 0 inside a group"), AX, WIDTH),
    settings={
        "radix": "l at the first age",
        "q_decimals": "decimals to which q is rounded; missing for none",
        "l_decimals": "decimals to which each l is rounded before the next is found; missing for none",
    },
    outputs=(Output("qx", AGES, CLOSED_FORM, "q, as rounded", finite=True, probability=True), *LIFE_TABLE.outputs),
    linear_algebra=False,
)
