"""The observed years of indicators.csv, which show where a projection starts from."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from pyrlt.data.anomalies.breaks import population_breaks
from pyrlt.data.territory import year_end
from pyrlt.errors import InputError
from pyrlt.labelled import Labelled, joined, labelled, labels_where, to_frame
from pyrlt.methods.fertility.terms import MOTHER_AGES
from pyrlt.methods.indicators import OBSERVED
from pyrlt.projection import mothers
from pyrlt.projection.closing import tabulate
from pyrlt.projection.context import Context
from pyrlt.projection.mortality import with_both_sexes
from pyrlt.projection.observed import observed_tables, observed_total
from pyrlt.projection.scope import AGES, BOTH_SEXES
from pyrlt.projection.structure import age_groups, measures
from pyrlt.projection.surface import annually

FEWEST_DEATHS = 1000  # in a year. With these, chance alone moves the e0 of each sex by about half a year.
OF_BIRTHS = ("tfr", "mean_age_at_birth")
EXPECTANCIES = {"e0": "total", "e0_male": "male", "e0_female": "female"}


def with_observed_years(context: Context, indicators: pd.DataFrame, stocks: xr.DataArray) -> pd.DataFrame:
    """Returns the indicators, followed by those of the years up to the base. `stocks` are the scenarios' people.

    A figure that the data do not support is missing, and a year with no figure has no row. Nothing is noted.
    """
    aside, base = context.aside(), context.scope.base
    first = min(counts.years[0] for counts in context.view.dataset.counts.values() if counts.years) - 1
    years = range(max(base + 1 - context.settings.projection.observed_years, first), base + 1)
    if not years:
        return indicators
    start = _people(aside, "population", years).sum(["sex", "age"], skipna=False)
    counted = _people(aside, year_end(context.view.dataset), range(years[0], base + 2))
    counted["year"] = counted["year"] - 1  # 1 January ends the year before
    events = _events(aside, start, counted.sel(year=years).sum(["sex", "age"], skipna=False))
    figures = _structure(aside, counted, stocks.sel(year=base).isel(scenario=0, drop=True), start)
    figures |= events | _expectancies(aside, events["deaths"])
    rows = to_frame(**figures).dropna(subset=list(figures), how="all")
    return pd.concat([indicators, rows.assign(scenario=OBSERVED)], ignore_index=True)[list(indicators)]


def _people(context: Context, table: str, dates: range) -> xr.DataArray:
    """Returns the people on 1 January by sex and age, with the age `top` of their open group. Missing if unknown."""
    regions, keys = context.scope.published, ("region", "sex", "year")
    shape = len(regions), len(BOTH_SEXES), len(dates)
    series = np.repeat(regions, len(BOTH_SEXES)).tolist(), BOTH_SEXES * len(regions)
    found = context.view.schedules(table, *series, np.tile(dates, (len(series[0]), 1)))
    counts = np.where(found.covered[..., None], found.counts, np.nan).reshape(*shape, -1)
    people = labelled(counts, region=regions, sex=BOTH_SEXES, year=dates, age=AGES)
    return people.assign_coords(top=(keys, np.where(found.covered, found.top, AGES[-1]).reshape(shape)))


def _events(context: Context, start: xr.DataArray, end: xr.DataArray) -> Labelled:
    """Returns births and deaths, and the net migration that they leave, from everyone at both ends of each year."""
    view, regions, years = context.view, context.scope.published, start["year"].values.tolist()
    births, deaths = (
        start.copy(data=[[observed_total(view, name, code, year) for year in years] for code in regions])
        for name in ("births", "deaths")
    )
    deaths = deaths.where([[(code, year) not in context.without_deaths for year in years] for code in regions])
    net = end - start - births + deaths
    # A count that leaps, as when a boundary moves, is no migration.
    breaks = population_breaks(view.dataset, context.scope.base) if net.notnull().any() else {}
    unbroken = [[year + 1 not in breaks.get(code, ()) for year in years] for code in regions]
    return {"births": births, "deaths": deaths, "net_migration": net.where(unbroken)}


def _structure(context: Context, counted: xr.DataArray, base: xr.DataArray, start: xr.DataArray) -> Labelled:
    """Returns the indicators of size, ages and fertility. `counted` begins with the end of the year before."""
    years = start["year"].values.tolist()
    people = joined("year", [counted.drop_vars("top").drop_sel(year=years[-1]), base.expand_dims(year=years[-1:])])
    everyone = people.sum(["sex", "age"], skipna=False)
    births = _births_by_age(context, years)

    def indicators(by_age: xr.DataArray) -> Labelled:
        before, after = by_age.isel(year=0, drop=True), by_age.sel(year=years)
        found = measures(context, base=before, population=after, births=births.fillna(0))
        return found | age_groups(context, after.sum("sex"))

    people = people.where(everyone.notnull(), 0)
    figures = indicators(people)
    is_open = (people["age"] >= counted["top"].variable) & (people["year"] < years[-1])
    if (is_open.sum("age") > 1).any():
        # The data support a figure only if it is the same wherever in their open group the people are.
        spread = indicators(people.where(~is_open, people.where(is_open).mean("age")))
        figures = {name: each.where(abs(each - spread[name]) <= 1e-9 * abs(each)) for name, each in figures.items()}
    # The women at the start of a year are those at the end of the last, unless the territory changed.
    continues = counted.sum(["sex", "age"], skipna=False).shift(year=1).sel(year=years) == start
    figures |= {name: figures[name].where(continues & births.notnull().all("age")) for name in OF_BIRTHS}
    return {name: each.where(everyone.sel(year=years).notnull()) for name, each in figures.items()}


def _births_by_age(context: Context, years: Sequence[int]) -> xr.DataArray:
    regions, table = context.scope.published, context.view.dataset.counts.get("births_by_age")
    births = np.full((len(regions), len(years), len(MOTHER_AGES)), np.nan)
    for y, year in enumerate(years):
        for r, region in enumerate(regions if table and year in table.years else ()):
            if not mothers.missing(context, region, year):
                births[r, y] = mothers.births(context, region, year)
    return labelled(births, region=regions, year=years, age=MOTHER_AGES)


def _expectancies(context: Context, deaths: xr.DataArray) -> Labelled:
    """Returns the e0 of single years, for the nation and for the regions that have enough deaths."""
    large = deaths.sum("year") >= FEWEST_DEATHS * deaths.count("year")
    known = deaths.notnull() & (large | (deaths["region"] == context.scope.nation))
    if not known.any():
        return {}
    annual = annually(context)
    try:
        tables = observed_tables(annual, labels_where(known.any("year")), labels_where(known.any("region")))
        closed = tables.q.notnull().all("age")
        e0 = tabulate(annual, with_both_sexes(annual, tables.fillna({"q": 1.0})), {"table": "observed"})["ex"]
    except InputError:  # the data give no table, which a run on the user's own mortality does not need
        return {}
    e0 = e0.sel(age=0, drop=True).where(joined("sex", [closed, closed.all("sex").expand_dims(sex=["total"])]))
    return {name: e0.sel(sex=sex, drop=True).reindex_like(deaths).where(known) for name, sex in EXPECTANCIES.items()}
