"""The checked engine: both engines on the same inputs, at the same time."""

from collections.abc import Collection

from pyrlt.engines.comparison import Comparison
from pyrlt.engines.cores import blas_libraries
from pyrlt.engines.engine import Call, Engine, PythonEngine
from pyrlt.engines.r.engine import REngine
from pyrlt.languages import Message
from pyrlt.methods.arrays import Arrays
from pyrlt.notes import NoteLog


class CheckedEngine(Engine):
    """Returns R's outputs, and records in `comparison` how Python's differ."""

    def __init__(self, r: REngine, comparison: Comparison, note_log: NoteLog, python: Engine | None = None) -> None:
        self.comparison = comparison
        self._r = r
        self._python = python or PythonEngine()
        self._note_log = note_log

    def compute(self, call: Call) -> Arrays:
        blas_libraries()  # the first time, they load while R starts
        self._r.submit(call)
        python = self._python.compute(call)
        r = self._r.collect(call)
        self.compare(call, r, python)
        return r

    def unchecked(self, routines: Collection[str] = ()) -> Engine:
        differed = any(mismatch.call.routine.name in routines for mismatch in self.comparison.mismatches)
        return self if differed else self._python

    @property
    def seconds(self) -> tuple[float, ...]:  # type: ignore[override]
        return (*self._r.seconds, *self._python.seconds)

    def compare(self, call: Call, r: Arrays, python: Arrays) -> None:
        for series in self.comparison.add_call(call, r, python):
            self._note_log.add("info", Message("candidates-differ", routine=call.routine.name), series, 1)
