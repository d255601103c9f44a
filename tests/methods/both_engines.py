"""Calls a routine in both engines, under the tolerances of its contract."""

from pyrlt.engines.checked import CheckedEngine
from pyrlt.engines.comparison import Comparison
from pyrlt.methods.catalogue import ROUTINES
from pyrlt.notes import NoteLog


def run_both(r_engine, routine, **arguments):
    """Returns R's outputs, once Python's agree with them."""
    series = [str(row) for row in range(len(arguments[ROUTINES[routine].inputs[0].name]))]
    comparison = Comparison()
    result = CheckedEngine(r_engine, comparison, NoteLog()).run(routine, series, **arguments)
    assert comparison.passed, [str(mismatch.divergence) for mismatch in comparison.mismatches]
    return result
