"""Moving projected mortality along its model's direction, so that e0 meets its targets."""

from collections.abc import Callable, Collection

import numpy as np
import xarray as xr

from pyrlt.engines.runner import RefusedError
from pyrlt.labelled import labelled
from pyrlt.languages import Message, Reason
from pyrlt.methods.arrays import Array
from pyrlt.projection.closing import close, tabulate
from pyrlt.projection.context import Context
from pyrlt.projection.models.forecast import Forecast

FIRST_STEP, LONGEST_STEP = 10, 50  # in the sum of log m over 100 ages, so the first moves m by about 10%
MOST_TRIALS, MET, LARGEST_GAP = 60, 1e-11, 1e-8


def quotients(context: Context, forecast: Forecast) -> xr.DataArray:
    """Returns q before closure."""
    options = context.settings.mortality
    return forecast.rates(context.run, options.conversion, rising=options.model == "convergent")["q"]


def with_targets(context: Context, forecast: Forecast, start: xr.Dataset) -> Forecast:
    """Returns the forecast with its shift corrected. `start` has each region's exposure and a0, for the closure."""
    scope, names = context.scope, context.scope.hypotheses["mortality"]
    every = labelled(0.0, hypothesis=names, region=start.region.values, sex=scope.sexes, year=scope.years)
    forecast = forecast._replace(shift=every + forecast.shift)
    if (corrected := _corrected(context, forecast, start, ["central"])) is not forecast:
        before, after = (each.shift.sel(hypothesis="central", drop=True) for each in (forecast, corrected))
        forecast = forecast._replace(shift=context.meet_targets(forecast.shift, before=before, after=after))
    return _corrected(context, forecast, start, set(names) - {"central"})


def _corrected(context: Context, forecast: Forecast, start: xr.Dataset, hypotheses: Collection[str]) -> Forecast:
    """Corrects the shift to the targets of some hypotheses. Returns `forecast` itself if they have none."""
    scope, options = context.scope, context.settings.mortality
    given = options.region_targets | {scope.nation: options.targets}
    targets = sorted(
        (year, hypothesis, region, sex, e0)
        for region in start.get_index("region")
        for hypothesis, by_sex in given.get(region, {}).items()
        for sex, by_year in by_sex.items()
        for year, e0 in by_year.items()
        if hypothesis in hypotheses and sex in scope.sexes and year in scope.years
    )
    if not targets:
        return forecast
    names = [f"{hypothesis} {region} {sex} {year}" for year, hypothesis, region, sex, _ in targets]
    columns = zip(("year", "hypothesis", "region", "sex", "e0"), zip(*targets, strict=True), strict=True)
    at = {key: labelled(values, target=names) for key, values in columns}
    wanted, needed = at.pop("e0").values, xr.full_like(forecast.shift, np.nan)
    needed.loc[at] = _search(context, forecast.sel(**at), start.sel(region=at["region"], sex=at["sex"]), wanted)
    return forecast._replace(shift=context.meet_targets(forecast.shift, needed))


def _search(context: Context, forecast: Forecast, start: xr.Dataset, wanted: Array) -> Array:
    """Finds the shift that gives each table its e0. The tables lie along "target".

    Each trial goes through the same routines as the published table, so a user's own closure meets the target too.
    """
    about = {"step": "the target search for"}

    def gap(shift: Array) -> Array:
        q = quotients(context, forecast._replace(shift=forecast.shift.copy(data=shift)))
        tables = tabulate(context, close(context, q, start.exposure, start.a0, about=about), about)
        return np.asarray(tables["ex"].sel(age=0).values - wanted)

    shift, missed = secant(gap, forecast.shift.values, 1 / forecast.direction.sum("age").values)
    if abs(missed[worst := np.abs(missed).argmax()]) > LARGEST_GAP:
        series = " ".join(forecast.shift[key].values[worst] for key in ("hypothesis", "region", "sex"))
        raise RefusedError(Message("refused.e0", series=series, target=wanted[worst], advice=Reason(forecast.advice)))
    return shift


def secant(gap: Callable[[Array], Array], first: Array, unit: Array) -> tuple[Array, Array]:
    """Returns the shifts at which each gap vanishes or no longer changes, and the gaps that are left."""
    following, shift = first, first + FIRST_STEP * unit
    left = gap(shift)
    for _ in range(MOST_TRIALS):
        earlier, earlier_left, shift, left = shift, left, following, gap(following)
        moving = (np.abs(left) > MET) & (left != earlier_left)
        step = np.divide(left * (shift - earlier), earlier_left - left, out=np.zeros_like(left), where=moving)
        following = shift + np.clip(step / unit, -LONGEST_STEP, LONGEST_STEP) * unit
        if np.array_equal(following, shift):
            break
    return shift, left
