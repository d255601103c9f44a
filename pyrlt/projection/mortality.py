"""Projected mortality of the nation and its regions."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyrlt.engines.contract import Array
from pyrlt.engines.contract.mortality import REGIONAL_TERMS, RELATE_MORTALITY
from pyrlt.errors import InputError
from pyrlt.projection.closing import Closed, close, tabulate
from pyrlt.projection.context import Context, Refused, long_frame
from pyrlt.projection.national_mortality import NationalModel, fit_nation
from pyrlt.projection.scope import BOTH_SEXES, HYPOTHESES
from pyrlt.projection.surface import Surface, fitted_years, observe

REMNANT = 1e-4  # of a cohort, that may outlive the horizon


class Mortality(NamedTuple):
    """The tables are hypothesis x region x sex x year x age, for the sexes of the scope."""

    hypotheses: tuple[str, ...]
    regions: tuple[str, ...]
    tables: Closed


class _Start(NamedTuple):
    """What some regions are closed with: region x sex x 1 (x age)."""

    regions: tuple[str, ...]
    exposure: Array
    a0: Array


def model_mortality(context: Context) -> Mortality:
    scope = context.scope
    others = [code for code in (*scope.sums, *scope.regions) if scope.with_population or code in scope.published]
    regions = (scope.nation, *others)
    surface = observe(context, regions, fitted_years(context))
    model = fit_nation(context, surface)
    exposure, a0 = (surface.latest(values)[:, :, None] for values in (surface.initial, surface.a0))

    nation = _Start(regions[:1], exposure[:1], a0[:1])
    q = _quotients(context, nation, model.log_m[None, None, :, None], model.bx, model.shift[:, None])
    kept = [0]
    if others:
        related, log_m = _relate(context, regions, surface, model, q)
        if related:
            kept += related
            start = _Start(tuple(regions[r] for r in related), exposure[related], a0[related])
            q = np.concatenate([q, _quotients(context, start, log_m, model.bx, np.zeros(1))], axis=1)
    regions = tuple(regions[r] for r in kept)
    return Mortality(
        HYPOTHESES,
        regions,
        close(context, (HYPOTHESES, regions, scope.sexes), scope.years, q, exposure[kept], a0[kept]),
    )


def _relate(
    context: Context, regions: tuple[str, ...], surface: Surface, model: NationalModel, national_q: Array
) -> tuple[list[int], Array]:
    """The positions of the regions that could be related to the nation, and their projected log m."""
    wanted, scope = context.settings.mortality, context.scope
    years = np.array(surface.years)
    last_year = surface.latest(np.broadcast_to(years, surface.a0.shape))[1:, :, None]
    fit = (context.run if scope.with_population else context.attempt)(
        "relate_mortality",
        (regions[1:], scope.sexes),
        deaths=surface.deaths[1:],
        exposure=surface.initial[1:],
        reference=model.fitted_q,
        time=years - last_year,
        method=wanted.regional,
        last_age=wanted.regional_last_age,
    )
    for r, s in zip(*np.nonzero(fit["status"]), strict=True):
        message = f"not projected: {RELATE_MORTALITY.reason(fit['status'][r, s])} ({scope.sexes[s]})"
        context.notebook.add("warning", "refused", message, regions[r + 1])
    kept = np.flatnonzero(~fit["status"].any(axis=1))
    fit, codes = {name: values[kept] for name, values in fit.items()}, [regions[r + 1] for r in kept]
    if not codes:
        return [], np.empty(0)
    for r, s in zip(*np.nonzero(fit["scaled"] == 1), strict=True):
        message = f"too few deaths for the regional model: the nation's q is scaled instead ({scope.sexes[s]})"
        context.notebook.add("warning", "scaled-standard", message, codes[r])
    context.frames["regional_mortality"] = long_frame(
        {"region": codes, "sex": scope.sexes, "term": REGIONAL_TERMS},
        estimate=fit["estimate"],
        standard_error=fit["standard_error"],
        method=wanted.regional,
        scaled=fit["scaled"][..., None] == 1,
        deviance=fit["deviance"][..., None],
    )
    projected = context.run(
        "project_region",
        (HYPOTHESES, codes, scope.sexes, scope.years),
        reference=national_q,
        **{name: fit[name][:, :, None] for name in ("level", "power", "trend")},
        time=(np.array(scope.years) - last_year[kept]) * wanted.extrapolate,
    )
    return (kept + 1).tolist(), projected["log_m"]


def _quotients(context: Context, start: _Start, log_m: Array, bx: Array, shift: Array) -> Array:
    """q before closure (hypothesis x region x sex x year x age), with k corrected so that e0 meets its targets."""
    scope, wanted = context.scope, context.settings.mortality
    axes = (HYPOTHESES, start.regions, scope.sexes, scope.years)
    shape = tuple(map(len, axes))
    log_m, shift = np.broadcast_to(log_m, (*shape, bx.shape[-1])), np.broadcast_to(shift, shape)
    targets = np.full(shape, np.nan)
    for r, region in enumerate(start.regions):
        given = wanted.targets if region == scope.nation else wanted.region_targets.get(region, {})
        for hypothesis, by_sex in given.items():
            for sex, by_year in by_sex.items():
                if sex not in scope.sexes:
                    raise InputError(
                        f"mortality: a target for '{sex}' cannot be met. Give them for {' and '.join(scope.sexes)}."
                    )
                h, s, path = HYPOTHESES.index(hypothesis), scope.sexes.index(sex), context.path(by_year)
                if (at := np.flatnonzero(~np.isnan(path))).size:
                    series = f"{hypothesis} {region} {sex}"
                    closing = (start.exposure[r, s], start.a0[r, s])
                    e0 = _expectancy(context, series, [scope.years[t] for t in at], log_m[h, r, s, at], bx[s], *closing)
                    targets[h, r, s, at] = _solve(e0, shift[h, r, s, at], path[at], series)
    if not np.isnan(targets).all():
        shift = context.run("correct_path", axes[:3], path=shift, target=targets)["path"]
    return context.run("project_quotients", axes, log_m=log_m, bx=bx[:, None], shift=shift)["q"]


def _expectancy(
    context: Context, series: str, years: list[int], log_m: Array, bx: Array, exposure: Array, a0: Array
) -> Callable[[Array], Array]:
    def e0(shift: Array) -> Array:
        axes = ([f"{series} (target search)"], years)
        q = context.run("project_quotients", axes, log_m=log_m, bx=bx, shift=shift)["q"]
        return tabulate(context, axes, close(context, axes[:1], years, q, exposure, a0))["ex"][0, :, 0]

    return e0


def _solve(e0: Callable[[Array], Array], shift: Array, target: Array, series: str) -> Array:
    """The secant method, in every target year at once. The bx add up to 1, so 10 in k is about 10% in m."""
    before, gap_before = shift + 10, e0(shift + 10) - target
    for _ in range(60):
        gap = e0(shift) - target
        moving = (np.abs(gap) > 1e-11) & (gap != gap_before)
        if not moving.any():
            break
        step = np.divide(gap * (shift - before), gap_before - gap, out=np.zeros_like(gap), where=moving)
        before, gap_before, shift = shift, gap, shift + np.clip(step, -50, 50)
    if np.abs(gap).max() > 1e-8:
        raise Refused(
            f"No level of mortality gives {series} an e0 of {target[np.abs(gap).argmax()]:g}. Change that target."
        )
    return shift


def report_mortality(context: Context, mortality: Mortality) -> Array:
    """Adds the tables and life expectancies. Returns Lx for the sexes of the scope."""
    scope, (q, ax) = context.scope, mortality.tables
    sexes, years = scope.sexes, scope.years[: q.shape[3]]
    if sexes == BOTH_SEXES:
        pairs = {"male": q[:, :, 0], "female": q[:, :, 1], "male_ax": ax[:, :, 0], "female_ax": ax[:, :, 1]}
        labels = (mortality.hypotheses, mortality.regions, years)
        both = context.run("combine_sexes", labels, **pairs, boys=context.settings.projection.boys)
        q, ax = (np.concatenate([values, both[name][:, :, None]], axis=2) for name, values in (("q", q), ("ax", ax)))
        sexes = (*sexes, "total")
    axes = {"hypothesis": mortality.hypotheses, "region": mortality.regions, "sex": sexes, "year": years}
    table = tabulate(context, tuple(axes.values()), Closed(q, ax))
    cohort = context.run("cohort_expectancy", tuple(axes.values())[:3], q=q, ax=ax, remnant=REMNANT)
    context.frames["life_expectancy"] = long_frame(
        axes, e0=table["ex"][..., 0], e65=table["ex"][..., 65], cohort_e0=cohort["e0"], cohort_e65=cohort["e65"]
    )
    by_age = long_frame(axes | {"age": range(q.shape[-1])}, qx=q, ax=ax)
    context.frames["mortality"] = by_age[table["lx"].ravel() > 0]  # each table ends at its own omega
    return table["Lx"][:, :, : len(scope.sexes)]
