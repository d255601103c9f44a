"""Takes the base population through the years, for the nation and its regions."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from pyrlt.engines.layout import About
from pyrlt.engines.runner import Runner
from pyrlt.labelled import Labelled, joined, sums_along
from pyrlt.methods.population.cohorts import a_year_older
from pyrlt.projection.context import Context
from pyrlt.projection.scaling import scale_to_total
from pyrlt.projection.scope import AGES, BOTH_SEXES
from pyrlt.settings import Settings

CELLS_AT_ONCE = 2_000_000  # of paths or scenarios x regions x years x cohorts; it bounds the memory
CONTROLS = ("deaths", "immigrants", "emigrants")
OUTPUTS = ("population", "births", "women", *CONTROLS, "internal", "cut", "short")
ADDITIONS = ("additions", "adjustment")  # a run has these components only with their tables
OTHER_CHANGES = ("internal", *ADDITIONS)
BETWEEN_REGIONS = ("leaving_rate", "destination_share")
# With these inputs each region is projected on its own, with no moves or additions, and its migrants are counts.
ALONE = {
    **dict.fromkeys(("internal_rate", "moving_rate", "leaving_rate", "proportion", "additions"), 0.0),
    **dict.fromkeys(("leavers_base", "own_fertility", "own_emigrants"), 0.0),
    **dict.fromkeys(("open_survival", "yearly_boys", *(f"nation_{name}" for name in ("births", *CONTROLS))), np.nan),
    "destination_share": xr.DataArray([0.0], dims="origin"),
}


class Cohorts(NamedTuple):
    """The inputs of `project_population`, by region. Any may have a further dimension, such as the path."""

    base: xr.DataArray
    assumed: Labelled


def at_once(context: Context, regions: int) -> int:
    """Returns how many paths or scenarios of so many regions make a batch."""
    return max(CELLS_AT_ONCE // (regions * context.scope.horizon * len(BOTH_SEXES) * len(AGES)), 1)


def by_age_reached(people: xr.DataArray) -> xr.DataArray:
    """Returns the people of 1 January by the age that they reach in the year. Age 0 is left empty."""
    older: xr.DataArray = xr.apply_ufunc(a_year_older, people, input_core_dims=[["age"]], output_core_dims=[["age"]])
    return older


def project_cohorts(run: Runner, settings: Settings, about: About | None = None, /, **inputs: Any) -> Labelled:
    """Projects by cohort components. `births` are by the mother's age, and `cut` are emigrants who were not there."""
    options = settings.migration.model_dump(include={"timing", "infants_at_risk", "boys_from_girls"})
    options |= {"boys": settings.projection.boys, "mothers": settings.fertility.mothers}
    options |= {"fertility_age": settings.fertility.age, "youngest_mother": inputs["fertility"]["age"].item(0)}
    found = run.require("project_population", about, **(ALONE | inputs), **options)
    return {name: found[name] for name in OUTPUTS}


def project_units(context: Context, cohorts: Cohorts, summed: Collection[str] = ()) -> Labelled:
    """Projects the nation and its regions so that they agree, top-down or bottom-up.

    The outputs that are `summed` come for all ages together, which saves copying them.
    """
    scope, inputs = context.scope, cohorts.assumed | {"base": cohorts.base}

    def as_asked(found: Labelled) -> Labelled:
        return found | {name: of_all_ages(found[name]) for name in summed}

    def project(units: slice, about: About | None = None, /, **controls: xr.DataArray) -> Labelled:
        own = {name: _between(units, each) for name, each in inputs.items()}
        if units == the_nation:
            own = {name: each for name, each in own.items() if name not in BETWEEN_REGIONS}
        return project_cohorts(context.run, context.settings, about, **own, **controls)

    the_nation = slice(scope.nation, scope.nation)  # slices, since a list would copy every array
    if not scope.regions:
        return as_asked(project(the_nation, {"region": scope.nation}))
    the_regions = slice(scope.regions[0], scope.regions[-1])
    if context.settings.projection.consistency == "top-down":
        nation = project(the_nation, {"region": scope.nation})
        controls = {f"nation_{name}": nation[name].sel(region=scope.nation, drop=True) for name in CONTROLS}
        regions = project(the_regions, nation_births=nation["births"].sum(["region", "age"]), **controls)
    else:
        regions = project(the_regions)
        nation = {name: values.sum("region").expand_dims(region=[scope.nation]) for name, values in regions.items()}
        nation |= {name: xr.zeros_like(nation[name]) for name in ("cut", "short")}  # they are told of the regions
    nation, regions = as_asked(nation), as_asked(regions)
    return {name: joined("region", [nation[name], regions[name]]) for name in OUTPUTS}


def _between(units: slice, values: xr.DataArray) -> xr.DataArray:
    """Selects the regions from one code to another, as `sel` does several times more slowly."""
    if "region" not in values.dims:
        return values
    codes = values.get_index("region").tolist()
    return values.isel(region=slice(codes.index(units.start), codes.index(units.stop) + 1))


def of_all_ages(values: xr.DataArray) -> xr.DataArray:
    """Sums over the ages. For rows as short as these, `einsum` is twice as fast as `sum`."""
    return values.reduce(lambda cells, axis: np.einsum("...x->...", np.moveaxis(cells, axis, -1)), "age")


def with_sums(values: xr.DataArray, sums: Mapping[str, Sequence[str]]) -> xr.DataArray:
    """Adds regions that are each the sum of some others."""
    return sums_along("region", values, {code: [code] for code in values.get_index("region")} | dict(sums))


def published_sums(context: Context, values: xr.DataArray) -> xr.DataArray:
    """Returns the published regions' figures, from those of the nation and the regions that were projected."""
    scope = context.scope
    return sums_along("region", values, {code: scope.sums.get(code, [code]) for code in scope.published})


def from_the_base(base: xr.DataArray, population: xr.DataArray) -> xr.DataArray:
    """Returns the people at the end of each year, from the base year on."""
    return joined("year", [base.expand_dims(year=[population["year"].item(0) - 1]), population])


def components_of_change(run: Runner, boys: xr.DataArray | float, stocks: xr.DataArray, events: Labelled) -> Labelled:
    """Returns each year's account by sex, from the people since the base year and the events of all ages."""
    everyone, years = stocks.sum("age"), events["births"]["year"]
    shares = xr.where(everyone["sex"] == "male", boys, 1 - boys)
    return {
        "start": everyone.shift(year=1).sel(year=years),
        "births": scale_to_total(run, shares, events["births"]),
        **{name: events[name] for name in CONTROLS},
        "end": everyone.sel(year=years),
    }
