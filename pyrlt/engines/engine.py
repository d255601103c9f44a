"""What a pipeline sees of an engine: it sends a Call and gets arrays back."""

import importlib
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from pyrlt.engines.cores import one_blas_thread
from pyrlt.engines.identity import Identities, unidentified
from pyrlt.errors import InputError, REngineError
from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.catalogue import ROUTINES
from pyrlt.methods.contract import UNUSABLE, Routine, Setting
from pyrlt.methods.own import OWN_METHODS

Progress = Callable[[str, int, int], None]  # a routine, the series done, and their number


@dataclass(frozen=True)
class Call:
    """One batch for one routine. `series` serves messages only, and `identities` only a user's routine."""

    routine: Routine
    series: Sequence[str]
    inputs: Arrays
    settings: Mapping[str, Setting]
    identities: Identities = field(default_factory=dict)

    def part(self, rows: slice) -> "Call":
        inputs, identities = ({name: v[rows] for name, v in each.items()} for each in (self.inputs, self.identities))
        return replace(self, series=self.series[rows], inputs=inputs, identities=identities)

    @property
    def sizes(self) -> dict[str, int]:
        """The length of every axis that the contract fixes for this call."""
        sizes = {
            axis: int(self.settings[size] if isinstance(size, str) else size)
            for axis, size in self.routine.sizes.items()
        }
        for entry in self.routine.inputs:
            sizes.update(zip(entry.axes, self.inputs[entry.name].shape[1:], strict=True))
        return sizes


class Engine(ABC):
    progress: Progress | None = None
    seconds: tuple[float, ...] = (0.0,)  # the processor time of the last batch, in each process that worked on it

    @abstractmethod
    def compute(self, call: Call) -> Arrays:
        """The outputs of one batch. A diagnostic output may be absent."""

    def contract(self, name: str) -> Routine:
        """Returns a routine, with the size of batch that suits this engine."""
        if method := OWN_METHODS.get(name):
            raise InputError(
                f"Your own {method.kind} needs its code: a folder with {name}.R as --r-dir, one with {name}.py as "
                f"--py-dir, or both. `pyrlt skeleton {method.kind}` writes them."
            )
        return ROUTINES[name]

    def unchecked(self, routines: Collection[str] = ()) -> "Engine":
        """Returns the engine for work of which the cross-check has seen enough: Python alone, if both run.

        Python cannot stand in for R once they have differed on one of the `routines` that the work calls.
        """
        return self

    @contextmanager
    def quiet(self) -> Iterator["Engine"]:
        """Gives the engine with its progress hidden, for a caller that shows its own."""
        progress, self.progress = self.progress, None
        try:
            yield self
        finally:
            self.progress = progress

    def compute_each(self, calls: Sequence[Call]) -> Iterator[Arrays]:
        """The outputs of batches that do not depend on each other, in their order."""
        return map(self.compute, calls)

    def run(
        self, name: str, series: Sequence[str], identities: Identities | None = None, /, **arguments: ArrayLike
    ) -> Arrays:
        """Runs a routine over any number of series. Absent diagnostic outputs come back as missing values."""
        routine = self.contract(name)
        inputs = {each.name: np.atleast_1d(np.asarray(arguments.pop(each.name), float)) for each in routine.inputs}
        arguments = {**routine.defaults, **arguments}
        if set(arguments) != set(routine.settings):
            raise TypeError(f"{name} takes the settings {sorted(routine.settings)}, not {sorted(arguments)}")
        settings = {key: v if isinstance(v, str) else float(np.asarray(v)) for key, v in arguments.items()}
        call = Call(routine, series, inputs, settings, identities or unidentified(len(series)))

        spans = [slice(start, start + routine.batch) for start in range(0, len(series), routine.batch)]
        batches = [call.part(rows) for rows in spans]
        computed = self.compute_each(batches)
        joined: Arrays = {}
        for rows, batch in zip(spans, batches, strict=True):
            if self.progress:
                self.progress(name, rows.start, len(series))
            outputs = _with_absent_outputs(batch, _refusing_unusable(batch, next(computed)))
            outputs = {output.name: outputs[output.name] for output in routine.results}
            if len(batches) == 1:
                joined = _unshared(outputs)
            else:
                joined = joined or {key: np.empty((len(series), *each.shape[1:])) for key, each in outputs.items()}
                _fill(joined, rows, outputs)
        if self.progress:
            self.progress(name, len(series), len(series))
        return joined


class PythonEngine(Engine):
    def contract(self, name: str) -> Routine:
        routine = super().contract(name)
        return routine if routine.python_batch is None else replace(routine, batch=routine.python_batch)

    def compute(self, call: Call) -> Arrays:
        module = importlib.import_module(call.routine.module)
        inputs = {name: _laid_out(values) for name, values in call.inputs.items()}
        with one_blas_thread if call.routine.linear_algebra else nullcontext():
            began = time.thread_time()
            outputs: Arrays = getattr(module, call.routine.name)(**inputs, **call.settings)
            self.seconds = (time.thread_time() - began,)
        return outputs


def _laid_out(values: Array) -> Array:
    """Puts an input in rows, as the order of a sum follows the layout, which a journey between processes can change.

    An input that is left out is a single 0 or missing value, repeated. No order matters to it, so it is not copied.
    """
    repeated = values.size > 1 and not any(values.strides)
    left_out = repeated and (values.flat[0] == 0 or np.isnan(values.flat[0]))
    return values if left_out else np.ascontiguousarray(values)


def _refusing_unusable(call: Call, outputs: Arrays) -> Arrays:
    """No missing or impossible value goes on to the next routine, whichever engine or script gave it."""
    status = outputs["status"]
    for output in call.routine.outputs:
        if output.name in outputs and (output.finite or output.probability):
            values = outputs[output.name].reshape(len(status), -1)
            bad = ~np.isfinite(values).all(axis=1) if output.finite else np.zeros(len(status), dtype=bool)
            if output.probability:
                bad |= ((values < 0) | (values > 1)).any(axis=1)
            status = np.where((status == 0) & bad, UNUSABLE, status)
    return outputs | {"status": status}


def _with_absent_outputs(call: Call, outputs: Arrays) -> Arrays:
    sizes = call.sizes
    absent = (output for output in call.routine.outputs if output.name not in outputs)
    return outputs | {o.name: np.full((len(call.series), *(sizes.get(a, 0) for a in o.axes)), np.nan) for o in absent}


def _unshared(outputs: Arrays) -> Arrays:
    """Returns outputs that the caller may change. Only one that is a view, or is another output too, is copied."""
    own: Arrays = {}
    for name, values in outputs.items():
        repeated = any(values is other for other in own.values())
        own[name] = values.copy() if repeated else np.require(values, float, ["C_CONTIGUOUS", "OWNDATA", "WRITEABLE"])
    return own


def _fill(joined: Arrays, rows: slice, outputs: Arrays) -> None:
    for name, values in joined.items():
        if outputs[name].shape != values[rows].shape:
            raise REngineError("A routine gave another number of ages from one batch to the next. Make it the same.")
        values[rows] = outputs[name]
