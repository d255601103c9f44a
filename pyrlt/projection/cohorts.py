"""Takes the base population through the years, for the nation and its regions. A variant is a scenario or a path."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyrlt.engines.identity import Label
from pyrlt.methods.arrays import Array, Arrays
from pyrlt.projection.context import Arguments, Context

CONTROLS = ("deaths", "immigrants", "emigrants")
OUTPUTS = ("population", "births", *CONTROLS, "internal")
NATION, REGIONS = slice(1), slice(1, None)  # among the units


class Cohorts(NamedTuple):
    """The inputs of `project_population`."""

    base: Array  # unit x sex x age
    assumed: Arrays  # variant x unit x ...


def project_units(context: Context, variants: Sequence[str], cohorts: Cohorts) -> Arrays:
    """Returns variant x unit x year x ..., with the nation first. `cut` are emigrants who were not there."""
    if not context.scope.regions:
        return _project(context, variants, cohorts, NATION)
    if context.settings.projection.consistency == "top-down":
        nation = _project(context, variants, cohorts, NATION)
        regions = _project(context, variants, cohorts, REGIONS, nation)
    else:
        regions = _project(context, variants, cohorts, REGIONS)
        nation = {name: values.sum(axis=1, keepdims=True) for name, values in regions.items()}
        nation["cut"] = np.zeros(nation["cut"].shape)  # it is told of the regions
    return {name: np.concatenate([nation[name], regions[name]], axis=1) for name in nation}


def published_sums(context: Context, values: Array) -> Array:
    """Returns variant x published region x ..., from variant x unit x ..."""
    scope = context.scope
    position = {unit: u for u, unit in enumerate(scope.units)}
    members = ([position[part] for part in scope.sums.get(code, [code])] for code in scope.published)
    return np.stack([values[:, rows].sum(axis=1) for rows in members], axis=1)


def _project(
    context: Context, variants: Sequence[str], cohorts: Cohorts, units: slice, nation: Arrays | None = None
) -> Arrays:
    """Projects some units on their own, or scaled to the nation's results."""
    scope, (base, assumed) = context.scope, cohorts
    if nation is None:
        controls = {name: np.full(assumed["survival"].shape[2:], np.nan) for name in CONTROLS}
        controls["births"] = np.full(scope.horizon, np.nan)
    else:
        controls = {name: nation[name][:, 0] for name in CONTROLS}
        controls["births"] = nation["births"].sum(axis=(1, 3))
    inputs: Arguments = {name: values[:, units] for name, values in assumed.items()}
    inputs |= {f"nation_{name}": values for name, values in controls.items()}
    region = scope.nation if units == NATION else None
    labels = [Label(f"{name} {region or 'regions'}", region) for name in variants]
    inputs |= {"boys": context.settings.projection.boys, "fertility_age": context.settings.fertility.age}
    found = context.run.require_by_position("project_population", (labels,), base=base[units], **inputs)
    return {name: found[name] for name in (*OUTPUTS, "cut")}
