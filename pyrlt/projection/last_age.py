"""The last age of the cohorts, where the settings follow them beyond 100 or keep the open group apart."""

from typing import Any, NamedTuple

import xarray as xr

from pyrlt.context import Context as StepContext
from pyrlt.data.ages import TOP
from pyrlt.errors import InputError
from pyrlt.labelled import Labelled, joined
from pyrlt.projection.cohorts import Cohorts
from pyrlt.projection.context import Context
from pyrlt.projection.open_ages import up_to_open_age
from pyrlt.projection.scaling import scale_to_total
from pyrlt.projection.scope import BOTH_SEXES

ONE_OPEN_GROUP: dict[str, Any] = {"ages": TOP + 1, "open_group": "pooled"}  # the usual settings of survival_ratios
# Counts for 100 and over stay at that age, while a rate holds at every later one.
COUNTS = ("immigrants", "emigrants", "additions", "leavers_base")


class Oldest(NamedTuple):
    base: xr.DataArray
    survival: Labelled  # by hypothesis, and by the names that project_population has for them

    def extend(self, cohorts: Cohorts, hypothesis: str) -> Cohorts:
        """Returns a scenario's inputs by single age up to the last."""
        ages, assumed = self.base["age"], dict(cohorts.assumed)
        for name, values in cohorts.assumed.items():
            if name in COUNTS:
                assumed[name] = values.reindex(age=ages, fill_value=0)
            elif name != "fertility" and "age" in values.dims:
                assumed[name] = values.reindex(age=ages, method="ffill")
        own = {name: values.sel(hypothesis=hypothesis, drop=True) for name, values in self.survival.items()}
        return Cohorts(self.base, assumed | own)


def oldest_ages(
    context: Context, base: xr.DataArray, lived: xr.DataArray, stationary: xr.DataArray, open_age: float
) -> Oldest | None:
    """Returns the base and the survival that the settings ask for, or None if 100 and over is pooled as usual."""
    options = context.settings.projection
    if (options.last_age, options.open_group) == (TOP, "pooled"):
        return None
    survival = survival_to_last_age(context, lived, open_age)
    pattern = _centenarians(context, stationary.sel(age=slice(TOP, None)), options.last_age)
    total = base.sel(age=TOP, drop=True).expand_dims(year=[context.scope.base])
    spread = scale_to_total(context.run, pattern, total).squeeze("year", drop=True)
    return Oldest(joined("age", [base.sel(age=slice(TOP - 1)), spread]), survival)


def survival_to_last_age(context: StepContext, lived: xr.DataArray, open_age: float) -> Labelled:
    """Returns the survival ratios under the settings for the last age. `open_age` is missing if no table has one."""
    options = context.settings.projection
    apart = options.open_group == "apart"
    if open_age < options.last_age + apart:
        raise InputError(
            f"The life tables end in the open group {open_age:.0f}+, so they cannot tell the survival within it. "
            f'Extend them, or set projection.last_age = {open_age:.0f} and projection.open_group = "pooled".'
        )
    found = context.run.require("survival_ratios", Lx=lived, ages=options.last_age + 1, open_group=options.open_group)
    return {name: found[name] for name in ("survival", *["open_survival"] * apart)}


def _centenarians(context: Context, stationary: xr.DataArray, last_age: int) -> xr.DataArray:
    """Returns the pattern of the nation's people from 100 on: its own rows, with groups spread as in the life table."""
    scope = context.scope
    pattern = stationary.reindex(age=range(TOP, max(last_age, stationary["age"].item(-1)) + 1), fill_value=0).copy()
    for sex in BOTH_SEXES:
        rows = context.view.dataset.counts["population"].rows(scope.nation, sex, scope.base + 1)
        lived, people = pattern.sel(sex=sex), xr.zeros_like(pattern.sel(sex=sex))
        for first, last, count in zip(rows.first, rows.last, rows.value, strict=True) if rows else ():
            if first >= TOP and count > 0:
                first = min(first, pattern["age"].item(-1))
                within = lived.where((lived["age"] >= first) & (lived["age"] <= last), 0)
                within = within if within.any() else lived["age"] == first
                people = people + count * within / within.sum()
        if people.any():
            pattern.loc[{"sex": sex}] = people
    return up_to_open_age(pattern, last_age)


def with_open_group(people: xr.DataArray) -> xr.DataArray:
    """Returns people by age as the results have them, with one group from 100 on."""
    return people if people.sizes["age"] == TOP + 1 else up_to_open_age(people)
