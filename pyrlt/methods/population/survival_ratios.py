"""Survival ratios."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Routine


def survival_ratios(Lx: Array, ages: float = 101, open_group: str = "pooled") -> Arrays:
    """Gives the share of each cohort that survives a calendar year, by the age x that it reaches, from a life table.

        S(0) = L(0) / l(0)        S(x) = L(x) / L(x-1)        S(z) = T(z) / T(z-1), at the last age z, if pooled

    If the open group is kept apart, S(z) is as at the other ages, and those already in it have T(z+1) / T(z). A ratio
    is 0 where nobody is left.
    """
    last = int(ages) - 1
    if Lx.shape[1] <= last:  # nobody lives at the ages that a short table lacks
        Lx = np.pad(Lx, ((0, 0), (0, last + 1 - Lx.shape[1])))
    survival = np.column_stack([Lx[:, 0], _surviving(Lx[:, 1 : last + 1], Lx[:, :last])])
    beyond = Lx[:, last + 1 :].sum(axis=1)
    if open_group == "pooled":
        survival[:, last] = _surviving(Lx[:, last] + beyond, Lx[:, last - 1] + (Lx[:, last] + beyond))
    return {
        "status": np.zeros(len(Lx)),
        "survival": np.minimum(survival, 1.0),
        "open_survival": np.nan_to_num(ratio(beyond, Lx[:, last] + beyond)),
    }


def _surviving(after: Array, before: Array) -> Array:
    """Divides, giving 0 where nobody is left."""
    return after / before if (before > 0).all() else np.where(before == 0, 0.0, ratio(after, before))


SURVIVAL_RATIOS = Routine.of(
    survival_ratios,
    source="INE (2020); docs/projection-methods.md#cohort-components",
    inputs=(Input("Lx", ("table_age",), "years lived, in a table with l(0) = 1"),),
    settings={"ages": "their number, which is z + 1", "open_group": '"pooled" or "apart"'},
    outputs=(
        Output("survival", ("cohort_age",), CLOSED_FORM, "at most 1", finite=True, probability=True),
        Output("open_survival", (), CLOSED_FORM, "T(z+1) / T(z); it is used only if apart", diagnostic=True),
    ),
    sizes={"cohort_age": "ages"},
)
