"""The Python engine, with a user's scripts in the place of some twins."""

import inspect
from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from pyrlt.engines.engine import Call, PythonEngine
from pyrlt.engines.outputs import Broken, held_to_contract
from pyrlt.engines.python_scripts import PythonScripts
from pyrlt.methods.arrays import Arrays


class PortedEngine(PythonEngine):
    def __init__(self, scripts: PythonScripts) -> None:
        self.scripts = scripts
        self.series_run: Counter[str] = Counter()  # by routine

    def compute(self, call: Call) -> Arrays:
        outputs = self._theirs(call) if call.routine.name in self.scripts.theirs else super().compute(call)
        self.series_run[call.routine.name] += len(call.series)
        return outputs

    def _theirs(self, call: Call) -> Arrays:
        name = call.routine.name
        broken, function = partial(self.scripts.broken, name), self.scripts.function(name)
        offered = {**{key: values.copy() for key, values in call.inputs.items()}, **call.settings}
        needed, takes_more = parameters_of(function)
        # An argument with a default keeps it, and one of the contract keeps its meaning.
        identities = {key: values.copy() for key, values in call.identities.items() if needed.get(key)}
        arguments = identities | {key: value for key, value in offered.items() if takes_more or key in needed}
        if unknown := [key for key in needed if needed[key] and key not in arguments]:
            there = ", ".join(offered | call.identities)
            raise broken(f"pyrlt has no argument '{unknown[0]}'. There are: {there}. Use one, or give yours a default.")
        with self.scripts.running(name):
            result = function(**arguments)
        if not isinstance(result, Mapping):
            raise broken(f"it must return a dict, but returned a {type(result).__name__}.")
        outputs = held_to_contract(call, as_numbers(result, [o.name for o in call.routine.results], broken), broken)
        return _with_usual_constraints(outputs) if name == "lee_carter" else outputs


def parameters_of(function: Any) -> tuple[dict[str, bool], bool]:
    """Returns whether a function needs each argument that it names, and whether it takes any others."""
    parameters = inspect.signature(function).parameters.values()
    named = {p.name: p.default is p.empty for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}
    return named, any(p.kind is p.VAR_KEYWORD for p in parameters)


def as_numbers(result: Any, names: list[str], broken: Broken) -> Arrays:
    """Returns those of the named outputs that a user's function gave."""
    outputs = {}
    for name in (name for name in names if result.get(name) is not None):
        try:
            outputs[name] = np.ma.filled(np.ma.asarray(result[name]).astype(float, casting="same_kind"), np.nan)
        except (TypeError, ValueError):
            raise broken(f"its output '{name}' must be an array of numbers.") from None
    return outputs


def _with_usual_constraints(fit: Arrays) -> Arrays:
    """Restates a Lee-Carter fit so that the bx add up to 1 and the kt to 0, as loader.R does for a script in R."""
    scale, level = np.nansum(fit["bx"], axis=1, keepdims=True), fit["kt"].mean(axis=1, keepdims=True)
    with np.errstate(invalid="ignore", divide="ignore"):  # in a series that it refused
        return fit | {"ax": fit["ax"] + fit["bx"] * level, "bx": fit["bx"] / scale, "kt": (fit["kt"] - level) * scale}
