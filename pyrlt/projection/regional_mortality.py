"""The regions' mortality, as a relation to the nation's."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pyrlt.engines.layout import About
from pyrlt.labelled import cells_where, labelled, to_frame
from pyrlt.languages import Message
from pyrlt.methods.mortality.relate_mortality import RELATE_MORTALITY
from pyrlt.projection.context import Context
from pyrlt.projection.models.forecast import Forecast, at_risk, of_nation
from pyrlt.projection.open_ages import observe_all_ages
from pyrlt.projection.scope import generations
from pyrlt.projection.surface import latest, present

PRIOR_DEATHS = 50  # as if regions differed from their parents by about 14%
SHRUNK_YEARS = 10
RELATION = ["status", "level", "power", "trend", "last_year", "exposure", "a0"]


class Related(NamedTuple):
    """The regions that could be related to the nation."""

    log_m: xr.DataArray
    start: xr.Dataset  # the exposure and a0 that their tables are closed with
    fits: pd.DataFrame


def regional_years(context: Context, years: list[int]) -> list[int]:
    """Returns those of the nation's years that the regional model takes."""
    return years[-SHRUNK_YEARS:] if context.settings.mortality.regional == "shrunk" else years


def relate(context: Context, surface: xr.Dataset, national: Forecast) -> Related | None:
    """Relates the other regions of the surface to the nation, and applies that to the nation's forecast."""
    options, scope, run = context.settings.mortality, context.scope, context.run
    nation, regions = surface.sel(region=scope.nation, drop=True), surface.drop_sel(region=scope.nation)
    last = latest(nation)
    zero, by_age = xr.zeros_like(last.a0), xr.zeros_like(last.exposure)
    same = last.assign(status=zero, power=zero + 1, level=by_age, trend=by_age)
    if options.regional == "shrunk":
        level, fits = _shrunk(context, nation, regions)
        fit = same.expand_dims(region=level.region.values).assign(level=level)
    else:
        # A year with no rate at all would fail the cross-check.
        past = national._replace(fitted=national.fitted.dropna("year", how="all")).in_the_past()
        reference = of_nation(past.rates(run, options.conversion)["q"]).reindex(year=surface.year, age=surface.age)
        fit = _fitted(context, regions, reference, national.link)
        fits, fit = _frame(context, fit), fit[RELATION]
        if scope.with_population and fit.status.any():  # which needs every region
            fit = _borrowed(context, fit, same, reference, national.link)
        # Kannisto's curve weighs the ages by their exposure, and a tiny region may have nobody so old.
        closure = context.settings.closure.in_projections
        old = (fit.exposure.sel(age=slice(closure.fit_from, closure.fit_to)) > 0).sum("age")
        fit["exposure"] = fit.exposure.where(old >= 2, same.exposure)
    for region, sex in cells_where(fit.status != 0, "region", "sex"):
        reason = RELATE_MORTALITY.reason(fit.status.sel(region=region, sex=sex).item())
        context.note_log.add("warning", Message("refused.region", reason=reason, sex=sex), region)
    fit = fit.sel(region=(fit.status == 0).all("sex"))
    if not fit.sizes["region"]:
        return None
    time = (labelled(scope.years, year=scope.years) - fit.last_year) * options.extrapolate
    q = of_nation(national.rates(run, options.conversion)["q"])
    fit = fit.reindex(age=q.age, method="ffill")  # ages above 99 keep its relation
    relation = {"level": fit.level, "power": fit.power, "trend": fit.trend, "time": time}
    found = run.require("project_region", reference=q, **relation, link=national.link, conversion=options.conversion)
    return Related(found["log_m"], fit[["exposure", "a0"]], fits[fits["region"].isin(fit.region.values)])


def _fitted(
    context: Context, surface: xr.Dataset, reference: xr.DataArray, link: str, about: About | None = None
) -> xr.Dataset:
    """Fits each region's relation to the nation's fitted q."""
    options, last = context.settings.mortality, latest(surface)
    found = context.apart().run.attempt(
        "relate_mortality",
        about,
        deaths=surface.deaths,
        exposure=at_risk(options, surface.deaths, surface.central) if link == "logit" else surface.initial,
        reference=reference,
        time=surface.year - last.last_year,
        method=options.regional,
        last_age=options.regional_last_age,
    )
    return last.assign(found)


def _frame(context: Context, fit: xr.Dataset) -> pd.DataFrame:
    """Returns the terms of the fits, and warns of those that gave way to the nation's q."""
    shown = (fit.status == 0).all("sex") | context.scope.with_population
    for region, sex in cells_where((fit.scaled == 1) & shown, "region", "sex"):
        context.note_log.add("warning", Message("scaled-standard.region", sex=sex), region)
    return to_frame(
        estimate=fit.estimate,
        standard_error=fit.standard_error,
        method=xr.where(fit.status == 0, context.settings.mortality.regional, "parent"),
        scaled=fit.scaled == 1,
        deviance=fit.deviance,
    )


def _borrowed(context: Context, fit: xr.Dataset, same: xr.Dataset, reference: xr.DataArray, link: str) -> xr.Dataset:
    """Gives each series with no deaths the relation of its nearest ancestor that has one. The nation's is `same`."""
    scope, hierarchy = context.scope, context.view.dataset.hierarchy
    lacking, donors = cells_where(fit.status != 0, "region", "sex"), same.expand_dims(region=[scope.nation])
    if between := list({code: None for region, _ in lacking for code in [*hierarchy.ancestors(region)][:-1]}):
        surface = observe_all_ages(context, between, reference.year.values.tolist())
        related = _fitted(context, surface, reference, link, {"role": "the parent"})
        donors = xr.concat([related[RELATION], donors], "region")
    able = set(cells_where(donors.status == 0, "region", "sex"))
    parents = xr.full_like(fit.status, scope.nation, object)
    for region, sex in lacking:
        parent = next(code for code in hierarchy.ancestors(region) if (code, sex) in able)
        parents.loc[{"region": region, "sex": sex}] = parent
        context.note_log.add("warning", Message("mortality-borrowed", parent=parent, sex=sex), region)
    return fit.where(fit.status == 0, donors.rename(region="parent").sel(parent=parents).drop_vars("parent"))


def _shrunk(context: Context, nation: xr.Dataset, regions: xr.Dataset) -> tuple[xr.DataArray, pd.DataFrame]:
    """Works out each region's level from its parent's, from the nation down. The frame has their ratios."""
    scope, hierarchy, years = context.scope, context.view.dataset.hierarchy, nation.year.values.tolist()
    levels, ratios = labelled(0.0, region=[scope.nation], sex=scope.sexes, age=nation.age.values), []
    wanted = regions.region.values.tolist()
    for codes in generations(hierarchy, wanted):
        if set(codes) <= set(wanted):
            own = regions.sel(region=codes)
        else:
            own = observe_all_ages(context, codes, years, regional_years(context, years))
        parents = {code: next(hierarchy.ancestors(code)) for code in codes}
        found = context.run.require(
            "borrow_mortality",
            deaths=own.deaths,
            exposure=own.initial,
            reference=nation.q,
            time=nation.year - years[-1],
            parent=levels.sel(region=[*parents.values()]).assign_coords(region=codes),
            prior=PRIOR_DEATHS,
            last_age=context.settings.mortality.regional_last_age,
        )
        levels = xr.concat([levels, found["level"]], "region", join="exact")
        ratios.append(found["ratio"])
        for region, sex in cells_where(~present(own).any("year"), "region", "sex"):
            context.note_log.add("warning", Message("mortality-borrowed", parent=parents[region], sex=sex), region)
    fits = to_frame(estimate=xr.concat(ratios, "region").sel(region=wanted).expand_dims(term=["ratio_to_parent"]))
    return levels.sel(region=wanted), fits.assign(standard_error=np.nan, method="shrunk", scaled=False, deviance=np.nan)
