"""Closing projected years, each with its own omega."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from pyrlt.data.ages import TOP
from pyrlt.engines.layout import About
from pyrlt.engines.runner import Runner
from pyrlt.labelled import Labelled
from pyrlt.projection.context import Context

REMEDY = "fit more years, project to an earlier year, or lower mortality.coverage"  # the routine's suit observed tables
KANNISTO_CEILING = 2 / 3  # the q of m = 1, which the curve never reaches, and so cannot be fitted above
OMEGA_RISES = (3, 62)  # the projected years between which it does


def omega_of(ahead: xr.DataArray, first: int, last: int) -> xr.DataArray:
    """Returns the age at which the table ends, so many years after the base. It rises evenly, rounded down."""
    start, end = OMEGA_RISES
    return first + (last - first) * (ahead.clip(start, end) - start) // (end - start)


def penalty(setting: float | str) -> float:
    """Returns a spline's lambda as the routines take it, where a missing value stands for "gcv"."""
    return np.nan if isinstance(setting, str) else setting


def close(
    context: Context,
    q: xr.DataArray,
    exposure: xr.DataArray,
    a0: xr.DataArray,
    parent_q: xr.DataArray | None = None,
    about: About | None = None,
) -> xr.Dataset:
    """Closes each year's table at its omega. Returns `q` and `ax` of one length, with q = 1 from each omega on.

    With `parent_q` the quotients are observed ones, and a table that cannot be closed comes back missing.
    """
    closure, options, run = context.settings.closure.in_projections, context.settings.mortality, context.run
    modelled = parent_q is None
    if first_age := context.scope.first_age:
        q, exposure = q.where(q.age >= first_age, 0.0), exposure.where(q.age >= first_age, 0.0)
    if q.sizes["age"] > TOP:  # a q of 1 would end the table, so the closure takes over from there
        q = q.where(((q >= 1) & (q.age >= TOP)).cumsum("age") == 0)
    remedy = None if closure.method == "own" else REMEDY
    closing = partial(run.require, remedy=remedy) if modelled else Runner(run.engine).attempt
    logistic = closure.method == "kannisto" and modelled
    graduates = logistic and (closure.cut == "search" or closure.cut <= TOP)  # a later cut asks for the model's own q
    from_age = min(closure.fit_from, closure.search_from if closure.cut == "search" else closure.cut)
    given: dict[str, Any] = {
        "q": q.where((q.age < from_age) | (q.age >= TOP), q.clip(max=KANNISTO_CEILING)) if logistic else q,
        # A modelled q needs no exposure behind it, unless the closure weighs the ages by it.
        "exposure": exposure if closure.model.needs_exposure or not modelled else 1.0,
        "parent_q": np.nan if modelled else parent_q,
    }
    if keeps := modelled and options.old_ages == "model":
        closure, graduates = closure.model_copy(update={"cut": q.sizes["age"], "smooth_ages": 0}), False
    (along,) = q.year.dims  # the years rise along it, and so each omega has one run of them
    yearly = [name for name, values in given.items() if along in getattr(values, "dims", ())]
    omegas, parts = omega_of(q.year - context.scope.base, *options.omega), []
    for omega in dict.fromkeys(omegas.values.tolist()):
        inputs = given | {name: given[name].isel({along: omegas.values == omega}) for name in yearly}
        settings = closure.model_copy(update={"omega": omega, "smooth_ages": 0}).arguments
        closed = closing(closure.model.routine.name, about, deaths=0, **inputs, **settings)
        table = closed["q"] if modelled else closed["q"].fillna(1.0)
        if closure.smooth_ages:
            # A user's script need not report its cut.
            cut = closed["cut"].fillna(86 if closure.cut == "search" else closure.cut)
            ages, weight = closure.smooth_ages, penalty(options.closure_penalty)
            table = run.require("blend_closure", about, q=table, cut=cut, ages=ages, penalty=weight)["q"]
        if graduates:
            passage = {"estimate": closed["estimate"], "from_age": from_age, "tolerance": options.old_age_tolerance}
            table = run.require("graduate_old_ages", about, q=table, **passage)["q"]
        parts.append(table if modelled else table.where(closed["status"] == 0))
    tables = xr.concat(parts, along, join="outer", fill_value=1.0)
    if keeps:  # whatever the closure did to the ages that it was given
        tables = q.reindex(age=tables.age).fillna(tables).transpose(*tables.dims)
    linear = options.conversion == "linear"
    ax = 0.5 if linear else run.require("rates_from_quotients", about, q=tables, conversion=options.conversion)["ax"]
    return xr.Dataset({"q": tables, "ax": xr.where(tables.age == 0, a0, ax).broadcast_like(tables)})


def tabulate(context: Context, closed: xr.Dataset, about: About | None = None) -> Labelled:
    """Returns the life tables of closed quotients, with l(0) = 1."""
    return context.run.require("life_table", about, q=closed.q, ax=closed.ax, radix=1)
