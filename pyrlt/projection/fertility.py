"""Projected fertility of the nation and its regions."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pyrlt.engines.runner import RefusedError
from pyrlt.errors import InputError
from pyrlt.labelled import Labelled, cells_where, labelled, labels_where, to_frame
from pyrlt.languages import Message
from pyrlt.methods.fertility.fertility_rates import FERTILITY_RATES
from pyrlt.methods.fertility.fit_schmertmann import FIT_SCHMERTMANN
from pyrlt.methods.fertility.terms import MOTHER_AGES, SCHEDULE_PARAMETERS
from pyrlt.notes import Level
from pyrlt.projection import mothers
from pyrlt.projection.base_fertility import national_start, with_regional_starts
from pyrlt.projection.context import Arguments, Context, Frames
from pyrlt.projection.diagnostics import note_crossing
from pyrlt.projection.hypotheses import directions, with_constant
from pyrlt.projection.scaling import scale_to_total
from pyrlt.projection.variability import fertility_spread

VAR_STATISTICS = (
    *("order", "roots", "aic", "bic", "hqc", "constant"),
    *("ljung_box_p", "jarque_bera_p", "coefficients", "granger_p"),
)


class Fertility(NamedTuple):
    rates: xr.DataArray  # by hypothesis, region, year and mother's age
    fixed: xr.DataArray  # by hypothesis and region: whether its births are not to be scaled to the nation's
    fits: Frames  # none for a user's own rates


class _Model(NamedTuple):
    rates: xr.DataArray  # by region, year and age, before any target
    start: xr.DataArray  # the base year's, which a region may lack
    fits: Frames


def fertility_years(context: Context) -> range:
    """Returns the years that the nation's model needs without a gap. A region can do without any."""
    nation, options, last = context.scope.nation, context.settings.fertility, mothers.last_year_by_age(context)
    if absent := mothers.missing(context, nation, last):
        raise InputError(f"Cannot project fertility: {absent}. Add those rows.")
    if options.model == "hold" and (options.first_year or last) <= last:
        if not mothers.counted(context, nation, context.scope.base + 1):
            raise InputError(
                f"Cannot project fertility: the women of {nation} at the end of {context.scope.base} are not by "
                f"single age up to {mothers.OLDEST}. Add those rows."
            )
        return range(last, last + 1)
    return context.unbroken_years("fertility", options.first_year, partial(mothers.missing, context, nation))


def model_fertility(context: Context) -> Fertility:
    """Forecasts the schedules with the chosen model, and scales them to the totals of each hypothesis."""
    scope, options = context.scope, context.settings.fertility
    rates, start, fits = (_held if options.model == "hold" else _autoregressive)(context)
    tfr = rates.sum("age")
    national = _national_totals(context, tfr.sel(region=[scope.nation])).sel(region=scope.nation, drop=True)
    totals = context.meet_targets(tfr, before=tfr.sel(region=scope.nation, drop=True), after=national, by="ratio")

    names = scope.hypotheses["fertility"]
    by_unit = [[context.by_year(options.region_targets.get(u, {}).get(h)) for u in scope.units] for h in names]
    targets = labelled(by_unit, hypothesis=names, region=scope.units, year=scope.years)
    has_own = targets.notnull().any("year")
    if has_own.any():
        central = totals.sel(hypothesis="central", drop=True)
        corrected = context.meet_targets(central, targets.sel(hypothesis="central", drop=True))
        totals = context.meet_targets(totals, targets, before=central, after=corrected)
    fixed = has_own | has_own.sel(hypothesis="central", drop=True)
    rates = _with_mean_ages(context, scale_to_total(context.run, rates, totals))
    if "fertility" in scope.held:
        rates, fixed = with_constant(rates, _with_borrowed(context, start)), with_constant(fixed, xr.DataArray(False))
    return Fertility(rates, fixed, fits)


def _with_borrowed(context: Context, start: xr.DataArray) -> xr.DataArray:
    """Gives the regions that have no rates of their own in the base year those that they borrow."""
    if not (left := labels_where(start.isnull().any("age"))):
        return start
    aside = context.aside()  # the model has noted that they borrow
    borrowed = with_regional_starts(aside, left, national_start(aside)[0])["rates"]
    return start.fillna(borrowed.sel(year=context.scope.base, drop=True).reindex_like(start))


def _national_targets(context: Context, given: Mapping[str, Mapping[int, float]]) -> Labelled:
    """Returns each hypothesis's `target` by year, and the `central_target` that it starts from."""
    names = context.scope.hypotheses["fertility"]
    target = labelled([context.by_year(given.get(name)) for name in names], hypothesis=names, year=context.scope.years)
    return {"target": target, "central_target": target.sel(hypothesis="central", drop=True)}


def _with_mean_ages(context: Context, rates: xr.DataArray) -> xr.DataArray:
    """Moves the nation's mothers to the targets for their mean age, and each region's by as many years."""
    if not any((given := context.settings.fertility.mean_age_targets).values()):
        return rates
    nation, age = rates.sel(region=context.scope.nation, drop=True), mothers.exact_ages(context, rates["age"])
    targets = _national_targets(context, given)
    return context.run.require("meet_mean_age", rates=rates, nation=nation, age=age, **targets)["rates"]


def _national_totals(context: Context, tfr: xr.DataArray) -> xr.DataArray:
    """Returns total fertility by hypothesis. The outer ones start from the corrected central one."""
    options, scope = context.settings.fertility, context.scope
    held = options.model == "hold"
    return context.run.require(
        "fertility_hypotheses",
        tfr=tfr,
        **_national_targets(context, options.targets),
        sd=fertility_spread(context) if held else 0,
        direction=directions(context, "fertility"),
        level=options.coverage,
        spread=0 if held else options.spread,
        horizon=scope.horizon,
    )["tfr"]


def _held(context: Context) -> _Model:
    """Holds each total at the base year's, and lets the age pattern move on."""
    scope, (nation, history) = context.scope, national_start(context)
    starts = with_regional_starts(context, scope.regions, nation).sel(region=list(scope.units))
    for region, source in starts["source"].to_series().drop(scope.nation).items():
        if source != "births-by-age":
            level: Level = "info" if source == "births" else "warning"
            context.note_log.add(level, Message(f"fertility-borrowed.{source}"), str(region))
    rates, damping = starts["rates"].sel(year=scope.base, drop=True), context.settings.fertility.damping
    model = context.run.require(
        "hold_fertility", rates=rates, history=history, horizon=len(scope.years), damping=damping
    )
    frame = to_frame(
        tfr=rates.sum("age"),
        source=starts["source"],
        years_pooled=starts["pooled"].astype(int),
        ratio_to_parent=starts["ratio"],
        mean_age_slope=model["slope"],
    )
    return _Model(model["rates"], rates, {"fertility_base": frame})


def _autoregressive(context: Context) -> _Model:
    """Fits Schmertmann's curve to the observed schedules, and forecasts its parameters."""
    options, scope = context.settings.fertility, context.scope
    fits, start = _fit_schedules(context, fertility_years(context))
    fitted = fits.set_index(["region", "year"])[[*SCHEDULE_PARAMETERS, "tfr"]].to_xarray()
    fitted = fitted.reindex(region=list(scope.units))
    parameters = fitted.drop_vars("tfr").to_dataarray("parameter")
    choices: Arguments = options.model_dump(include={"model", "damping"}) | {"order": options.order or np.nan}
    var = context.run.require(
        "forecast_fertility", parameters=parameters.sel(region=[scope.nation]), horizon=len(scope.years), **choices
    )
    if var["order"].item() == 0:
        context.note_log.add("warning", Message("fertility-held"), scope.nation)

    last = (values.sel(year=scope.base, drop=True) for values in (parameters, fitted["tfr"]))
    rates = _schedules(context, var["change"].sel(region=scope.nation, drop=True), *last)
    if impossible := cells_where(rates.isnull(), "year", "region"):
        year, region = impossible[0]
        remedy = Message("remedy.changes" if options.model == "levels" else "remedy.damping")
        raise RefusedError(Message("refused.fertility", region=region, year=year, remedy=remedy))
    return _Model(rates, start, {"fertility_fits": fits, "fertility_var": _var_frame(var)})


def _schedules(context: Context, change: xr.DataArray, parameters: xr.DataArray, tfr: xr.DataArray) -> xr.DataArray:
    """Moves each region's base-year curve. A region with none, or whose own becomes impossible, borrows one."""
    scope = context.scope
    rates = labelled(np.nan, region=scope.units, year=scope.years, age=MOTHER_AGES)

    def move(curves: xr.DataArray, totals: xr.DataArray) -> list[str]:
        """Moves the curves that there are, and returns the regions that are still left."""
        if codes := labels_where(curves.notnull().all("parameter")):
            inputs = {"parameters": curves.sel(region=codes), "tfr": totals.sel(region=codes), "change": change}
            rates.loc[{"region": codes}] = context.run.require("fertility_schedules", **inputs)["rates"]
        return labels_where(rates.isnull().any(["year", "age"]))

    if (left := move(parameters, tfr)) and scope.nation not in left:
        starts = with_regional_starts(context, left, national_start(context)[0]).sel(region=left, year=scope.base)
        for code, source in starts["source"].to_series().items():
            context.note_log.add("warning", Message(f"fertility-borrowed.{source}"), str(code))
        fit = context.apart().run.attempt("fit_schmertmann", rates=starts["rates"], first_age=MOTHER_AGES[0])
        if left := move(fit["parameters"], starts["rates"].sum("age")):
            move(parameters.sel(region=scope.nation, drop=True).expand_dims(region=left), starts["rates"].sum("age"))
    return rates


def _fit_schedules(context: Context, years: range) -> tuple[pd.DataFrame, xr.DataArray]:
    """Returns Schmertmann's parameters with total fertility, and the base year's rates, where there are the births."""
    scope, min_births = context.scope, context.settings.fertility.min_births
    counts = mothers.by_year(context, scope.units, years)
    counted = labels_where(counts["births"].notnull().any(["year", "age"]))  # two missing values are no agreement
    counts = {name: values.sel(region=counted) for name, values in counts.items()}
    observed = context.apart().run.attempt("fertility_rates", **counts, min_births=min_births)
    if status := observed["status"].sel(region=scope.nation).item():
        raise RefusedError(f"Cannot project {scope.nation}: {FERTILITY_RATES.reason(status)}.")

    rows = to_frame(tfr=observed["tfr"], years_pooled=observed["pooled"]).dropna(subset="tfr")
    rows.index = pd.Index(rows["region"] + " " + rows["year"].astype(str), name="series")
    rates = observed["rates"].sel(region=rows["region"].to_xarray(), year=rows["year"].to_xarray())
    fit = context.apart().run.attempt("fit_schmertmann", rates=rates, first_age=MOTHER_AGES[0])
    for series in labels_where((fit["status"] != 0) & (rates["region"] == scope.nation)):
        raise RefusedError(
            f"Cannot fit the fertility of {series}: {FIT_SCHMERTMANN.reason(fit['status'].sel(series=series).item())}. "
            'Use fertility.model = "hold", which fits no curve, or your own rates in fertility.file.'
        )
    for region, pooled in observed["pooled"].sel(year=scope.base).to_series().items():
        if pooled > 1:
            context.note_log.add("info", Message("years-pooled", years=int(pooled)), str(region))
    rows = rows.assign(**fit["parameters"].to_pandas(), rmse=fit["rmse"]).astype({"years_pooled": "Int64"})
    rows = rows[["region", "year", *SCHEDULE_PARAMETERS, "tfr", "years_pooled", "rmse"]].reset_index(drop=True)
    return rows, observed["rates"].sel(year=scope.base, drop=True).reindex(region=list(scope.units))


def _var_frame(var: Labelled) -> pd.DataFrame:
    parts = [to_frame(value=var[name]).assign(statistic=name) for name in VAR_STATISTICS]
    frame = pd.concat(parts, ignore_index=True).dropna(subset="value")
    return frame.assign(lag=frame["lag"].astype("Int64") + 1)[["statistic", "lag", "variable", "cause", "value"]]


def fertility_frame(context: Context, fertility: Fertility) -> pd.DataFrame:
    """Returns the assumed rates as a frame, and warns if the hypotheses cross."""
    note_crossing(context, "tfr", fertility.rates.sum("age"))
    return to_frame(rate=fertility.rates, fixed=fertility.fixed)
