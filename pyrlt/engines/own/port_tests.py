"""The pytest files that a port to Python must pass: real inputs of a user's R function, with what it gave."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pyrlt.engines.engine import Call
from pyrlt.engines.own.functions import one_series
from pyrlt.methods.arrays import Arrays
from pyrlt.methods.contract import Tolerance
from pyrlt.methods.own import NO_DATA, OWN_METHODS

OF_A_BATCH, MOST_CASES = 12, 48


class PortTests:
    """Some series of each batch, so that the cases cover large regions and small ones."""

    def __init__(self) -> None:
        self._cases: dict[str, dict[str, dict[str, Any]]] = {}  # by routine and series

    def add(self, call: Call, settings: Mapping[str, Any], outputs: Arrays, rows: Sequence[int]) -> None:
        cases = self._cases.setdefault(call.routine.name, {})
        called = [row for row in rows if outputs["status"][row] != NO_DATA]
        refused = [row for row in called if outputs["status"][row]]
        spread = [called[len(called) * at // OF_A_BATCH] for at in range(OF_A_BATCH) if called]
        for row in (*refused[:1], *spread):
            if len(cases) < MOST_CASES:
                series, offered = one_series(call, row)
                given = {o.name: outputs[o.name][row][series.ages if o.axes else ()] for o in call.routine.outputs}
                expected = {name: values for name, values in given.items() if not np.isnan(values).all()}
                case = {"arguments": offered, "settings": settings, "in_r": expected or None}
                cases.setdefault(call.series[row], case)

    def files(self, overrides: Mapping[tuple[str, str], Tolerance]) -> dict[str, str]:
        """Returns the text of each file, by its name. `overrides` are the tolerances that the user has set."""
        return {f"test_{name}.py": _text(name, cases, overrides) for name, cases in self._cases.items()}


def _text(name: str, cases: Mapping[str, Any], overrides: Mapping[tuple[str, str], Tolerance]) -> str:
    outputs = OWN_METHODS[name].routine.outputs
    tolerances = {each.name: tuple(overrides.get((name, each.name), each.tolerance)) for each in outputs}
    return f'''\
"""Holds {name}.py to what {name}.R gave in a run of pyrlt.

Copy this file into the folder of {name}.py, and run pytest on it there.
The inputs are real, so check that you may share them.
"""

from math import inf, nan  # noqa: F401

import pytest
from numpy import array

from pyrlt.testing import assert_same_as_r
from {name} import {name}

TOLERANCES = {tolerances!r}  # relative, and absolute
CASES = {_literal(cases)}


@pytest.mark.parametrize("series", CASES)
def test_the_port_gives_what_r_gave(series):
    assert_same_as_r({name}, **CASES[series], tolerances=TOLERANCES)
'''


def _literal(value: Any) -> str:
    """Spells a value in Python, with every digit of its numbers."""
    if isinstance(value, Mapping) and value:
        lines = "".join(f"{key!r}: {_literal(each)},\n" for key, each in value.items())
        return "{\n" + textwrap.indent(lines, "    ") + "}"
    if isinstance(value, np.ndarray):
        return f"array({value.tolist()!r})"
    return repr(value.item() if isinstance(value, np.generic) else value)
