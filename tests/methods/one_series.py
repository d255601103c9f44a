"""Calls a routine on a single series."""

import numpy as np

from pyrlt.methods.catalogue import ROUTINES


def run_one(engine, routine, **arguments):
    """Inputs and outputs have no series axis."""
    for entry in ROUTINES[routine].inputs:
        if entry.name in arguments:
            arguments[entry.name] = np.asarray(arguments[entry.name], dtype=float)[None]
    return {name: values[0] for name, values in engine.run(routine, ["one"], **arguments).items()}
