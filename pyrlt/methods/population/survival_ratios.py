"""Survival ratios of the cohorts, by the age that they reach."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Routine


def survival_ratios(Lx: Array) -> Arrays:
    """S(0) = L(0) / l(0), S(x) = L(x) / L(x-1), S(100+) = T(100) / T(99); 0 where nobody is left.

    Computes S(0) = L(0), S(x) = L(x) / L(x-1) and S(100+) = T(100) / T(99).
    """
    Lx = np.pad(Lx, ((0, 0), (0, max(101 - Lx.shape[1], 0))))  # nobody lives at the ages that a short table lacks
    after = np.column_stack([Lx[:, :100], Lx[:, 100:].sum(axis=1)])
    before = np.column_stack([np.ones(len(Lx)), Lx[:, :99], Lx[:, 99:].sum(axis=1)])
    return {"status": np.zeros(len(Lx)), "survival": np.minimum(np.where(before == 0, 0.0, ratio(after, before)), 1.0)}


SURVIVAL_RATIOS = Routine.of(
    survival_ratios,
    inputs=(Input("Lx", ("table_age",), "years lived, in a table with l(0) = 1"),),
    settings={},
    outputs=(Output("survival", ("cohort_age",), CLOSED_FORM, "at most 1", finite=True, probability=True),),
    sizes={"cohort_age": 101},
)
