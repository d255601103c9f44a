"""What a mortality model gives. The targets, the regions, the closure and the tables use nothing else of it."""

from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from statistics import NormalDist
from typing import Any, NamedTuple

import xarray as xr

from pyrlt.engines.runner import Runner
from pyrlt.labelled import Labelled, cells_where, labelled, stacked
from pyrlt.languages import Message
from pyrlt.notes import year_spans
from pyrlt.projection.context import Context, Frames
from pyrlt.settings.projection import HYPOTHESES, Mortality

YEARS_JUDGED = 20  # two forecasts are compared so far ahead, whatever the run's horizon

# For some paths' numbers and the first projected years, the deviations of log m.
Deviations = Callable[[Context, Sequence[int], Sequence[int]], xr.DataArray]


class Forecast(NamedTuple):
    """Mortality before targets and closure: log m is `log_m` + `direction` x `shift`.

    A model with one index may give its jump-off as `log_m` and its index as `shift`. Any other gives every year's rates
    in `log_m`. Targets change only the shift. An array that lacks a dimension is the same all along it.
    Under the logit link, logit q stands for log m in all of this.
    """

    log_m: xr.DataArray  # missing where the data stop
    direction: xr.DataArray  # by age; a positive shift raises mortality
    shift: xr.DataArray  # by hypothesis and projected year
    fitted: xr.DataArray  # log m in the observed years, to which regions are related; missing where it is not fitted
    frames: Frames  # the model's own files, by name
    advice: str = "change that target"  # ends the error for an e0 that no shift gives
    deviations: Deviations | None = None  # from the model's own processes; without them, paths move all ages alike
    jump_off: xr.DataArray | None = None  # log m, which the hypothesis constant holds; by default the last fitted
    refit: Callable[[Context, xr.Dataset], "Forecast"] | None = None  # for the bootstrap, if it must keep a choice
    link: str = "log"

    def sel(self, **labels: Any) -> "Forecast":
        """Returns the forecast of some labels."""
        parts = xr.Dataset({"log_m": self.log_m, "direction": self.direction, "shift": self.shift})
        chosen = parts.sel(labels, drop=True)
        return self._replace(log_m=chosen["log_m"], direction=chosen["direction"], shift=chosen["shift"])

    def in_the_past(self) -> "Forecast":
        """Returns the fitted years in the place of the projected ones."""
        return self._replace(log_m=self.fitted, direction=xr.DataArray(0), shift=xr.DataArray(0))

    def rates(self, run: Runner, conversion: str, rising: bool = False) -> Labelled:
        """Returns log_m and q."""
        moved = {"log_m": self.log_m, "bx": self.direction, "shift": self.shift}
        return run.require("project_quotients", **moved, rising=rising, link=self.link, conversion=conversion)

    def central(self, run: Runner) -> xr.DataArray:
        """Returns the central log m."""
        return self.sel(hypothesis="central").rates(run, "linear")["log_m"]

    def log_rates(self, run: Runner, predictor: xr.DataArray, conversion: str) -> xr.DataArray:
        """Returns the log m of values on this model's scale."""
        if self.link == "log":
            return predictor
        q = run.require("project_quotients", log_m=predictor, bx=0, shift=0, rising=False, link=self.link)["q"]
        return run.require("rates_from_quotients", q=q, conversion=conversion)["log_m"]

    def of_force(self, run: Runner, deviations: xr.DataArray) -> xr.DataArray:
        """Restates deviations of the model's own processes as those of the log force, by which paths move."""
        if self.link == "log" or not self.deviations:
            return deviations
        central = self.central(run).sel(year=deviations.year)
        moved, unmoved = (self.log_rates(run, each, "exponential") for each in (central + deviations, central))
        return moved - unmoved


class Fit(NamedTuple):
    """A model as it is fitted to any series of deaths and exposure."""

    forecast: Forecast
    parameters: Labelled  # each by age, year or year of birth
    statistics: Labelled  # the routines' other outputs, such as the residuals and the deviance


def at_risk(options: Mortality, deaths: xr.DataArray, central: xr.DataArray) -> xr.DataArray:
    """Returns the exposure that the likelihood takes: person-years, or the binomial's number at risk."""
    return central + deaths / 2 if options.link == "logit" and options.exposure != "central" else central


def by_hypothesis(pessimistic: xr.DataArray, central: xr.DataArray, optimistic: xr.DataArray) -> xr.DataArray:
    return stacked("hypothesis", dict(zip(HYPOTHESES, (pessimistic, central, optimistic), strict=True)))


def all_ages_alike(sd: xr.DataArray, coverage: float, ages: Iterable[int]) -> tuple[xr.DataArray, xr.DataArray]:
    """Returns the direction and the shift that put the outer hypotheses at the normal limits of every log m."""
    return labelled(NormalDist().inv_cdf((1 + coverage) / 2), age=ages), by_hypothesis(sd, xr.zeros_like(sd), -sd)


def distance(gap: xr.DataArray, deaths: xr.DataArray) -> xr.DataArray:
    """Returns the size of a gap in log m: its mean over the ages, weighted by the observed deaths."""
    return abs(gap).weighted(deaths.sum("year")).mean("age")


def of_nation(values: xr.DataArray) -> xr.DataArray:
    """Returns the nation's values without their region, so that they hold for any."""
    return values.isel(region=0, drop=True, missing_dims="ignore")


def note_rising(context: Context, rising: xr.DataArray) -> None:
    """Warns of each sex's ages at which the nation's forecast mortality rises."""
    for sex, cells in groupby(cells_where(rising, "sex", "age"), lambda cell: cell[0]):
        ages = [age for _, age in cells]
        message = Message("rising-mortality", ages=year_spans(ages), sex=sex)
        context.note_log.add("warning", message, context.scope.nation, len(ages))
