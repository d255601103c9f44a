"""A projected path corrected to its targets."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio
from pyrlt.methods.contract import Input, Output, Routine, Tolerance
from pyrlt.methods.terms import AHEAD

CORRECTED = Tolerance(1e-10, 1e-9)


def meet_targets(path: Array, target: Array, before: Array, after: Array, by: str) -> Arrays:
    """Moves a path as the one that it follows was moved, and then corrects it to its own targets.

    An outer hypothesis follows the central one, and a region the nation. The path first becomes path + after - before,
    or path after / before, where the ratio counts as 1 unless `before` is positive. Then a correction is added. It is
    0 in the base year, target - path in each year with a target, linear between those, and constant after the last.
    """
    moved = path + (after - before) if by == "difference" else path * np.nan_to_num(ratio(after, before), nan=1.0)
    return {"status": np.zeros(len(path)), "path": through_targets(moved, target)}


def through_targets(path: Array, target: Array) -> Array:
    corrected, ahead = path.copy(), np.arange(1, path.shape[1] + 1)
    for values, gaps in zip(corrected, target - path, strict=True):
        set_ = ~np.isnan(gaps)
        values += np.interp(ahead, np.append(0, ahead[set_]), np.append(0.0, gaps[set_]))
    return corrected


MEET_TARGETS = Routine.of(
    meet_targets,
    source="docs/projection-methods.md#hypotheses-and-targets",
    inputs=(
        Input("path", AHEAD, "the model's values"),
        Input("target", AHEAD, "missing in a year without one"),
        Input("before", AHEAD, "the path that it follows, without its correction; 0 if it follows none"),
        Input("after", AHEAD, "that path, with its correction; likewise"),
    ),
    settings={"by": 'how it follows: by the "difference" or by the "ratio"'},
    outputs=(Output("path", AHEAD, CORRECTED, "the corrected values", finite=True),),
)
