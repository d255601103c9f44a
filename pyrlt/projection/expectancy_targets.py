"""Moving projected mortality along its model's direction, so that e0 meets its targets."""

from collections.abc import Callable, Collection, Mapping

import numpy as np
import xarray as xr

from pyrlt.engines.runner import RefusedError
from pyrlt.labelled import labelled
from pyrlt.languages import Message, Reason
from pyrlt.methods.arrays import Array
from pyrlt.projection.closing import close, tabulate
from pyrlt.projection.context import Context
from pyrlt.projection.models.forecast import Forecast
from pyrlt.projection.scope import HYPOTHESES

FIRST_STEP, LONGEST_STEP = 10, 50  # in the sum of log m over 100 ages, so the first moves m by about 10%
MOST_TRIALS, MET, LARGEST_GAP = 60, 1e-11, 1e-8


def quotients(context: Context, forecast: Forecast) -> xr.DataArray:
    """Returns q before closure."""
    return forecast.rates(context.run, rising=context.settings.mortality.model == "convergent")["q"]


def with_targets(context: Context, forecast: Forecast, start: xr.Dataset) -> Forecast:
    """Returns the forecast with its shift corrected. `start` has each region's exposure and a0, for the closure."""
    scope = context.scope
    every = labelled(0.0, hypothesis=HYPOTHESES, region=start.region.values, sex=scope.sexes, year=scope.years)
    forecast = forecast._replace(shift=every + forecast.shift)
    if (corrected := _corrected(context, forecast, start, ["central"])) is not forecast:
        before, after = (each.shift.sel(hypothesis="central", drop=True) for each in (forecast, corrected))
        forecast = forecast._replace(shift=context.meet_targets(forecast.shift, before=before, after=after))
    return _corrected(context, forecast, start, ["pessimistic", "optimistic"])


def _corrected(context: Context, forecast: Forecast, start: xr.Dataset, hypotheses: Collection[str]) -> Forecast:
    """Corrects the shift to the targets of some hypotheses. Returns `forecast` itself if they have none."""
    scope, options = context.scope, context.settings.mortality
    needed = xr.full_like(forecast.shift, np.nan)
    for hypothesis in hypotheses:
        for region in start.region.values.tolist():
            given = options.targets if region == scope.nation else options.region_targets.get(region, {})
            by_sex = {str(sex): by_year for name in given if name == hypothesis for sex, by_year in given[name].items()}
            for sex in scope.sexes:
                if targets := {year: e0 for year, e0 in sorted(by_sex.get(sex, {}).items()) if year in scope.years}:
                    series = {"hypothesis": hypothesis, "region": region, "sex": sex}
                    needed.loc[{**series, "year": [*targets]}] = _search(context, forecast, start, series, targets)
    if needed.isnull().all():
        return forecast
    return forecast._replace(shift=context.meet_targets(forecast.shift, needed))


def _search(
    context: Context, forecast: Forecast, start: xr.Dataset, series: Mapping[str, str], targets: Mapping[int, float]
) -> Array:
    """Finds the shifts that give one series its e0, in all its target years at once.

    Each trial goes through the same routines as the published table, so a user's own closure meets the target too.
    """
    one = forecast.sel(**{key: [label] for key, label in series.items()}, year=[*targets])
    start, wanted = start.sel(region=[series["region"]], sex=[series["sex"]]), np.array([*targets.values()])
    about = {"step": "the target search for"}

    def gap(shift: Array) -> Array:
        q = quotients(context, one._replace(shift=one.shift.copy(data=shift.reshape(one.shift.shape))))
        tables = tabulate(context, close(context, q, start.exposure, start.a0, about=about), about)
        return tables["ex"].sel(age=0).values.ravel() - wanted

    shift, missed = secant(gap, one.shift.values.ravel(), 1 / one.direction.sum().item())
    if np.abs(missed).max() > LARGEST_GAP:
        name, target = " ".join(series.values()), wanted[np.abs(missed).argmax()]
        raise RefusedError(Message("refused.e0", series=name, target=target, advice=Reason(forecast.advice)))
    return shift


def secant(gap: Callable[[Array], Array], first: Array, unit: float) -> tuple[Array, Array]:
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
