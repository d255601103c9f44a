"""What a mortality model gives. The targets, the regions, the closure and the tables use nothing else of it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyrlt.data.ages import TOP
from pyrlt.engines.identity import of_regions, of_sexes
from pyrlt.methods.arrays import Array
from pyrlt.projection.context import Arguments, Context, Frames
from pyrlt.projection.scope import CENTRAL, DIRECTIONS, HYPOTHESES

# For some paths' numbers and so many projected years, the deviations of log m as path x sex x year x age.
Deviations = Callable[[Context, range, int], Array]


class Forecast(NamedTuple):
    """The nation's mortality at ages 0 to 99, before targets and closure: log m is `log_m` + `direction` x `shift`.

    A model with one index may give its jump-off as `log_m` and its index as `shift`. Any other gives every year's rates
    in `log_m`, and a `shift` of 0. Targets change only the shift. An axis of length 1 stands for all its labels.
    """

    log_m: Array  # hypothesis x region x sex x projected year x age, for one region; missing where the data stop
    direction: Array  # sex x age, adding up to about 1; a positive shift raises mortality
    shift: Array  # hypothesis x region x sex x projected year
    fitted_q: Array  # sex x observed year x age, to which regions are related; missing outside the fitted ages
    frames: Frames  # the model's own files, by name
    advice: str = "change that target"  # ends the error for an e0 that no shift gives
    deviations: Deviations | None = None  # from the model's own processes; without them, paths move all ages alike


def central_rates(context: Context, forecast: Forecast) -> Array:
    """Returns the central log m, as 1 x sex x projected year x age."""
    scope = context.scope
    shape = (len(HYPOTHESES), 1, len(scope.sexes), len(scope.years))
    return context.run.require_by_position(
        "shifted_rates",
        (of_regions([scope.nation]), of_sexes(scope.sexes)),
        log_m=np.broadcast_to(forecast.log_m, (*shape, TOP))[CENTRAL],
        direction=forecast.direction,
        shift=np.broadcast_to(forecast.shift, shape)[CENTRAL],
    )["log_m"]


def outer_shifts(context: Context, sd: Array) -> Array:
    """Returns hypothesis x 1 x sex x year. A shift of TOP moves every log m by 1, and a pessimist's is positive."""
    axes = (HYPOTHESES, of_regions([context.scope.nation]), of_sexes(context.scope.sexes))
    outer: Arguments = {
        "direction": -TOP * np.array(DIRECTIONS)[:, None, None],
        "level": context.settings.mortality.coverage,
    }
    return context.run.require_by_position("hypothesis_shifts", axes, sd=sd, **outer)["shift"]
