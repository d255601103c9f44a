"""A path corrected to its targets."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import Input, Output, Routine, Tolerance
from pyrlt.methods.terms import AHEAD


def correct_path(path: Array, target: Array) -> Arrays:
    """Adds a correction that is 0 in the base year, meets each target, is linear between, and stays after the last.

    Adds a correction that meets each target, is linear between them, and stays after the last.
    """
    corrected, ahead = path.copy(), np.arange(1, path.shape[1] + 1)
    for values, gaps in zip(corrected, target - path, strict=True):
        set_ = ~np.isnan(gaps)
        values += np.interp(ahead, np.append(0, ahead[set_]), np.append(0.0, gaps[set_]))
    return {"status": np.zeros(len(path)), "path": corrected}


CORRECT_PATH = Routine.of(
    correct_path,
    inputs=(Input("path", AHEAD, "the model's values"), Input("target", AHEAD, "missing in a year without one")),
    settings={},
    outputs=(Output("path", AHEAD, Tolerance(1e-10, 1e-9), "the corrected values", finite=True),),
)
