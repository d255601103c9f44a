"""Names for the cells of an output, for messages and reports."""

from collections.abc import Sequence
from typing import SupportsInt

from pyrlt.engines.contract.life_tables import ABRIDGED_AGES, BRASS_TERMS, LGM_ORDERS, LGM_TERMS

AXES = {
    "age": "0 to 99, so age x is in column x + 1",
    "table_age": "0 to omega, so age x is in column x + 1",
    "age_group": "0, 1-4, 5-9 ... 95-99, 100+",
    "year": "the calendar years, rising",
    "cohort": "one fewer than the years",
    "r_s": "r, then s",
    "model": "the candidate models",
    "term": "the coefficients",
}
AGE_AXES = ("age", "table_age", "age_group")
_NAMES = {
    ("graduate_lgm", "model"): [f"LGM({r},{s})" for r, s in LGM_ORDERS],
    ("graduate_lgm", "term"): LGM_TERMS,
    ("graduate_brass", "term"): BRASS_TERMS,
}


def age_of(axis: str, index: int) -> int:
    return ABRIDGED_AGES[index] if axis == "age_group" else index


def cell_label(routine: str, axes: Sequence[str], cell: Sequence[SupportsInt]) -> str:
    parts = []
    for axis, index in zip(axes, map(int, cell), strict=True):
        if axis in AGE_AXES:
            parts.append(f"age {age_of(axis, index)}")
        else:
            parts.append(_NAMES[routine, axis][index] if (routine, axis) in _NAMES else f"{axis} {index + 1}")
    return ", ".join(parts)
