"""The life table behind a year's cohort probabilities of dying."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Routine


def table_from_cohorts(q: Array) -> Arrays:
    """Gives the life table whose survival ratios are 1 - q, where q is of the cohort that reaches each age in the year.

        L(0) = 1 - q(0)        L(x) = L(x-1) (1 - q(x))
        l(0) = 1               l(x) = (L(x-1) + L(x)) / 2        and l is 0 after the last age
        q(x) of the table = 1 - l(x+1) / l(x)                    a(x) = (L(x) - l(x+1)) / (l(x) - l(x+1))

    a(x) is a half where nobody dies.
    """
    # All are shares of L(x-1), so that no digits are lost where few are left.
    following = np.pad(q[:, 1:], ((0, 0), (0, 1)), constant_values=np.nan)
    dead_by_birthday = np.where(np.arange(q.shape[1]) > 0, q / 2, 0.0)
    late = (1 - q) * np.nan_to_num(following / 2, nan=1.0)
    dying = q - dead_by_birthday + late
    return {
        "status": np.zeros(len(q)),
        "q": np.where(np.isnan(following), 1.0, dying / (1 - dead_by_birthday)),
        "ax": np.nan_to_num(ratio(late, dying), nan=0.5),
    }


TABLE_FROM_COHORTS = Routine.of(
    table_from_cohorts,
    source="docs/assumptions.md#mortality",
    inputs=(Input("q", ("table_age",), "by the age reached, where 0 is born in the year; missing after the last age"),),
    settings={},
    outputs=(
        Output("q", ("table_age",), CLOSED_FORM, "by completed age; 1 from the last on", finite=True, probability=True),
        Output("ax", ("table_age",), CLOSED_FORM, "the part of the year lived by those who die", finite=True),
    ),
)
