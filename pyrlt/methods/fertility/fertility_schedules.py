"""Projected fertility schedules."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import Input, Output, Routine, Tolerance
from pyrlt.methods.fertility.quadratic_spline import schedule_shape
from pyrlt.methods.fertility.terms import MOTHER_AGES
from pyrlt.methods.terms import AHEAD

AGES = np.array(MOTHER_AGES, dtype=float)


@np.errstate(all="ignore")  # an explosive path overflows, and its years are marked impossible
def fertility_schedules(parameters: Array, change: Array, tfr: Array) -> Arrays:
    """Gives each year's fertility rates, by moving the base year's Schmertmann schedule by the forecast changes.

        f(x, h) = tfr exp(change in log R) phi(x, h) / sum over x of phi(x, 0)

    phi(x, h) is the schedule's shape at age x, after the changes of h years in alpha, P and log(H - P). So the base
    year has its observed total fertility. A year is impossible if P - alpha < 1, P is outside 15 to 45, H > 55, or its
    total fertility is outside 0.05 to 15.
    """
    alpha, peak, half, _ = parameters.T
    scale = tfr / schedule_shape(alpha, peak, half, AGES).sum(axis=1)
    moved_alpha, moved_peak = alpha[:, None] + change[..., 0], peak[:, None] + change[..., 1]
    moved_half = moved_peak + (half - peak)[:, None] * np.exp(change[..., 2])
    shape = schedule_shape(moved_alpha, moved_peak, moved_half, AGES)
    rates = np.maximum(shape, 0) * (scale[:, None] * np.exp(change[..., 3]))[..., None]
    total = rates.sum(axis=2)
    possible = (moved_peak - moved_alpha >= 1) & (moved_peak >= 15) & (moved_peak <= 45) & (moved_half <= 55)
    possible &= (total >= 0.05) & (total <= 15)
    return {
        "status": np.zeros(len(tfr)),
        "rates": np.where(possible[..., None], rates, np.nan),
        "tfr": np.where(possible, total, np.nan),
    }


FERTILITY_SCHEDULES = Routine.of(
    fertility_schedules,
    source="Schmertmann (2003); docs/projection-methods.md#the-var",
    inputs=(
        Input("parameters", ("parameter",), "alpha, P, H, R of the base year"),
        Input("change", (*AHEAD, "variable"), "change in alpha, P, log(H-P) and log R since then"),
        Input("tfr", (), "the base year's observed total fertility"),
    ),
    settings={},
    outputs=(
        Output("rates", (*AHEAD, "mother_age"), Tolerance(1e-9, 1e-12), "missing in an impossible year"),
        Output("tfr", AHEAD, Tolerance(1e-9, 1e-12), "their sum; missing likewise"),
    ),
    sizes={"mother_age": len(MOTHER_AGES)},
)
