"""The regions' mortality, as a relation to the nation's."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyrlt.data.ages import TOP
from pyrlt.engines.identity import of_regions, of_sexes, of_years
from pyrlt.languages import Message
from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.mortality.relate_mortality import RELATE_MORTALITY
from pyrlt.methods.mortality.terms import REGIONAL_TERMS
from pyrlt.projection.context import Arguments, Context, long_frame, positions
from pyrlt.projection.open_ages import observe_all_ages
from pyrlt.projection.scope import HYPOTHESES, generations
from pyrlt.projection.surface import Surface

PRIOR_DEATHS = 50  # as if regions differed from their parents by about 14%
SHRUNK_YEARS = 10
RELATION = ("level", "power", "trend")


class Related(NamedTuple):
    """The regions that could be related to the nation."""

    rows: list[int]  # in the surface
    log_m: Array  # hypothesis x region x sex x year x age
    exposure: Array  # region x sex x age: what their tables are closed with
    a0: Array  # region x sex
    fits: pd.DataFrame


def regional_years(context: Context, years: list[int]) -> list[int]:
    """Returns those of the nation's years that the regional model takes."""
    return years[-SHRUNK_YEARS:] if context.settings.mortality.regional == "shrunk" else years


def relate(context: Context, regions: tuple[str, ...], surface: Surface, fitted_q: Array, q: Array) -> Related | None:
    """Relates the regions, which follow the nation in the surface, to it, and applies that to its projected q."""
    options, scope = context.settings.mortality, context.scope
    if options.regional == "shrunk":
        fit, fits = _shrunk(context, regions, surface)
    else:
        fit = _fitted(context, regions[1:], surface.of(slice(1, None)), fitted_q)
        fits = _frame(context, regions[1:], fit)
        if scope.with_population:  # which needs every region
            _borrow(context, regions[1:], surface, fitted_q, fit)
        # Kannisto's curve weighs the ages by their exposure, and a tiny region may have nobody so old.
        closure = context.settings.closure.in_projections
        old = (fit["exposure"][..., closure.fit_from : closure.fit_to + 1] > 0).sum(axis=-1, keepdims=True)
        fit["exposure"] = np.where(old < 2, surface.latest(surface.initial)[0], fit["exposure"])
    for r, s in np.argwhere(fit["status"]).tolist():
        reason = RELATE_MORTALITY.reason(fit["status"][r, s])
        context.note_log.add("warning", Message("refused.region", reason=reason, sex=scope.sexes[s]), regions[r + 1])
    kept = positions(~fit["status"].any(axis=1))
    fit, codes = {name: values[kept] for name, values in fit.items()}, [regions[r + 1] for r in kept]
    if not codes:
        return None
    relation: Arguments = {name: fit[name][:, :, None] for name in RELATION}
    axes = (HYPOTHESES, of_regions(codes), of_sexes(scope.sexes), of_years(scope.years))
    time = (scope.years - fit["last_year"][:, :, None]) * options.extrapolate
    log_m = context.run.require_by_position("project_region", axes, reference=q, time=time, **relation)["log_m"]
    return Related([r + 1 for r in kept], log_m, fit["exposure"], fit["a0"], fits[fits["region"].isin(codes)])


def _last_year(surface: Surface) -> Arrays:
    """Returns each region's and sex's last year, with its exposure and a0."""
    years = np.broadcast_to(np.array(surface.years, dtype=float), surface.a0.shape)
    by_year = {"last_year": years, "exposure": surface.initial, "a0": surface.a0}
    return {name: surface.latest(values) for name, values in by_year.items()}


def _as_the_nation(surface: Surface, count: int) -> Arrays:
    """Returns the relation of so many regions that are just like the nation."""
    shape = (count, surface.a0.shape[1])
    same = {"status": np.zeros(shape), "power": np.ones(shape)}
    same |= {name: np.zeros((*shape, TOP)) for name in ("level", "trend")}
    return same | {name: values.repeat(count, axis=0) for name, values in _last_year(surface.of(slice(1))).items()}


def _fitted(context: Context, regions: Sequence[str], surface: Surface, fitted_q: Array, text: str = "{}") -> Arrays:
    """Fits each region's relation to the nation's fitted q."""
    options, last = context.settings.mortality, _last_year(surface)
    return last | context.run.attempt_by_position(
        "relate_mortality",
        (of_regions(regions, text), of_sexes(context.scope.sexes)),
        surface.years,
        deaths=surface.deaths,
        exposure=surface.initial,
        reference=fitted_q,
        time=surface.years - last["last_year"][:, :, None],
        method=options.regional,
        last_age=options.regional_last_age,
    )


def _frame(context: Context, regions: Sequence[str], fit: Arrays) -> pd.DataFrame:
    """Returns the terms of the fits, and warns of those that gave way to the nation's q."""
    sexes = context.scope.sexes
    for r, s in np.argwhere(fit["scaled"] == 1).tolist():
        if context.scope.with_population or not fit["status"][r].any():
            context.note_log.add("warning", Message("scaled-standard.region", sex=sexes[s]), regions[r])
    return long_frame(
        {"region": regions, "sex": sexes, "term": REGIONAL_TERMS},
        estimate=fit["estimate"],
        standard_error=fit["standard_error"],
        method=np.where(fit["status"] == 0, context.settings.mortality.regional, "parent")[..., None],
        scaled=fit["scaled"][..., None] == 1,
        deviance=fit["deviance"][..., None],
    )


def _borrow(context: Context, regions: Sequence[str], surface: Surface, fitted_q: Array, fit: Arrays) -> None:
    """Gives each series with no deaths the relation of its nearest ancestor that has one."""
    scope, hierarchy = context.scope, context.view.dataset.hierarchy
    lacking = [(r, s) for r, s in np.argwhere(fit["status"]).tolist()]
    between = list({code: None for r, _ in lacking for code in [*hierarchy.ancestors(regions[r])][:-1]})
    donors = {scope.nation: (_as_the_nation(surface, 1), 0)}
    if between:
        theirs = _fitted(
            context, between, observe_all_ages(context, between, surface.years), fitted_q, "{} as a parent"
        )
        donors |= {code: (theirs, row) for row, code in enumerate(between)}
    for r, s in lacking:
        for parent in hierarchy.ancestors(regions[r]):
            donor, row = donors[parent]
            if donor["status"][row, s] == 0:
                break
        for name in (*RELATION, "last_year", "exposure", "a0", "status"):
            fit[name][r, s] = donor[name][row, s]
        context.note_log.add("warning", Message("mortality-borrowed", parent=parent, sex=scope.sexes[s]), regions[r])


def _shrunk(context: Context, regions: tuple[str, ...], surface: Surface) -> tuple[Arrays, pd.DataFrame]:
    """Works out each region's level from its parent's, from the nation down. The frame has their ratios."""
    scope, hierarchy, years = context.scope, context.view.dataset.hierarchy, surface.years
    levels = {scope.nation: np.zeros((len(scope.sexes), TOP))}
    ratios: Arrays = {}
    for codes in generations(hierarchy, regions[1:]):
        if set(codes) <= set(regions):
            own = surface.of([regions.index(code) for code in codes])
        else:
            own = observe_all_ages(context, codes, years, regional_years(context, years))
        parents = [next(hierarchy.ancestors(code)) for code in codes]
        found = context.run.require_by_position(
            "borrow_mortality",
            (of_regions(codes), of_sexes(scope.sexes)),
            years,
            deaths=own.deaths,
            exposure=own.initial,
            reference=surface.q[0],
            time=np.array(years) - years[-1],
            parent=[levels[parent] for parent in parents],
            prior=PRIOR_DEATHS,
            last_age=context.settings.mortality.regional_last_age,
        )
        levels |= zip(codes, found["level"], strict=True)
        ratios |= zip(codes, found["ratio"], strict=True)
        for r, s in np.argwhere(~own.present.any(axis=-1)).tolist():
            message = Message("mortality-borrowed", parent=parents[r], sex=scope.sexes[s])
            context.note_log.add("warning", message, codes[r])
    fits = long_frame(
        {"region": regions[1:], "sex": scope.sexes, "term": ["ratio_to_parent"]},
        estimate=np.array([ratios[code] for code in regions[1:]])[..., None],
        standard_error=np.nan,
        method="shrunk",
        scaled=False,
        deviance=np.nan,
    )
    return _as_the_nation(surface, len(regions) - 1) | {"level": np.array([levels[code] for code in regions[1:]])}, fits
