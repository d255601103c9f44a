"""For users' own test suites."""

from typing import Any

from pyrlt.data.dataset import Data
from pyrlt.tables.api import Periods
from pyrlt.validating.api import Validation, validate

__all__ = ["assert_engines_agree"]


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
