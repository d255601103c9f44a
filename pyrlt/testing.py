"""For users' own test suites."""

import importlib
from collections.abc import Callable
from typing import Any

from pyrlt.data.dataset import Data
from pyrlt.errors import InputError, suggest
from pyrlt.methods.catalogue import ROUTINES
from pyrlt.tables.api import Periods
from pyrlt.validating.api import Validation, validate

__all__ = ["assert_engines_agree", "python_twin"]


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


def python_twin(routine: str) -> Callable[..., dict[str, Any]]:
    """Returns the Python function that checks an R routine, as a reproducer calls it.

    Parameters
    ----------
    routine : str
        The routine's name. `pyrlt r-routines` describes the inputs and outputs of each.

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
    twin: Callable[..., dict[str, Any]] = getattr(importlib.import_module(ROUTINES[routine].module), routine)
    return twin
