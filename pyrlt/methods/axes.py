"""The axes of the routines' arrays: what they mean, and the dimensions and labels that they have in a pipeline."""

from collections.abc import Sequence
from typing import SupportsInt

from pyrlt.methods.fertility.terms import MOTHER_AGES, SCHEDULE_PARAMETERS, VAR_VARIABLES
from pyrlt.methods.graduation.terms import BRASS_TERMS, HELIGMAN_POLLARD_TERMS, LGM_ORDERS, LGM_TERMS
from pyrlt.methods.mortality.terms import REGIONAL_TERMS
from pyrlt.methods.tables.terms import ABRIDGED_AGES

AXES = {
    "age": "0 to 99, or to a projection's last fitted age, so age x is in column x + 1",
    "table_age": "0 to omega, so age x is in column x + 1",
    "band": "0-44, 45-84, 85-99",
    "age_group": "0, 1-4, 5-9 ... 95-99, 100+",
    "five_year_group": "0-4, 5-9 ... with the last one open",
    "year": "the calendar years, rising",
    "cohort": "one fewer than the years",
    "fitted_age": "the ages that are fitted, rising",
    "period_term": "one for each b(x) k(t)",
    "birth_year": "from that of the oldest age in the first year; years + ages - 1 of them",
    "birth_ahead": "the cohorts after the last with weight; three more than the years ahead",
    "r_s": "r, then s",
    "model": "the candidate models",
    "term": "the coefficients",
    "point": "equally spaced",
    "year_ahead": "the years ahead, from 1",
    "mother_age": "single ages; 14 to 50 unless your own rates have more",
    "cohort_age": "0 to the last age, usually 100+, so age x is in column x + 1",
    "sex": "male, then female",
    "region": "the regions",
    "origin": "the regions; or one, for a pool of all their leavers",
    "layer": "sets of groups that do not overlap",
    "cell": "anything",
    "parameter": "alpha, P, H, R",
    "variable": "alpha, P, log(H-P), log R",
    "cause": "the same variables, as regressors",
    "lag": "1 to 3",
    "root": "the largest first",
    "flow": "immigration, then emigration",
    "indicator": "e0, then e65",
    "knot": "the knots",
    "draw": "h = 0, 1 ... horizon",
    "event": "one for each draw",
    "path": "the simulated paths",
    "step": "every fifth year ahead",
    "case": "the figures compared",
    "limit": "the kinds of limits",
    "quantile": "one for each probability",
    "life": "the lives that are followed, one for each projected year",
    "duration": "the years since a life was first followed, from 0",
    "interest": "one for each rate of interest",
    "sex_or_both": "male, female, then both",
    "history_year": "from five years before the period to its last",
    "group_year": "eleven consecutive years, which end with the period",
    "young_age": "0 to 4",
    "target": "immigration, emigration, net migration",
    "run": "the first, then the second",
    "area": "the region; and then the nation, if the region's arrivals are known",
    "part": "base, fertility, mortality, migration, and then additions if a run has any",
}
AGE_AXES = ("age", "table_age", "age_group", "five_year_group", "cohort_age", "mother_age")
_DIMENSIONS = dict.fromkeys((*AGE_AXES, "fitted_age"), "age") | {"year_ahead": "year", "sex_or_both": "sex"}
_NAMES = {
    ("graduate_lgm", "model"): [f"LGM({r},{s})" for r, s in LGM_ORDERS],
    ("graduate_lgm", "term"): LGM_TERMS,
    ("graduate_brass", "term"): BRASS_TERMS,
    ("graduate_heligman_pollard", "term"): HELIGMAN_POLLARD_TERMS,
    ("relate_mortality", "term"): REGIONAL_TERMS,
}
_NAMES_IN_ANY_ROUTINE = {
    "sex": ("male", "female"),
    "sex_or_both": ("male", "female", "total"),
    "indicator": ("e0", "e65"),
    "flow": ("immigration", "emigration"),
    "parameter": SCHEDULE_PARAMETERS,
    "variable": VAR_VARIABLES,
    "cause": VAR_VARIABLES,
}


def dimensions(axes: Sequence[str]) -> tuple[str, ...]:
    """Names the dimensions of a labelled array with these axes. All ages are "age", and all years "year"."""
    names = tuple(_DIMENSIONS.get(axis, axis) for axis in axes)
    return names if len(set(names)) == len(names) else tuple(axes)


def fixed_labels(routine: str, axis: str) -> Sequence[str] | None:
    """Returns the labels of an axis that has the same ones in every call."""
    return _NAMES.get((routine, axis), _NAMES_IN_ANY_ROUTINE.get(axis))


def age_of(axis: str, index: int) -> int:
    """Gives the age at a position on an axis of ages, or the first age of the group there."""
    if axis == "five_year_group":
        return 5 * index
    return ABRIDGED_AGES[index] if axis == "age_group" else index + MOTHER_AGES.start * (axis == "mother_age")


def cell_label(routine: str, axes: Sequence[str], cell: Sequence[SupportsInt], shape: Sequence[int] = ()) -> str:
    parts = []
    for axis, index in zip(axes, map(int, cell), strict=True):
        if axis in AGE_AXES:
            parts.append(f"age {age_of(axis, index)}")
        elif axis == "indicator" and shape and shape[axes.index(axis)] == 1:  # data that begin late have no e0
            parts.append("e65")
        elif names := fixed_labels(routine, axis):
            parts.append(names[index])
        else:
            parts.append(f"{axis.replace('_', ' ')} {index + 1}")
    return ", ".join(parts)
