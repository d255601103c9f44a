"""Survival ratios."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Routine


def survival_ratios(Lx: Array) -> Arrays:
    """Gives the share of each cohort that survives a calendar year, by the age x that it reaches, from a life table.

        S(0) = L(0) / l(0)        S(x) = L(x) / L(x-1)        S(100+) = T(100) / T(99)

    A ratio is 0 where nobody is left.
    """
    Lx = np.pad(Lx, ((0, 0), (0, max(101 - Lx.shape[1], 0))))  # nobody lives at the ages that a short table lacks
    after = np.column_stack([Lx[:, :100], Lx[:, 100:].sum(axis=1)])
    before = np.column_stack([np.ones(len(Lx)), Lx[:, :99], Lx[:, 99:].sum(axis=1)])
    return {"status": np.zeros(len(Lx)), "survival": np.minimum(np.where(before == 0, 0.0, ratio(after, before)), 1.0)}


SURVIVAL_RATIOS = Routine.of(
    survival_ratios,
    source="INE (2020); docs/projection-methods.md#cohort-components",
    inputs=(Input("Lx", ("table_age",), "years lived, in a table with l(0) = 1"),),
    settings={},
    outputs=(Output("survival", ("cohort_age",), CLOSED_FORM, "at most 1", finite=True, probability=True),),
    sizes={"cohort_age": 101},
)
