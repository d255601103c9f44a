"""A user's function for one series, in either language, and how a batch goes through it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from copy import deepcopy
from typing import Any

import numpy as np

from pyrlt.engines.engine import Call
from pyrlt.engines.outputs import Broken
from pyrlt.engines.ported import PortedEngine, as_numbers, parameters_of
from pyrlt.engines.r.engine import REngine
from pyrlt.errors import InputError, REngineError, ScriptError, suggest
from pyrlt.methods.arrays import Arrays
from pyrlt.methods.own import DECLINED, IDENTITIES, IMPOSSIBLE, NO_DATA, OWN_METHODS, OneSeries, OwnMethod, in_python


def one_series(call: Call, row: int) -> tuple[OneSeries, dict[str, Any]]:
    """Returns a series of a batch, and everything that a function can have of it, but for the user's settings."""
    inputs = {name: values[row] for name, values in call.inputs.items()}
    series = OWN_METHODS[call.routine.name].of_series(inputs, call.settings)
    numbers = {name: values if values.ndim else values.item() for name, values in series.arguments.items()}
    return series, numbers | {name: call.identities[name][row] for name in IDENTITIES}


def python_result(method: OwnMethod, result: Any, broken: Broken) -> Arrays | None:
    """Returns the outputs of a Python function, which may give its first output alone, or None for no result."""
    names = [output.name for output in method.routine.outputs]
    if result is None:
        return None
    is_named = isinstance(result, Mapping) or names[0] in getattr(result, "columns", ())
    for name in (name for name in (result if isinstance(result, Mapping) else ()) if name not in names):
        raise broken(f"it returned '{name}', and its outputs are {', '.join(names)}. Rename it, or leave it out.")
    return as_numbers(result if is_named else {names[0]: result}, names, broken)


class OwnFunction(ABC):
    language: str

    def __init__(self, method: OwnMethod, settings: Mapping[str, Any]) -> None:
        self.method, self.name, self.settings = method, method.routine.name, settings

    @abstractmethod
    def parameters(self) -> tuple[dict[str, bool], bool]:
        """Returns whether it needs each argument that it names, and whether it takes any others."""

    @abstractmethod
    def __call__(self, arguments: Mapping[str, Any]) -> Arrays | None:
        """Returns its outputs, or None if it declines the series."""

    @abstractmethod
    def broken(self, problem: str) -> Exception: ...

    def spelt(self, setting: str) -> str:
        return setting

    def compute(self, call: Call) -> Arrays:
        """Calls it for each series of a batch. The outputs are missing where it gives none."""
        named, settings = self._bound()
        sizes = call.sizes | {"table_age": int(call.settings.get("omega", 0)) + 1}
        shapes = {each.name: (len(call.series), *map(sizes.__getitem__, each.axes)) for each in call.routine.outputs}
        outputs, status = {name: np.full(shape, np.nan) for name, shape in shapes.items()}, np.zeros(len(call.series))
        for row, label in enumerate(call.series):
            series, offered = one_series(call, row)
            if not len(offered["age"]):
                status[row] = NO_DATA
                continue
            try:
                result = self({name: offered[name] for name in offered if name in named} | settings)
                if result is not None:
                    self._place(result, {name: values[row : row + 1] for name, values in outputs.items()}, series.ages)
            except (REngineError, ScriptError) as error:
                error.args = (f"{str(error).rstrip('.')}. The series was {label}.",)
                raise
            main = outputs[call.routine.outputs[0].name][row]
            if result is None:
                status[row] = DECLINED
            elif (impossible := np.argwhere(~series.allowed(main[series.ages]))).size:
                status[row] = IMPOSSIBLE + offered["age"][0] + impossible[0, 0]
            if "q" in call.inputs:  # the ages before the first that has data stay as the pipeline marks them
                main[: series.ages.start] = call.inputs["q"][row, : series.ages.start]
        return outputs | {"status": status}

    def _bound(self) -> tuple[dict[str, bool], dict[str, Any]]:
        """Returns the arguments that it names, and the user's settings as it spells them. Each must have its match."""
        (named, takes_more), section = self.parameters(), f"own.{self.method.kind}"
        settings, there = self.settings, [*self.method.arguments, *IDENTITIES]
        for key in (key for key in settings if not takes_more and self.spelt(key) not in named):
            raise InputError(
                f"{section}.{key} is no argument of your {self.name} in {self.language}."
                f"{suggest(key, set(named) - set(there))} Add {self.spelt(key)} to its arguments, or leave it out."
            )
        spelt = {self.spelt(key): value for key, value in settings.items()}
        for key in (key for key, needed in named.items() if needed and key not in (*there, *spelt)):
            raise InputError(
                f"Your {self.name} in {self.language} needs the argument '{key}', which pyrlt does not have. There "
                f"are {', '.join(there)}. If it is a setting, give it with --set {section}.{key.rstrip('_')}=VALUE."
            )
        return named, spelt

    def _place(self, result: Arrays, rows: Arrays, ages: slice) -> None:
        for output in self.method.routine.outputs:
            if output.name not in result:
                if output.diagnostic:
                    continue
                raise self.broken(f"its output '{output.name}' is missing ({output.meaning}).")
            cells, value = rows[output.name][0, ages] if output.axes else rows[output.name], result[output.name]
            if value.squeeze().shape != cells.squeeze().shape:
                given, needed = (" x ".join(map(str, np.atleast_1d(each).shape)) for each in (value, cells))
                raise self.broken(f"its '{output.name}' has {given} values, and needs {needed}: {output.meaning}.")
            cells[...] = value.reshape(cells.shape)


class InR(OwnFunction):
    language = "R"

    def __init__(self, method: OwnMethod, settings: Mapping[str, Any], r: REngine) -> None:
        super().__init__(method, settings)
        self._r = r

    def parameters(self) -> tuple[dict[str, bool], bool]:
        named = self._r.parameters(self.name)
        return named, named.pop("...", None) is not None

    def __call__(self, arguments: Mapping[str, Any]) -> Arrays | None:
        return self._r.call_own(self.method.routine, arguments)

    def broken(self, problem: str) -> Exception:
        return self._r.broken(self.name, problem)


class InPython(OwnFunction):
    language = "Python"

    def __init__(self, method: OwnMethod, settings: Mapping[str, Any], python: PortedEngine) -> None:
        super().__init__(method, settings)
        self._python, self._scripts = python, python.scripts
        self._function: Callable[..., Any] = python.scripts.function(self.name)

    def parameters(self) -> tuple[dict[str, bool], bool]:
        return parameters_of(self._function)

    def __call__(self, arguments: Mapping[str, Any]) -> Arrays | None:
        copies = deepcopy(arguments)  # which it may change in place
        with self._scripts.running(self.name):
            result = self._function(**copies)
        self._python.series_run[self.name] += 1
        return python_result(self.method, result, self.broken)

    def broken(self, problem: str) -> Exception:
        return self._scripts.broken(self.name, problem)

    def spelt(self, setting: str) -> str:
        return in_python(setting)
