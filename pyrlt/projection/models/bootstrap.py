"""The deviations of mortality on each path: the model's own, and those of its parameters."""

from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

import numpy as np
import xarray as xr

from pyrlt.engines.runner import RefusedError
from pyrlt.labelled import stacked
from pyrlt.projection.context import Context
from pyrlt.projection.models import MODELS
from pyrlt.projection.models.forecast import Deviations, Forecast, of_nation
from pyrlt.projection.models.processes import DEATHS_STREAM, of_paths, path_labels, sample_label

SAMPLES_AT_ONCE = 20  # it bounds the memory of a refit


class Refits(NamedTuple):
    """The model's refits to some samples, along "sample"."""

    gap: xr.DataArray  # their central log m less the model's
    deviations: Deviations | None


@dataclass
class Uncertainty:
    """A fitted model, and its refits to resampled deaths. They are made when a path first needs them."""

    nation: xr.Dataset
    forecast: Forecast
    refits: dict[int, Refits] = field(default_factory=dict)  # by the number of their first sample

    def deviations(self, context: Context, numbers: range, generic: xr.DataArray) -> xr.DataArray:
        """Returns those of log m by path, sex, year and age. `generic` serves all ages in a model with no processes."""
        years, count = generic.year.values.tolist(), context.settings.mortality.bootstrap
        moved = generic.expand_dims(age=self.nation.age.values)
        if count:
            parts = []
            for first, run in groupby(numbers, lambda number: number % count // SAMPLES_AT_ONCE * SAMPLES_AT_ONCE):
                some = list(run)
                gap, own = self._refits(context, first)
                around = own(context, some, years) if own else moved.sel(path=path_labels(some))
                parts.append(around + of_paths(context, some, gap.sel(year=years)))
            moved = xr.concat(parts, "path")
        elif self.forecast.deviations:
            moved = self.forecast.deviations(context, numbers, years)
        moved = self.forecast.of_force(context.run, moved)
        # Where the data stop, the older ages move with the last one that has a rate.
        last = self.forecast.log_m.dropna("age").age[-1].item()
        moved = of_nation(moved).sel(age=slice(last)).reindex(age=self.nation.age, method="ffill")
        return moved.transpose("path", "sex", "year", "age")

    def _refits(self, context: Context, first: int) -> Refits:
        if first not in self.refits:
            options, paths = context.settings.mortality, context.settings.paths
            deaths = self.nation.deaths.transpose("region", "sex", "year", "age")
            samples = {
                sample_label(n): deaths.copy(data=np.random.RandomState([paths.seed, n, DEATHS_STREAM]).poisson(deaths))
                for n in range(first, min(first + SAMPLES_AT_ONCE, options.bootstrap, paths.simulations))
            }
            try:
                refit = (self.forecast.refit or MODELS[options.model])(
                    context.aside(), self.nation.assign(deaths=stacked("sample", samples))
                )
            except RefusedError as error:
                raise RefusedError(f"{error} Or set mortality.bootstrap = 0.") from None
            gap = refit.central(context.run) - self.forecast.central(context.run)
            self.refits[first] = Refits(gap, refit.deviations)
        return self.refits[first]
