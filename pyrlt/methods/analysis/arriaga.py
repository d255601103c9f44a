"""Arriaga's decomposition."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio, sum_from
from pyrlt.methods.contract import CLOSED_STATISTIC, Input, Output, Routine
from pyrlt.methods.terms import BY_INDICATOR, EXPECTANCY_AGES


def arriaga(first_lx: Array, first_Lx: Array, second_lx: Array, second_Lx: Array) -> Arrays:
    """Finds what each age x adds to a second table's life expectancy over a first's, at the ages a = 0 and 65.

        total    = (l1(x) (e2(x) - e1(x)) - l1(x+1) (e2(x+1) - e1(x+1))) / l1(a)        for x from a on
        direct   = l1(x) (L2(x) / l2(x) - L1(x) / l1(x)) / l1(a)
        indirect = total - direct

    The indirect part includes Arriaga's interaction, so the totals add up to e2(a) - e1(a) exactly.
    """

    def gain(first: Array, second: Array) -> Array:
        """Gives the years that the first table's survivors would gain under the second."""
        return first_lx * np.nan_to_num(ratio(second, second_lx)) - first

    within = gain(first_Lx, second_Lx)
    total = -np.diff(gain(sum_from(first_Lx), sum_from(second_Lx)), axis=1, append=0)
    age = np.arange(first_lx.shape[1])
    scale = np.stack([np.nan_to_num(ratio(age >= start, first_lx[:, [start]])) for start in EXPECTANCY_AGES], axis=1)
    return {
        "status": np.zeros(len(first_lx)),
        "direct": scale * within[:, None],
        "indirect": scale * (total - within)[:, None],
        "total": scale * total[:, None],
    }


ARRIAGA = Routine.of(
    arriaga,
    source="Arriaga (1984); docs/small-area-methods.md#arriagas-decomposition",
    inputs=(
        Input("first_lx", ("table_age",), "survivors; 0 past omega"),
        Input("first_Lx", ("table_age",), "years lived; 0 past omega"),
        Input("second_lx", ("table_age",), "likewise"),
        Input("second_Lx", ("table_age",), "likewise"),
    ),
    settings={},
    outputs=(
        Output("direct", ("indicator", "table_age"), CLOSED_STATISTIC, "years gained within the age", finite=True),
        Output("indirect", ("indicator", "table_age"), CLOSED_STATISTIC, "and later, by its survivors", finite=True),
        Output("total", ("indicator", "table_age"), CLOSED_STATISTIC, "their sum", finite=True),
    ),
    sizes=BY_INDICATOR,
)
