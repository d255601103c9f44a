"""The deviations of mortality on each path: the model's own, and those of its parameters."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pyrlt.data.ages import TOP
from pyrlt.engines.runner import RefusedError
from pyrlt.methods.arrays import Array
from pyrlt.projection.context import Context
from pyrlt.projection.models import MODELS
from pyrlt.projection.models.forecast import Deviations, Forecast, central_rates
from pyrlt.projection.models.processes import DEATHS_STREAM
from pyrlt.projection.surface import Surface


class Refit(NamedTuple):
    gap: Array  # its central log m less the model's: 1 x sex x projected year x age
    deviations: Deviations | None


@dataclass
class Uncertainty:
    """A fitted model, and its refits to resampled deaths. Each is made when a path first needs it."""

    surface: Surface
    forecast: Forecast
    refits: dict[int, Refit] = field(default_factory=dict)

    def deviations(self, context: Context, numbers: range, generic: Array) -> Array:
        """Returns path x sex x year x age. `generic`, path x sex x year, serves a model with no processes."""
        horizon, count = generic.shape[-1], context.settings.mortality.bootstrap
        moved = np.repeat(generic[..., None], TOP, axis=-1)
        if count:
            for row, number in enumerate(numbers):
                gap, own = self._refit(context, number % count)
                around = own(context, range(number, number + 1), horizon)[0] if own else moved[row]
                moved[row] = around + gap[0, :, :horizon]
        elif self.forecast.deviations:
            moved = self.forecast.deviations(context, numbers, horizon)
        # Where the data stop, the older ages move with the last one that has a rate.
        last = np.flatnonzero(np.isfinite(self.forecast.log_m).reshape(-1, TOP).all(axis=0))[-1]
        return moved[..., np.minimum(np.arange(TOP), last)]

    def _refit(self, context: Context, number: int) -> Refit:
        if number not in self.refits:
            generator = np.random.RandomState([context.settings.paths.seed, number, DEATHS_STREAM])
            resampled = self.surface._replace(deaths=generator.poisson(self.surface.deaths).astype(float))
            try:
                refit = MODELS[context.settings.mortality.model](context.aside(), resampled)
            except RefusedError as error:
                message = f"In sample {number + 1} of the bootstrap: {error} Or set mortality.bootstrap = 0."
                raise RefusedError(message) from None
            gap = central_rates(context, refit) - central_rates(context, self.forecast)
            self.refits[number] = Refit(gap, refit.deviations)
        return self.refits[number]
