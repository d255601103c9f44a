"""The schedule of omega and the search for a target e0, against values worked out by hand."""

from fractions import Fraction

import numpy as np
import pytest
import xarray as xr

from pyrlt.projection.closing import omega_of
from pyrlt.projection.expectancy_targets import secant


@pytest.mark.parametrize(("first", "last"), [(115, 125), (105, 130), (110, 110), (125, 115)])
def test_omega_rises_evenly_from_the_3rd_year_to_the_62nd(first, last):
    rising = [int(first + Fraction(last - first, 59) * year) for year in range(60)]
    assert omega_of(xr.DataArray(range(1, 70)), first, last).values.tolist() == [first] * 2 + rising + [last] * 7


@pytest.mark.parametrize("unit", [1, 0.5])
@pytest.mark.parametrize(
    ("slope", "target", "steps"),
    [
        (-0.1, 82, [-20]),
        (-0.1, 79.5, [5]),
        (-0.1, 90, [-50, -100]),
        (-0.1, 70, [50, 100]),
        (-0.1, 80 + 1e-12, []),
        (0, 82, []),
    ],
    ids=["beyond", "between", "far above", "far below", "met", "level"],
)
def test_the_steps_of_the_secant_method(slope, target, steps, unit):
    trials = []

    def gap(shift):
        trials.append((shift.item() - 3) / unit)
        return 80 + slope * (shift - 3) / unit - target

    shift, left = secant(gap, np.array([3.0]), unit)
    assert trials == pytest.approx([10, 0, *steps])
    assert (shift - 3) / unit == pytest.approx(trials[-1]) and left == pytest.approx(0 if slope else -2, abs=1e-11)
