"""The correction of one path, carried over to another."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio
from pyrlt.methods.contract import Input, Routine
from pyrlt.methods.population.correct_path import CORRECT_PATH
from pyrlt.methods.terms import AHEAD


def carry_correction(path: Array, before: Array, after: Array, by: str) -> Arrays:
    """Moves a path as another was moved: an outer hypothesis with the central one, or a region with the nation.

    Moves `path` as `before` was moved to `after`: by their difference, or by their ratio.
    """
    moved = path + (after - before) if by == "difference" else path * np.nan_to_num(ratio(after, before), nan=1.0)
    return {"status": np.zeros(len(path)), "path": moved}


CARRY_CORRECTION = Routine.of(
    carry_correction,
    inputs=(
        Input("path", AHEAD, "the values to move"),
        Input("before", AHEAD, "the leading path, without its correction"),
        Input("after", AHEAD, "the leading path, with it"),
    ),
    settings={"by": '"difference", or "ratio" (1 where before is not positive)'},
    outputs=CORRECT_PATH.outputs,
)
