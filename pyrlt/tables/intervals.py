"""Confidence limits for e0 and e65, and what they say of a region and its parent."""

from contextlib import suppress

import numpy as np

from pyrlt.data.ages import TOP
from pyrlt.engines.runner import NothingLeft
from pyrlt.languages import Message
from pyrlt.methods.arrays import Array
from pyrlt.methods.closure.expectancy_slopes import EXPECTANCY_SLOPES
from pyrlt.methods.closure.models import CLOSURES
from pyrlt.methods.contract import Routine
from pyrlt.methods.terms import INDICATORS
from pyrlt.tables.methods import Method
from pyrlt.tables.stages import Batch, Context, Limits


def expectancies(batch: Batch) -> Array:
    """Returns e0 and e65, as series x indicator."""
    return batch.table["ex"][:, list(INDICATORS.values())]


def expectancy_limits(context: Context, batch: Batch, method: Method) -> Limits:
    """Finds the limits, by the delta method or Chiang's. A table that cannot have them is published without."""
    settings, context = context.settings, context.apart()
    limits = Limits(*np.full((3, len(batch.series), len(INDICATORS)), np.nan))
    if not settings.intervals.enabled:
        return limits
    model = CLOSURES.get(batch.closed.closure)  # the census method has a closure of its own
    slopes = model.slopes if model else EXPECTANCY_SLOPES
    with suppress(NothingLeft):
        if settings.intervals.method == "chiang" or (model and model.keeps_groups):
            limits = _chiang_limits(context, batch, method)
        elif slopes is None:
            context.note_log.add("warning", Message("no-interval.closure", closure=batch.closed.closure))
        else:
            if settings.closure.searches_by_r_squared and batch.graduated.curve is None:
                context.note_log.add("warning", Message("narrow-intervals"))
            limits = _delta_limits(context, batch, method, slopes, (model and model.curve) or batch.closed.closure)
    for each, refusal in context.run.refused.items():
        context.warn(Message("no-interval", reason=refusal.reason, sex=each.sex), each)
    return limits


def _delta_limits(context: Context, batch: Batch, method: Method, slopes: Routine, curve: str) -> Limits:
    run, settings, closure, series = context.run, context.settings, context.settings.closure, [batch.series]
    observed = {"q": batch.graduated.q, "exposure": batch.crude.exposure}
    cut = np.where(np.isnan(batch.closed.cut), _evident_cut(batch, closure.smooth_ages), batch.closed.cut)
    held, group_error = np.zeros(batch.closed.q.shape), np.zeros(2)
    if group := batch.closed.open_group:
        in_group = np.arange(batch.closed.q.shape[1]) >= batch.crude.top[:, None]
        held, group_error = group["weight"][:, None] * in_group, group["error"]
    slope = run.attempt_by_position(
        slopes.name,
        series,
        **observed,
        **({"held": held} if slopes is EXPECTANCY_SLOPES else {}),
        closed=batch.closed.q,
        ax=batch.closed.ax,
        cut=cut,
        fit_from=cut if closure.searches_by_r_squared else closure.fit_from,
        **{name: curve if name == "method" else getattr(closure, name) for name in slopes.settings},
    )["slope"]
    routine, arguments = method.influence(batch, settings)
    influence = run.attempt_by_position(routine, series, slope=slope, **arguments)["influence"]
    found = run.attempt_by_position(
        "expectancy_limits",
        series,
        **observed,
        group_error=group_error,
        expectancy=expectancies(batch),
        influence=influence,
        dispersion=_dispersion(context, batch, method),
        level=settings.intervals.level,
    )
    return Limits(found["standard_error"], found["lower"], found["upper"])


def _chiang_limits(context: Context, batch: Batch, method: Method) -> Limits:
    chosen, closed, table = context.settings.intervals, batch.closed, batch.table
    beyond = ((0, 0), (0, closed.q.shape[1] - TOP))
    graduated = (np.arange(TOP) < np.fmin(closed.cut, TOP)[:, None]) & (batch.graduated.curve is not None)
    deaths = closed.rates.deaths if closed.rates else np.pad(batch.crude.deaths, beyond)
    if closed.open_group:
        deaths = np.where(closed.open_group["deaths"] > 0, closed.open_group["deaths"], deaths)
    found = context.run.attempt_by_position(
        "chiang_limits",
        [batch.series],
        q=table["qx"],
        ax=closed.ax,
        width=closed.width,
        lx=table["lx"],
        ex=table["ex"],
        deaths=deaths,
        exposure=np.pad(np.where(graduated, batch.crude.exposure, np.nan), beyond, constant_values=np.nan),
        dispersion=_dispersion(context, batch, method),
        level=chosen.level,
        z=chosen.z or np.nan,
        open_group=chosen.open_group,
    )
    by_age = {"ex_se": found["standard_error"], "ex_lower": found["lower"], "ex_upper": found["upper"]}
    error, lower, upper = (values[:, list(INDICATORS.values())] for values in by_age.values())
    return Limits(error, lower, upper, by_age)


def _dispersion(context: Context, batch: Batch, method: Method) -> Array:
    years, dispersion = len(batch.series[0].period.years), np.ones(len(batch.series))
    if method.basis == "cohorts" and context.settings.closure.model.fits_open_group:
        # Half of a year's deaths varies less than the deaths of one triangle do.
        dispersion -= batch.crude.halved / (2 * (years - 1))
    if not batch.provisional.any():
        return dispersion
    # Cohort quotients take only the upper triangles of the last year's deaths.
    period = {"years": years, "cohorts": method.basis == "cohorts"}
    given = {"provisional": batch.provisional, "share": context.settings.provisional.share or 1}
    return (
        dispersion
        * context.run.attempt_by_position("provisional_dispersion", [batch.series], **given, **period)["dispersion"]
    )


def _evident_cut(batch: Batch, smooth_ages: int) -> Array:
    """Reads the cut off the age at which q first changed, as a user's close_table need not report it."""
    q = batch.graduated.q
    changed = (q < 1) & ~np.isclose(batch.closed.q[:, :TOP], q, rtol=1e-12, atol=0)
    first = np.where(changed.any(axis=1), changed.argmax(axis=1), TOP)
    return np.minimum(first + smooth_ages, batch.crude.top)


def against_parent(parent: Array, limits: Limits) -> np.ndarray:
    inside = (limits.lower <= parent) & (parent <= limits.upper)
    marks = ["above", "below", "not-distinguishable"]
    return np.select([parent < limits.lower, parent > limits.upper, inside], marks, "")
