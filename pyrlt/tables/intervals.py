"""Confidence limits for e0 and e65, and what they say of a region and its parent."""

from contextlib import suppress

import numpy as np
import xarray as xr

from pyrlt.context import Context
from pyrlt.data.ages import TOP
from pyrlt.engines.identity import years_of
from pyrlt.engines.runner import NothingLeft
from pyrlt.errors import REngineError
from pyrlt.labelled import labelled
from pyrlt.languages import Message
from pyrlt.methods.closure.expectancy_slopes import EXPECTANCY_SLOPES
from pyrlt.methods.closure.models import CLOSURES
from pyrlt.methods.contract import Routine
from pyrlt.methods.terms import INDICATORS, expectancies_from
from pyrlt.tables import census
from pyrlt.tables.graduations import influence_of
from pyrlt.tables.stages import Batch, Figures, described, gathered, note, rows_of

LIMITS = {"standard_error": "ex_se", "lower": "ex_lower", "upper": "ex_upper"}  # with their columns by age
_AGES = labelled(list(INDICATORS.values()), indicator=INDICATORS)


def expectancies(ex: xr.DataArray) -> xr.DataArray:
    """Returns a column of the tables at the ages of e0 and e65, by indicator."""
    return ex.sel(age=_AGES).drop_vars("age")


def expectancy_limits(context: Context, batch: Batch, method: str) -> xr.Dataset:
    """Finds the LIMITS by indicator, by the delta method or Chiang's, which has them by age too.

    They are missing for a table that cannot have them, which is published without.
    """
    settings, context, closure = context.settings, context.apart(), batch.closed.attrs["closure"]
    limits = gathered(dict.fromkeys(LIMITS, xr.full_like(expectancies(batch.table["ex"]), np.nan)))
    if not settings.intervals.enabled:
        return limits
    model = CLOSURES.get(closure)  # the census method has a closure of its own
    slopes = model.slopes if model else EXPECTANCY_SLOPES
    with suppress(NothingLeft):
        if settings.intervals.method == "chiang" or (model and model.keeps_groups):
            limits = _chiang_limits(context, batch)
        elif not expectancies_from(batch.first_age):
            return limits
        elif slopes is None:
            context.note_log.add("warning", Message("no-interval.closure", closure=closure))
        else:
            if settings.closure.searches_by_r_squared and "curve" not in batch.graduated:
                context.note_log.add("warning", Message("narrow-intervals"))
            limits = _delta_limits(context, batch, method, slopes, (model and model.curve) or closure)
    for each in described(batch.crude) if context.run.refused else ():
        if refusal := context.run.refused.get(each.label):
            note(context, Message("no-interval", reason=refusal.reason, sex=each.sex), each)
    return limits


def _delta_limits(context: Context, batch: Batch, method: str, slopes: Routine, curve: str) -> xr.Dataset:
    closure, crude, closed, q = context.settings.closure, batch.crude, batch.closed, batch.graduated["q"]
    cut = (
        closed["cut"].fillna(_evident_cut(batch, closure.smooth_ages))
        if closed["cut"].isnull().any()
        else closed["cut"]
    )
    offered = {
        "q": q,
        "exposure": crude["exposure"],
        "held": closed["group_weight"] * (closed["age"] >= crude["top"]) if "group_weight" in closed else 0.0,
        "closed": closed["q"],
        "ax": closed["ax"],
        "cut": cut,
        "fit_from": cut if closure.searches_by_r_squared else closure.fit_from,
    }
    slope = context.run.attempt(
        slopes.name,
        **{entry.name: offered[entry.name] for entry in slopes.inputs},
        **{name: curve if name == "method" else getattr(closure, name) for name in slopes.settings},
    )["slope"]
    own = census.for_influence(context, crude) if batch.basis == "census" else {}
    influence = influence_of(context, batch, method, slope=slope, **own)
    offered = {"slope": slope, "influence": influence, "group_error": closed.get("group_error", 0.0)}
    offered["expectancy"] = expectancies(batch.table["ex"])
    known = list(expectancies_from(batch.first_age))
    found = context.run.attempt(
        "expectancy_limits",
        **{
            name: each if isinstance(each, float | int) else each.sel(indicator=known) for name, each in offered.items()
        },
        q=q,
        exposure=crude["exposure"],
        dispersion=_dispersion(context, batch),
        level=context.settings.intervals.level,
    )
    return gathered({name: found[name] for name in LIMITS}).reindex(indicator=list(INDICATORS))


def _chiang_limits(context: Context, batch: Batch) -> xr.Dataset:
    chosen, crude, closed, table = context.settings.intervals, batch.crude, batch.closed, batch.table
    graduated = (crude["age"] < closed["cut"].fillna(TOP)) & ("curve" in batch.graduated)
    deaths = closed["deaths"] if batch.rates else crude["deaths"].reindex(age=closed["age"], fill_value=0)
    if "group_deaths" in closed:
        deaths = closed["group_deaths"].where(closed["group_deaths"] > 0, deaths)
    model = context.settings.closure.model
    open_variance = chosen.open_variance if model.of_rates else "poisson"
    found = context.run.attempt(
        "chiang_limits",
        q=table["qx"],
        ax=closed["ax"],
        width=closed["width"],
        lx=table["lx"],
        ex=table["ex"],
        deaths=deaths,
        exposure=crude["exposure"].where(graduated).reindex(age=closed["age"]),
        dispersion=_dispersion(context, batch),
        level=chosen.level,
        z=chosen.z or np.nan,
        open_group=chosen.open_group and not model.cuts_off,  # whose last half year is not estimated
        open_variance=open_variance,
    )
    if open_variance != "poisson" and (found["open_term"].isnull() & (found["status"] == 0)).any():
        raise REngineError(
            "Your own chiang_limits gives no open_term, so it may give only the Poisson variance of the open group. "
            "Let it take open_variance and return that output, as `pyrlt r-routines DIR --routine chiang_limits` "
            "shows; or leave your script out."
        )
    by_age = {column: found[name] for name, column in LIMITS.items()}
    return xr.Dataset({name: expectancies(found[name]) for name in LIMITS} | by_age)


def _dispersion(context: Context, batch: Batch) -> Figures:
    crude, years = batch.crude, len(years_of(batch.crude["period"].values[0]))
    dispersion: Figures = 1.0
    if batch.basis == "cohorts" and context.settings.closure.model.fits_open_group:
        # Half of a year's deaths varies less than the deaths of one triangle do.
        dispersion = 1 - crude["halved"] / (2 * (years - 1))
    if not crude["provisional"].any():
        return dispersion
    scaled_up = context.run.attempt(
        "provisional_dispersion",
        provisional=crude["provisional"],
        share=context.settings.provisional.share or 1,
        years=years,
        cohorts=batch.basis == "cohorts",  # which take only the upper triangles of the last year's deaths
    )
    return scaled_up["dispersion"] * dispersion


def _evident_cut(batch: Batch, smooth_ages: int) -> xr.DataArray:
    """Reads the cut off the age at which q first changed, as a user's close_table need not report it."""
    q = batch.graduated["q"]
    changed = (q < 1) & ~(abs(batch.closed["q"].sel(age=q["age"]) - q) <= 1e-12 * q)
    return (q["age"].where(changed, TOP).min("age") + smooth_ages).clip(max=batch.crude["top"])


def against_parent(parent: xr.DataArray, limits: xr.Dataset) -> xr.DataArray:
    ex, lower, upper = map(rows_of, (parent, limits["lower"], limits["upper"]))
    cases = [ex < lower, ex > upper, (ex >= lower) & (ex <= upper)]
    return parent.copy(data=np.select(cases, ["above", "below", "not-distinguishable"], ""))
