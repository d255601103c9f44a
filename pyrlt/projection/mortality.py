"""Projected mortality of the nation and its regions."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pyrlt.data.ages import TOP
from pyrlt.labelled import labels_where, to_frame
from pyrlt.languages import Message
from pyrlt.methods.analysis.terms import REMNANT
from pyrlt.output.compact import to_compact_frame
from pyrlt.projection.closing import close, tabulate
from pyrlt.projection.context import Context, Frames
from pyrlt.projection.diagnostics import note_crossing
from pyrlt.projection.expectancy_targets import quotients, with_targets
from pyrlt.projection.guards import check_past
from pyrlt.projection.hypotheses import holding, with_constant
from pyrlt.projection.models import MODELS
from pyrlt.projection.models.bootstrap import Uncertainty
from pyrlt.projection.models.forecast import Forecast, of_nation
from pyrlt.projection.oldest_ages import with_oldest_ages
from pyrlt.projection.open_ages import observe_all_ages
from pyrlt.projection.regional_mortality import regional_years, relate
from pyrlt.projection.scope import BOTH_SEXES
from pyrlt.projection.surface import fitted_years, latest
from pyrlt.settings.projection import HYPOTHESES

KEYS = ("hypothesis", "region", "sex", "year", "age")


class Mortality(NamedTuple):
    tables: xr.Dataset  # the closed q and ax, along KEYS, for the sexes of the scope
    model: Frames  # of the nation's model, which are published with any region, as the regions rest on it
    fits: Frames  # of the regions
    surface: xr.Dataset  # what the model was fitted to; empty for a user's own rates
    uncertainty: Uncertainty | None = None  # none for a user's own rates

    @property
    def hypotheses(self) -> tuple[str, ...]:
        return tuple(self.tables.get_index("hypothesis"))

    @property
    def regions(self) -> tuple[str, ...]:
        return tuple(self.tables.get_index("region"))


class LifeTables(NamedTuple):
    lived: xr.DataArray  # Lx, laid out like Mortality's tables
    life_expectancy: pd.DataFrame
    mortality: pd.DataFrame
    open_age: float  # the youngest at which a table ends in an open group; missing if none does


def model_mortality(context: Context) -> Mortality:
    """Observes the past, warns if it is unfit, and projects it."""
    years = fitted_years(context)
    surface = observe_all_ages(context, _regions(context), years, regional_years(context, years))
    check_past(context, years)
    return project_mortality(context, surface)


def _regions(context: Context) -> list[str]:
    """Returns the nation, and then the other regions that need tables."""
    scope = context.scope
    others = (code for code in (*scope.sums, *scope.regions) if scope.with_population or code in scope.published)
    return [scope.nation, *others]


def project_mortality(context: Context, observed: xr.Dataset) -> Mortality:
    """Fits the chosen model to the nation, and makes the tables of each hypothesis."""
    surface = observed.sel(region=_regions(context))
    nation = with_oldest_ages(context, observed.sel(region=[context.scope.nation]))
    forecast = _at_single_ages(context, MODELS[context.settings.mortality.model](context, nation))
    forecast, start = _of_each_hypothesis(context, forecast), latest(nation)[["exposure", "a0"]]
    tables, fits = _closed_tables(context, surface, start, forecast)
    if "mortality" in context.scope.held:
        constant = _jump_off_tables(context, surface, start, forecast)
        constant = constant.reindex(age=tables.age, fill_value={"q": 1, "ax": 0.5})
        tables = tables.map(lambda values: with_constant(values, constant[values.name]))
    return Mortality(tables, forecast.frames, fits, observed, Uncertainty(nation, forecast))


def _at_single_ages(context: Context, forecast: Forecast) -> Forecast:
    """Drops what a smoother gave below the data's first age, and the rate of an open group that starts below 100.

    Such a group's rate is far above that of its first age, which is left to the closure.
    """
    options, age = context.settings.mortality, forecast.log_m.age
    kept = (age >= context.scope.first_age) & ~(options.ends_open & (age == options.age_limits[1]) & (age < TOP))
    if kept.all():
        return forecast
    jump_off = None if forecast.jump_off is None else forecast.jump_off.where(kept)
    return forecast._replace(log_m=forecast.log_m.where(kept), fitted=forecast.fitted.where(kept), jump_off=jump_off)


def _closed_tables(
    context: Context, surface: xr.Dataset, start: xr.Dataset, forecast: Forecast
) -> tuple[xr.Dataset, Frames]:
    """Relates the regions to the nation, meets the targets and closes the tables. Also returns the regions' fits.

    `start` has the nation's last exposure and a0.
    """
    national, fits = with_targets(context, forecast, start), {}
    q = quotients(context, national)
    if surface.sizes["region"] > 1 and (related := relate(context, surface, national)):
        regional = forecast._replace(
            log_m=related.log_m, direction=of_nation(forecast.direction), shift=xr.DataArray(0)
        )
        q = xr.concat([q, quotients(context, with_targets(context, regional, related.start))], "region", join="exact")
        start, fits = xr.concat([start, related.start], "region", join="exact"), {"regional_mortality": related.fits}
    return close(context, q, start.exposure, start.a0).transpose(*KEYS), fits


def _jump_off_tables(context: Context, surface: xr.Dataset, start: xr.Dataset, forecast: Forecast) -> xr.Dataset:
    """Returns the tables of the model's jump-off, closed as the first projected year is."""
    held = holding(context, "mortality")
    held = replace(held, scope=replace(held.scope, years=held.scope.years[:1]))
    log_m = forecast.fitted.isel(year=-1, drop=True) if forecast.jump_off is None else forecast.jump_off
    still = forecast._replace(log_m=log_m, direction=xr.DataArray(0), shift=xr.DataArray(0))
    return _closed_tables(held, surface, start, still)[0].isel(hypothesis=0, year=0, drop=True)


def _of_each_hypothesis(context: Context, forecast: Forecast) -> Forecast:
    """Returns the forecast with the central hypothesis in the place of those that scenarios name, or are left out."""
    names = list(context.scope.hypotheses["mortality"])
    taken = [name if name in HYPOTHESES and name not in context.left_out else "central" for name in names]

    def of_each(values: xr.DataArray) -> xr.DataArray:
        return values.sel(hypothesis=taken).assign_coords(hypothesis=names) if "hypothesis" in values.dims else values

    return forecast._replace(log_m=of_each(forecast.log_m), shift=of_each(forecast.shift))


def life_tables(context: Context, mortality: Mortality, unused: Collection[str] = ()) -> LifeTables:
    """Works out the tables and the period and cohort life expectancies, also for both sexes together.

    Of the `unused` hypotheses, only the life expectancies are kept.
    """
    scope = context.scope
    if scope.first_age:
        key = "first-age.by-sex" if scope.sexes == BOTH_SEXES else "first-age"
        context.note_log.add("info", Message(key, age=scope.first_age))
    tables, expectancies, parts = with_both_sexes(context, mortality.tables), [], []
    for hypothesis in mortality.hypotheses:  # in turn, as all columns of all tables can take a gigabyte
        table = tabulate(context, tables.sel(hypothesis=[hypothesis]))
        e0, e65 = (table["ex"].sel(age=age, drop=True).copy() for age in (0, 65))
        expectancies.append(xr.Dataset({"e0": e0, "e65": e65}))
        if hypothesis not in unused:
            alive = (table["lx"] > 0) & (tables.age >= scope.first_age)
            parts.append(xr.Dataset({"lived": table["Lx"], "alive": alive}))
    found, kept = xr.concat(expectancies, "hypothesis"), xr.concat(parts, "hypothesis").transpose(*KEYS)
    cohort = context.run.require("cohort_expectancy", q=tables.q, ax=tables.ax, remnant=REMNANT)
    life_expectancy = to_frame(e0=found.e0, e65=found.e65, cohort_e0=cohort["e0"], cohort_e65=cohort["e65"])
    if scope.first_age:
        life_expectancy = life_expectancy.assign(e0=np.nan, cohort_e0=np.nan)
    note_crossing(context, scope.expectancies[0], found[scope.expectancies[0]])
    open_age = min(labels_where((tables.ax > 1).any(KEYS[:-1])), default=np.nan)
    tables = tables.drop_sel(hypothesis=list(unused), errors="ignore") if unused else tables
    frame = to_compact_frame(kept.alive, qx=tables.q, ax=tables.ax)  # each to its own omega
    return LifeTables(kept.lived.sel(sex=list(scope.sexes)), life_expectancy, frame, open_age)


def with_both_sexes(context: Context, tables: xr.Dataset) -> xr.Dataset:
    """Returns the tables. Those of men and women are followed by that of both together, if they start at birth."""
    if context.scope.table_sexes == context.scope.sexes:
        return tables
    male, female = (tables.sel(sex=sex, drop=True) for sex in BOTH_SEXES)
    pairs = {"male": male.q, "female": female.q, "male_ax": male.ax, "female_ax": female.ax}
    both = context.run.require("combine_sexes", {"sex": "total"}, **pairs, boys=context.settings.projection.boys)
    total = xr.Dataset(both)[["q", "ax"]].expand_dims(sex=["total"])
    return xr.concat([tables, total], "sex", join="exact").transpose(*KEYS, missing_dims="ignore")
