"""Tables of data that begin at an adult age.

The routines take all ages from 0. They get a q of 0 below the first age, which puts the radix there and leaves every
later figure as it is. What they make of the younger ages is then taken out.
"""

from collections.abc import Iterable
from dataclasses import replace

import xarray as xr

from pyrlt.errors import InputError
from pyrlt.methods.graduation.models import GRADUATIONS
from pyrlt.methods.terms import expectancies_from
from pyrlt.settings import Settings
from pyrlt.tables.areas import Area
from pyrlt.tables.stages import Batch


def check_methods(areas: Iterable[Area], settings: Settings, first_age: int) -> None:
    """Refuses the methods that need the ages from birth on, if the data begin later."""
    for area in areas if first_age else ():
        if GRADUATIONS[area.method].of_census:
            remedy = "choose another --method"
        elif area.method == "brass" and settings.brass.variant == "logit-lx":
            remedy = 'use --method topals, or set brass.variant = "logit-qx"'
        else:
            continue
        raise InputError(
            f"The data begin at age {first_age}, and {area.method}, the method of {area.label}, needs the ages from 0. "
            f"Add them, or {remedy}."
        )


def without_young_ages(stage: xr.Dataset, first_age: int) -> xr.Dataset:
    """Returns a stage's figures with those of the ages below the first missing, and so e0 too."""
    if not first_age:
        return stage
    known = {"age": stage["age"] >= first_age} if "age" in stage.dims else {}
    if "indicator" in stage.dims:
        known["indicator"] = stage["indicator"].isin(list(expectancies_from(first_age)))
    kept = {name: stage[name].where(known[dim]) for dim in known for name in stage if dim in stage[name].dims}
    return stage.assign(kept)


def from_first_age(batch: Batch) -> Batch:
    """Returns finished tables with only the figures that their data support."""
    if not (first := batch.first_age):
        return batch
    stages = {name: without_young_ages(stage, first) for name, stage in vars(batch).items()}
    limits = stages["limits"]
    stages["crude"]["a0"] = batch.crude["a0"].where(False)
    if "vs_parent" in limits:
        limits["vs_parent"] = batch.limits["vs_parent"].where(limits["lower"].notnull(), "")
    return replace(batch, **stages)
