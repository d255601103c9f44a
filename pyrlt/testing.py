"""For users' own test suites."""

import importlib
from collections.abc import Callable, Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

import numpy as np

from pyrlt.data.dataset import Data
from pyrlt.engines.engine import Call
from pyrlt.engines.identity import unidentified
from pyrlt.engines.own.functions import python_result
from pyrlt.engines.ported import PortedEngine, parameters_of
from pyrlt.engines.python_scripts import PythonScripts
from pyrlt.errors import InputError, suggest
from pyrlt.methods.catalogue import ROUTINES
from pyrlt.methods.own import OWN_METHODS, in_python
from pyrlt.notes import NoteLog
from pyrlt.options import PathLike
from pyrlt.tables.api import Periods
from pyrlt.validating.api import Validation, validate

__all__ = ["assert_engines_agree", "assert_same_as_r", "python_twin"]


def assert_engines_agree(data: Data, period: Periods = None, **options: Any) -> Validation:
    """Fails a test of your own unless R and Python agree, step by step and end to end.

    Parameters
    ----------
    data, period
        As for `life_tables`.
    **options
        Other arguments of `validate`, such as `r_dir` and `against`. An old file must be complete, unless
        `allow_partial` is given.

    Returns
    -------
    Validation
        The validation, which has passed.

    Raises
    ------
    AssertionError
        If it has not. The message gives the first divergence, or what was not compared.
    InputError, REngineError
        As for `life_tables`. A missing R is an error, and never a skip.

    Examples
    --------
    >>> from pyrlt.testing import assert_engines_agree
    >>> assert_engines_agree("data", region="X", sex="total").verdict
    'passed'
    """
    __tracebackhide__ = True
    if options.setdefault("engine", "both") != "both":
        raise ValueError("assert_engines_agree runs both engines. For one, assert pyrlt.validate(...).passed.")
    result = validate(data, period, **options)
    if not result.passed:
        raise AssertionError("\n".join(result.findings))
    return result


def python_twin(routine: str, py_dir: PathLike | None = None) -> Callable[..., dict[str, Any]]:
    """Returns the Python function that checks an R routine, as a reproducer calls it.

    Parameters
    ----------
    routine : str
        The routine's name. `pyrlt r-routines` describes the inputs and outputs of each.
    py_dir : path, optional
        A folder of your own Python scripts. The function is then yours, if it has one of that name, and also takes
        `sex`, `region`, `period` and `years`.

    Returns
    -------
    Callable
        It takes NumPy arrays with a row for each series, and the settings, and returns a dict of arrays.

    Raises
    ------
    InputError
        If there is no such routine.

    Examples
    --------
    >>> import numpy as np
    >>> from pyrlt.testing import python_twin
    >>> python_twin("life_table")(q=np.array([[0.5, 1.0]]), ax=np.array([[0.5, 0.5]]), radix=1.0)["ex"]
    array([[1. , 0.5]])
    """
    if routine not in ROUTINES:
        raise InputError(
            f"'{routine}' is not a routine.{suggest(routine, ROUTINES)} CHANGELOG.md lists those that went."
        )
    contract = ROUTINES[routine]
    twin: Callable[..., dict[str, Any]] = getattr(importlib.import_module(contract.module), routine)
    if py_dir is None:
        return twin
    engine = PortedEngine(PythonScripts(Path(py_dir), NoteLog()))

    def ported(**arguments: Any) -> dict[str, Any]:
        inputs = {each.name: arguments.pop(each.name) for each in contract.inputs}
        settings = {name: arguments.pop(name) for name in contract.settings}
        series = len(inputs[contract.inputs[0].name])
        return engine.compute(Call(contract, [""] * series, inputs, settings, unidentified(series) | arguments))

    return ported


def assert_same_as_r(
    function: Callable[..., Any],
    arguments: Mapping[str, Any],
    in_r: Mapping[str, Any] | None,
    settings: Mapping[str, Any] | None = None,
    tolerances: Mapping[str, tuple[float, float]] | None = None,
) -> None:
    """Fails a test unless the port of your own method gives what R gave. The test that a run writes calls this.

    Parameters
    ----------
    function : callable
        Your `own_graduation`, `own_closure` or `own_forecast`.
    arguments : mapping
        What pyrlt offers for one series. The function gets those that it names.
    in_r : mapping or None
        The outputs that R gave, by name; or None if R refused the series.
    settings : mapping, optional
        Your own settings.
    tolerances : mapping, optional
        The relative and the absolute tolerance of each output, in place of pyrlt's.

    Raises
    ------
    AssertionError
        If the two differ. The message gives the first age at which they do.

    Examples
    --------
    >>> import numpy as np
    >>> from pyrlt.testing import assert_same_as_r
    >>> def own_graduation(q):
    ...     return 0.9 * q
    >>> arguments = {"age": np.array([64, 65]), "q": np.array([0.01, 0.02])}
    >>> assert_same_as_r(own_graduation, arguments, {"q": [0.009, 0.019]})
    Traceback (most recent call last):
    AssertionError: q at age 65: R has 0.019, Python 0.018. 1 of 2 values differ.
    """
    __tracebackhide__ = True
    method, (named, _) = OWN_METHODS[function.__name__], parameters_of(function)
    given = {name: value for name, value in arguments.items() if name in named}
    given |= {in_python(name): value for name, value in (settings or {}).items()}
    result = python_result(method, function(**deepcopy(given)), AssertionError)
    if (result is None) != (in_r is None):
        raise AssertionError(f"{'Python' if result is None else 'R'} refused the series, and the other did not.")
    for output in method.routine.outputs if result is not None and in_r is not None else ():
        r, python = (np.atleast_1d(np.squeeze((side or {}).get(output.name, np.nan))) for side in (in_r, result))
        if r.shape != python.shape:
            raise AssertionError(f"{output.name} has the shape {r.shape} in R, and {python.shape} in Python.")
        differ = np.argwhere(~np.isclose(r, python, *(tolerances or {}).get(output.name, output.tolerance), True))
        for cell in map(tuple, differ[:1]):
            place = f" at age {arguments['age'][0] + cell[0]}" * bool(output.axes)
            raise AssertionError(
                f"{output.name}{place}: R has {r[cell]:.12g}, Python {python[cell]:.12g}. "
                f"{len(differ)} of {r.size} values differ."
            )
