"""Closing projected years, each with its own omega."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from pyrlt.data.ages import TOP
from pyrlt.engines.identity import Axes, of_years
from pyrlt.methods.arrays import Array, Arrays
from pyrlt.projection.context import Arguments, Context, positions

REMEDY = "fit more years, project to an earlier year, or lower mortality.coverage"  # the routine's suit observed tables
KANNISTO_CEILING = 2 / 3  # the q of m = 1, which the curve never reaches, and so cannot be fitted above


class Closed(NamedTuple):
    """Tables of one length, with q = 1 from each one's omega on."""

    q: Array
    ax: Array


def penalty(setting: float | str) -> float:
    """Returns a spline's lambda as the routines take it, where a missing value stands for "gcv"."""
    return np.nan if isinstance(setting, str) else setting


def close(
    context: Context,
    axes: Axes,
    years: Sequence[int],
    q: Array,
    exposure: Array,
    a0: Array,
    parent_q: Array | None = None,
) -> Closed:
    """Closes each year's table at its omega. `q` is axes x year x age, and the other arrays broadcast against it.

    With `parent_q` the quotients are observed ones, and a table that cannot be closed comes back missing.
    """
    closure = context.settings.closure.in_projections
    omegas = context.omegas[[context.scope.years.index(year) for year in years]]
    modelled = parent_q is None
    run = partial(context.run.require_by_position, remedy=REMEDY) if modelled else context.run.attempt_by_position
    # A modelled q needs no exposure behind it, unless the closure weighs the ages by it.
    exposure = np.broadcast_to(exposure if closure.model.needs_exposure or not modelled else 1.0, q.shape)
    parent_q = np.broadcast_to(np.nan if parent_q is None else parent_q, q.shape)
    graduates = closure.method == "kannisto" and modelled
    from_age = min(closure.fit_from, closure.search_from if closure.cut == "search" else closure.cut)
    if modelled and context.settings.mortality.model == "convergent":
        q = context.run.require_by_position("rising_quotients", (*axes, of_years(years)), q=q)["q"]
    if graduates:
        q = np.where(np.arange(q.shape[-1]) < from_age, q, np.minimum(q, KANNISTO_CEILING))
    parts = []
    for omega in np.unique(omegas):
        at = positions(omegas == omega)
        labels = (*axes, of_years(years[index] for index in at))
        arrays: Arguments = {"q": q[..., at, :], "exposure": exposure[..., at, :], "parent_q": parent_q[..., at, :]}
        settings = closure.model_copy(update={"omega": int(omega), "smooth_ages": 0}).arguments
        closed = run(closure.model.routine.name, labels, deaths=np.zeros(TOP), **arrays, **settings)
        refused = closed["status"][..., None] != 0
        table = np.where(refused, 1.0, closed["q"])
        if closure.smooth_ages:
            # A user's script need not report its cut.
            cut = np.where(np.isnan(closed["cut"]), 86 if closure.cut == "search" else closure.cut, closed["cut"])
            ages, weight = closure.smooth_ages, penalty(context.settings.mortality.closure_penalty)
            table = context.run.require_by_position(
                "blend_closure", labels, q=table, cut=cut, ages=ages, penalty=weight
            )["q"]
        if graduates:
            passage: Arguments = {"from_age": from_age, "tolerance": context.settings.mortality.old_age_tolerance}
            table = context.run.require_by_position(
                "graduate_old_ages", labels, q=table, estimate=closed["estimate"], **passage
            )["q"]
        parts.append((at, np.where(refused, np.nan, table)))

    closed_q = np.ones((*q.shape[:-1], max(table.shape[-1] for _, table in parts)))
    for at, table in parts:
        closed_q[..., at, : table.shape[-1]] = table
    ax = np.full(closed_q.shape, 0.5)
    ax[..., 0] = a0
    return Closed(closed_q, ax)


def tabulate(context: Context, axes: Axes, closed: Closed) -> Arrays:
    """Returns the life tables of closed quotients, with l(0) = 1."""
    return context.run.require_by_position("life_table", axes, q=closed.q, ax=closed.ax, radix=1)
