"""Spreads the data's open age group over single ages, so that its deaths count under Kannisto's closure."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from pyrlt.data.ages import TOP
from pyrlt.engines.runner import RefusedError
from pyrlt.labelled import cells_where, labelled
from pyrlt.languages import Message, Reason
from pyrlt.projection.context import Context
from pyrlt.projection.scaling import scale_to_total
from pyrlt.projection.scope import period_series
from pyrlt.projection.surface import COUNTED, annual_tables, annually, observe, present
from pyrlt.tables.open_group import YOUNGEST_TOP, below_open_group, group_sizes
from pyrlt.tables.series import Period

REMEDY = 'check its deaths and people, or leave it out with closure.method = "denuit-goderniaux"'
COUNTS = {"deaths": "deaths", "person_years": "central"}  # along "quantity", with their names in a surface


def observe_all_ages(
    context: Context, regions: Sequence[str], years: list[int], regional: list[int] | None = None
) -> xr.Dataset:
    """Returns what `observe` does, with each open group spread over its ages as the nation's is."""
    surface, nation = observe(context, regions, years, regional), context.scope.nation
    grouped = present(surface) & (surface.top < TOP)
    if not (context.settings.closure.in_projections.model.fits_open_group and grouped.any()):
        return surface
    totals = _groups(context, surface.top, grouped)
    shape = _by_age(context, surface if nation in regions else observe(context.aside(), [nation], years))
    shape = shape * (shape.age >= surface.top)
    spread = (totals.notnull() & (shape.sum("age", skipna=False) > 0)).all("quantity")
    about = {"part": "the open group of"}
    shares = scale_to_total(context.run, shape.where(spread, 0), totals.where(spread, 0), about)
    deaths, lived = (shares.sel(quantity=name, age=surface.age, drop=True) for name in COUNTS)
    unknown = dict.fromkeys(("start", "end", "reaching"), np.nan)
    counts = {"deaths": surface.deaths + deaths, "given": surface.central + lived}
    found = context.run.require(
        "person_years", about, **counts, **unknown, conversion=context.settings.mortality.conversion
    )
    return surface.assign({name: found[name] for name in COUNTED}).assign(top=surface.top.where(~spread, TOP))


def old_people(context: Context) -> xr.DataArray:
    """Returns the nation's person-years in the base year by sex and age, to 100 and over; missing if unknown."""
    aside, scope = annually(context), context.scope
    try:
        counts = _by_age(aside, observe(aside, [scope.nation], [scope.base]))
    except RefusedError:
        return labelled(np.nan, sex=scope.sexes, age=range(TOP + 1))
    return counts.sel(quantity="person_years", year=scope.base, drop=True)


def weighted_tables(context: Context, region: str, sex: str, year: int) -> list[dict[tuple[str, int], float]]:
    """Returns the weight of each table and year in a cell's deaths, and then in its person-years."""
    if context.settings.mortality.data == "annual":
        deaths, *people = annual_tables(context, region, sex, year).values()
        return [{deaths: 1.0}, dict.fromkeys(people, 1 / len(people))]
    # They are weighed as the two years of a period's cohorts are.
    of_deaths = {("deaths", year + lag): 1 - abs(lag) / 2 for lag in (-1, 0, 1)}
    return [of_deaths, {("population", year + lag): 1.0 for lag in (0, 1)}]


def _groups(context: Context, top: xr.DataArray, cells: xr.DataArray) -> xr.DataArray:
    """Returns the counts from the age at which single ages stop, in some cells. They are missing in the others."""
    labels = {key: top.get_index(key).tolist() for key in ("region", "sex", "year")}
    tops, totals = top.transpose(*labels).values, np.full((*map(len, labels.values()), len(COUNTS)), np.nan)
    for place in zip(*np.nonzero(cells.transpose(*labels).values), strict=True):
        region, sex, year = (each[at] for each, at in zip(labels.values(), place, strict=True))
        totals[place] = [
            sum(
                weight * context.view.schedule(table, region, sex, date).counts[int(tops[place]) :].sum()
                for (table, date), weight in weights.items()
            )
            for weights in weighted_tables(context, region, sex, year)
        ]
    return labelled(totals, **labels, quantity=COUNTS).transpose("quantity", ...)


def _by_age(context: Context, surface: xr.Dataset) -> xr.DataArray:
    """Returns the nation's counts by sex, year and age, to 100 and over. They are missing in an unknown open group."""
    code, closure = context.scope.nation, context.settings.closure.in_projections
    nation = surface.sel(region=[code])
    totals = _groups(context, nation.top, present(nation)).squeeze("region", drop=True)
    nation = nation.squeeze("region", drop=True)
    single = nation[[*COUNTS.values()]].to_dataarray("quantity").assign_coords(quantity=[*COUNTS])
    counts = single.reindex(age=range(TOP + 1)).fillna(totals.fillna(0)).where(nation.top == TOP)
    grouped = (nation.top < TOP) & (nation.top >= YOUNGEST_TOP) & totals.notnull().all("quantity")
    run, about = context.apart().run, {"region": code}
    for top in np.unique(nation.top.where(grouped).to_series().dropna()):
        cells = cells_where(grouped & (nation.top == top), "sex", "year")
        names = [f"{sex} {year}" for sex, year in cells]
        at = {
            key: labelled(each, cell=names) for key, each in zip(("sex", "year"), zip(*cells, strict=True), strict=True)
        }
        seen, fit = nation.sel(at), below_open_group(closure, int(top))
        fit = fit.model_copy(update={"cut": fit.fit_from, "omega": context.settings.mortality.omega[0]})
        closed = run.attempt(
            "close_table", about, q=seen.q, deaths=seen.deaths, exposure=seen.initial, parent_q=0, **fit.arguments
        )
        if closed["status"].all():
            continue
        series = [period_series(code, sex, year)._replace(period=Period(year, year)) for sex, year in cells]
        people = xr.DataArray(group_sizes(context.view, series, seen.top.values), dims=("cell", "group_year"))
        group = {name: totals.sel(at).sel(quantity=name, drop=True) for name in COUNTS}
        found = run.attempt("fit_open_group", about, q=closed["q"], **group, top=top, people=people, parent_tilt=0)
        for name in COUNTS:
            counts.loc[{"quantity": name, **at}] = up_to_open_age(found[name]).variable

    # Only the shape is used, so a year with too few deaths for a curve can take that of the nearest year.
    fitted = (counts.sum("age", skipna=False) > 0).all("quantity")
    for sex, year in cells_where(grouped & ~fitted, "sex", "year"):
        alike = (fitted & (nation.top == nation.top.sel(year=year, drop=True))).sel(sex=sex)
        if alike.any():
            nearest = abs(alike.year - year).where(alike).idxmin().item()
            counts.loc[{"sex": sex, "year": year}] = counts.sel(sex=sex, year=nearest).variable
        elif refusal := next((why for name, why in run.refused.items() if name.startswith(sex)), None):
            why = Reason(refusal.reason.cause, REMEDY)
            raise RefusedError(Message("refused.series", task="project", series=f"{code} {sex}", reason=why))
    return counts


def up_to_open_age(counts: xr.DataArray, top: int = TOP) -> xr.DataArray:
    """Returns counts by age, with those from the open age on added up at that age."""
    oldest = counts.sel(age=slice(top, None)).sum("age", skipna=False)
    return counts.sel(age=slice(top)).where(lambda each: each.age < top, oldest)
