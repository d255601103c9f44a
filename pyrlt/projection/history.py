"""The observed years of indicators.csv, which show where a projection starts from."""

from itertools import product

import numpy as np
import pandas as pd
import xarray as xr

from pyrlt.data.ages import TOP
from pyrlt.data.anomalies.breaks import population_breaks
from pyrlt.data.territory import year_end
from pyrlt.errors import InputError
from pyrlt.labelled import Labelled, joined, labelled, labels_where, to_frame
from pyrlt.methods.fertility.terms import MOTHER_AGES
from pyrlt.methods.indicators import OBSERVED
from pyrlt.projection import mothers
from pyrlt.projection.closing import tabulate
from pyrlt.projection.cohorts import by_age_reached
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
    start, _ = _people(aside, "population", years, lag=0)
    end, top = _people(aside, year_end(context.view.dataset), years, lag=1)
    events = _events(aside, _everyone(start), _everyone(end))
    fertility = _births_and_women(aside, start, end)
    # The base may have been scaled to the nation's, and its open group spread.
    end.loc[{"year": base}], top.loc[{"year": base}] = stocks.sel(year=base).isel(scenario=0).variable, TOP
    figures = _structure(aside, start.isel(year=0, drop=True), end, top, fertility)
    figures |= events | _expectancies(aside, events["deaths"])
    rows = to_frame(**figures).dropna(subset=list(figures), how="all")
    return pd.concat([indicators, rows.assign(scenario=OBSERVED)], ignore_index=True)[list(indicators)]


def _people(context: Context, table: str, years: range, lag: int) -> tuple[xr.DataArray, xr.DataArray]:
    """Returns the people on the 1 January `lag` years on, missing if unknown, and the age of their open group."""
    regions = context.scope.published
    keys, shape = {"region": regions, "sex": BOTH_SEXES, "year": years}, (len(regions), len(BOTH_SEXES), len(years))
    codes, sexes = zip(*product(regions, BOTH_SEXES), strict=True)
    found = context.view.schedules(table, codes, sexes, np.tile(years, (len(codes), 1)) + lag)
    counts, top = np.where(found.covered[..., None], found.counts, np.nan), np.where(found.covered, found.top, TOP)
    return labelled(counts.reshape(*shape, -1), **keys, age=AGES), labelled(top.reshape(shape), **keys)


def _everyone(people: xr.DataArray) -> xr.DataArray:
    return people.sum(["sex", "age"], skipna=False)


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


def _births_and_women(context: Context, start: xr.DataArray, end: xr.DataArray) -> Labelled:
    """Returns the `births` by age and the mean `women` behind them, missing in a year that lacks either."""
    regions, years = context.scope.published, start["year"].values.tolist()
    table = context.view.counts("births_by_age")
    births = np.full((len(regions), len(years), len(MOTHER_AGES)), np.nan)
    for year in set(years).intersection(table.years if table else ()):
        for row, region in enumerate(regions):
            if not mothers.missing(context, region, year):
                births[row, years.index(year)] = mothers.births(context, region, year)
    january, december = (people.sel(sex="female", drop=True) for people in (start, end))
    women = ((by_age_reached(january) if mothers.by_cohort(context) else january) + december) / 2
    return {
        "births": labelled(births, region=regions, year=years, age=MOTHER_AGES),
        "women": women.sel(age=list(MOTHER_AGES)),
    }


def _structure(
    context: Context, before: xr.DataArray, people: xr.DataArray, top: xr.DataArray, fertility: Labelled
) -> Labelled:
    """Returns the indicators of size, ages and fertility, from the people at the end of each year."""
    counted, has_births = _everyone(people).notnull(), (fertility["births"] + fertility["women"]).notnull().all("age")
    given = {name: counts.fillna(0) for name, counts in (fertility | {"base": before}).items()}

    def indicators(population: xr.DataArray) -> Labelled:
        return measures(context, population=population, **given) | age_groups(context, population.sum("sex"))

    people = people.fillna(0)
    figures = indicators(people)
    if (top < TOP).any():
        # The data support a figure only if it is the same wherever in their open group the people are.
        is_open = people["age"] >= top
        spread = indicators(people.where(~is_open, people.where(is_open, 0).sum("age") / (TOP + 1 - top)))
        figures = {name: each.where(abs(each - spread[name]) <= 1e-9 * abs(each)) for name, each in figures.items()}
    return {name: each.where(has_births if name in OF_BIRTHS else counted) for name, each in figures.items()}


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
