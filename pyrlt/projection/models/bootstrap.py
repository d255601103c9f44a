"""The deviations of mortality on each path: the model's own, and those of its parameters."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import xarray as xr

from pyrlt.data.ages import TOP
from pyrlt.engines.runner import RefusedError
from pyrlt.projection.context import Context
from pyrlt.projection.models import MODELS
from pyrlt.projection.models.forecast import Deviations, Forecast, of_nation
from pyrlt.projection.models.processes import DEATHS_STREAM


class Refit(NamedTuple):
    gap: xr.DataArray  # its central log m less the model's
    deviations: Deviations | None


@dataclass
class Uncertainty:
    """A fitted model, and its refits to resampled deaths. Each is made when a path first needs it."""

    nation: xr.Dataset
    forecast: Forecast
    refits: dict[int, Refit] = field(default_factory=dict)

    def deviations(self, context: Context, numbers: range, generic: xr.DataArray) -> xr.DataArray:
        """Returns those of log m by path, sex, year and age. `generic` serves all ages in a model with no processes."""
        years, count = generic.year.values.tolist(), context.settings.mortality.bootstrap
        moved = generic.expand_dims(age=range(TOP))
        if count:
            paths = []
            for row, number in enumerate(numbers):
                gap, own = self._refit(context, number % count)
                around = own(context, range(number, number + 1), years) if own else moved.isel(path=[row])
                paths.append(around + gap.sel(year=years))
            moved = xr.concat(paths, "path")
        elif self.forecast.deviations:
            moved = self.forecast.deviations(context, numbers, years)
        # Where the data stop, the older ages move with the last one that has a rate.
        last = self.forecast.log_m.dropna("age").age[-1].item()
        moved = of_nation(moved).sel(age=slice(last)).reindex(age=range(TOP), method="ffill")
        return moved.assign_coords(path=generic.path).transpose("path", "sex", "year", "age")

    def _refit(self, context: Context, number: int) -> Refit:
        if number not in self.refits:
            generator = np.random.RandomState([context.settings.paths.seed, number, DEATHS_STREAM])
            deaths = self.nation.deaths.transpose("region", "sex", "year", "age")
            resampled = self.nation.assign(deaths=deaths.copy(data=generator.poisson(deaths).astype(float)))
            try:
                refit = MODELS[context.settings.mortality.model](context.aside(), resampled)
            except RefusedError as error:
                message = f"In sample {number + 1} of the bootstrap: {error} Or set mortality.bootstrap = 0."
                raise RefusedError(message) from None
            gap = refit.central(context.run) - self.forecast.central(context.run)
            self.refits[number] = Refit(gap, refit.deviations)
        return self.refits[number]
