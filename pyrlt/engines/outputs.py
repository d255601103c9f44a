"""Holds what a script returns for a batch to its routine's contract."""

from collections.abc import Callable

import numpy as np

from pyrlt.engines.engine import Call
from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import Output

OMEGAS = range(100, 151)
Broken = Callable[[str], Exception]  # makes the error for a problem


def held_to_contract(call: Call, given: Arrays, broken: Broken) -> Arrays:
    """Returns the outputs in their shapes. Only a diagnostic one may be absent."""
    outputs = {}
    for output in call.routine.results:
        if output.name in given:
            outputs[output.name] = _shaped(call, output, given[output.name], broken)
        elif not output.diagnostic:
            raise broken(f"its output '{output.name}' is missing ({output.meaning}).")
    if not np.isfinite(outputs["status"]).all():
        raise broken("its output 'status' has missing values. Give 0 for each series that was done.")
    return outputs


def _shaped(call: Call, output: Output, value: Array, broken: Broken) -> Array:
    sizes = call.sizes
    expected = (len(call.series), *(sizes.get(axis) for axis in output.axes))
    given = value.shape
    # R drops or adds a dimension of length one at the slightest occasion.
    if expected[0] == 1 and value.ndim == len(expected) - 1:
        value = value[None]
    elif len(expected) == 1 and value.shape[1:] == (1,):
        value = value[:, 0]
    if value.ndim == len(expected) and all(
        size == fixed if fixed is not None else size - 1 in OMEGAS
        for size, fixed in zip(value.shape, expected, strict=True)
    ):
        return value
    needed = " x ".join(str(size or "(omega + 1)") for size in expected)
    raise broken(
        f"its output '{output.name}' has the wrong shape: {' x '.join(map(str, given)) or 'one number'}, "
        f"where {needed} ({' x '.join(('series', *output.axes))}) is needed."
    )
