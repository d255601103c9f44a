"""The deviations of mortality on each path: the model's own, and those of its parameters."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import NamedTuple

import numpy as np
import xarray as xr

from pyrlt.engines.runner import RefusedError
from pyrlt.errors import InputError
from pyrlt.labelled import Labelled, labels_where, stacked
from pyrlt.languages import Message
from pyrlt.methods.arrays import ratio
from pyrlt.projection.context import Context
from pyrlt.projection.models import MODELS
from pyrlt.projection.models.forecast import YEARS_JUDGED, Deviations, Forecast, distance, of_nation
from pyrlt.projection.models.processes import DEATHS_STREAM, of_paths, path_labels, sample_label

SAMPLES_AT_ONCE = 20  # it bounds the memory of a refit
# A refit is wild if it doubles or halves the death rates, or moves the length of life as far as that would.
WILD_RATES, WILD_YEARS = np.log(2), 7
ALWAYS_SPARED, SHARE_SPARED = 3, 1 / 3  # of the samples that are asked for; with more set aside, the rest mislead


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
    judged: xr.DataArray | None = None  # the model's log m in the year in which refits are compared with it
    aside: int = 0  # the samples that have been set aside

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
        """Returns the refits of a group of samples. One that fails or is wild gives way to the next of its stream."""
        if first in self.refits:
            return self.refits[first]
        count = min(context.settings.mortality.bootstrap, context.settings.paths.simulations)
        streams = {
            sample_label(n): self._samples(context, n) for n in range(first, min(first + SAMPLES_AT_ONCE, count))
        }
        samples = {label: next(stream) for label, stream in streams.items()}
        # Engines need not agree on a fit that runs away, so only the samples that are kept are cross-checked.
        alone = _far_enough(context.on(context.run.engine.unchecked()))
        refit, doubtful = self._tried(alone, samples)
        for label in doubtful:
            while self._tried(alone, {label: samples[label]})[1]:
                self._set_aside(context, count)
                samples[label] = next(streams[label])
        if refit is None or doubtful or alone.run.engine is not context.run.engine:
            refit = self._refit(context.aside(), stacked("sample", samples))
        self.refits[first] = Refits(refit.central(context.run) - self.forecast.central(context.run), refit.deviations)
        if self.aside and len(self.refits) * SAMPLES_AT_ONCE >= count:
            message = Message("bootstrap-samples", aside=self.aside, drawn=count + self.aside)
            context.note_log.add("warning", message, context.scope.nation, self.aside)
        return self.refits[first]

    def _samples(self, context: Context, number: int) -> Iterator[xr.DataArray]:
        deaths = self.nation.deaths.transpose("region", "sex", "year", "age")
        generator = np.random.RandomState([context.settings.paths.seed, number, DEATHS_STREAM])
        at_risk = (deaths + 2 * self.nation.central).values / 2
        people, q = np.maximum(at_risk.round(), 1).astype(int), np.nan_to_num(ratio(deaths.values, at_risk))
        while True:
            if self.forecast.link == "logit":  # the number at risk need not be whole, and is never exceeded
                yield deaths.copy(data=generator.binomial(people, q) / people * at_risk)
            else:
                yield deaths.copy(data=generator.poisson(deaths))

    def _refit(self, context: Context, deaths: xr.DataArray) -> Forecast:
        model = self.forecast.refit or MODELS[context.settings.mortality.model]
        sample = self.nation.assign(deaths=deaths)
        if self.forecast.link == "logit":  # the same people are at risk, so more deaths mean fewer person-years
            sample["central"] = self.nation.central + (self.nation.deaths - deaths) / 2
        return model(context, sample)

    def _tried(self, context: Context, samples: Labelled) -> tuple[Forecast | None, list[str]]:
        """Returns the samples' refit and the labels of the wild ones; or all the labels, if any sample is refused."""
        year = context.scope.base + YEARS_JUDGED
        if self.judged is None:
            self.judged = self._refit(context, self.nation.deaths).central(context.run).sel(year=year)
        try:
            refit = self._refit(context, stacked("sample", samples))
            log_m = refit.central(context.run).sel(year=year)
        except RefusedError:
            return None, list(samples)
        wild = distance(log_m - self.judged, self.nation.deaths) > WILD_RATES
        wild |= abs(_years_lived(log_m) - _years_lived(self.judged)) > WILD_YEARS
        return refit, labels_where(wild.any(["region", "sex"]))

    def _set_aside(self, context: Context, count: int) -> None:
        self.aside += 1
        if self.aside > ALWAYS_SPARED + count * SHARE_SPARED:
            model = context.settings.mortality.model
            raise InputError(Message("bootstrap-samples.refused", aside=self.aside, count=count, model=model))


def _far_enough(context: Context) -> Context:
    """Returns a context that reaches the year in which refits are judged, and whose notes are not published."""
    scope, judged = context.scope, context.scope.base + YEARS_JUDGED
    years = range(scope.years[0], max(scope.years[-1], judged) + 1)
    return replace(context.aside(), scope=replace(scope, to=max(scope.to, judged), years=years))


@np.errstate(over="ignore")
def _years_lived(log_m: xr.DataArray) -> xr.DataArray:
    """Returns the whole years lived at the ages that have rates. It sees a wild rate at an age with few deaths."""
    return xr.apply_ufunc(lambda values: np.exp(-np.exp(values).cumsum(-1)), log_m.transpose(..., "age")).sum("age")
