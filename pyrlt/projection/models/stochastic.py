"""The models of the age-period-cohort family, with Lee-Carter at the ages that they leave."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyrlt.data.ages import TOP
from pyrlt.engines.identity import Axes, Label, of_regions, of_sexes, of_years
from pyrlt.errors import InputError
from pyrlt.languages import Message
from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.mortality.terms import CLIPPED
from pyrlt.notes import year_spans
from pyrlt.projection.context import Arguments, Context, positions
from pyrlt.projection.models.forecast import Forecast, central_rates, outer_shifts
from pyrlt.projection.models.frames import Goodness, Parameter, fit_frames
from pyrlt.projection.models.lee_carter import lee_carter
from pyrlt.projection.models.processes import Terms, forecast_terms, in_every_year, path_labels, simulate_terms
from pyrlt.projection.surface import Surface, fitted_ages

ALL_AGES, PENSION_AGES = (0, TOP - 1), (55, 89)
REMEDY = "fit more years, keep mortality.ages to ages with many deaths, or choose a simpler mortality.model"


class Family(NamedTuple):
    """What the pipeline must know of a model. The routine `mortality_model` holds its terms and constraints."""

    indices: tuple[str, ...]  # the name of each k
    loadings: tuple[str, ...] = ()  # and of each b, if they are fitted
    level: bool = True
    ages: tuple[int, int] = ALL_AGES  # in place of all ages, which a straight line in age cannot follow


FAMILY = {
    "cbd": Family(("kt1", "kt2"), level=False, ages=PENSION_AGES),
    "apc": Family(("kt",)),
    "m7": Family(("kt1", "kt2", "kt3"), level=False, ages=PENSION_AGES),
    "plat": Family(("kt1", "kt2"), ages=PENSION_AGES),
    "renshaw-haberman": Family(("kt",), ("bx",)),
    "li-lee": Family(("kt_common", "kt"), ("bx_common", "bx")),
}


def stochastic(context: Context, surface: Surface) -> Forecast:
    """Fits the nation, which is the surface's first region. The forecast starts from the fitted rates."""
    scope, run = context.scope, context.run.require_by_position
    wide = _at_all_ages(context)
    every_age = fitted_ages(wide, surface)
    ages, axes = _ages(context, every_age), (of_regions([scope.nation]), of_sexes(scope.sexes))
    fit, terms = _fit(context, surface, ages)
    processes = forecast_terms(context, terms)
    observed = np.array(surface.years) - surface.years[0]

    past = np.full((1, len(scope.sexes), len(observed), TOP), np.nan)
    past[..., ages] = fit["log_m"][:, :, observed]
    fitted_q = run("project_quotients", (*axes, of_years(surface.years)), log_m=past, bx=np.zeros(TOP), shift=0)["q"][0]
    rest = lee_carter(wide, surface, own_paths=True) if ages != every_age else None
    no_rest = np.where(np.arange(TOP) < every_age.stop, 0.0, np.nan)

    def joined(context: Context, axes: Axes, inner: Array, outer: Array | None) -> Array:
        outer = np.tile(no_rest, (inner.shape[2], 1)) if outer is None else outer
        return context.run.require_by_position("join_ages", axes, inner=inner, outer=outer, first_age=ages.start)[
            "log_m"
        ]

    def deviations(context: Context, numbers: range, horizon: int) -> Array:
        inner = simulate_terms(terms, processes, context, numbers, horizon)
        outer = rest.deviations(context, numbers, horizon) if rest and rest.deviations else None
        return joined(context, (path_labels(numbers), axes[1]), inner, outer)

    log_m = joined(context, axes, processes["log_m"], central_rates(context, rest) if rest else None)
    _note(context, ages, every_age, processes["log_m"][0])
    goodness = Goodness(fit["residuals"][:, :, observed], fit["deviance"], fit["parameters"], fit["aic"], fit["bic"])
    details = {"method": "poisson", "groups": len(ages), "drift": processes["drift"][..., 0]}
    return Forecast(
        log_m[None],
        np.full((len(scope.sexes), TOP), 1 / TOP),
        outer_shifts(context, processes["sd"]),
        np.where(np.isnan(fitted_q), rest.fitted_q, fitted_q) if rest else fitted_q,
        fit_frames(context, surface, ages, goodness, _parameters(context, surface, ages, terms), details),
        deviations=deviations,
    )


def _at_all_ages(context: Context) -> Context:
    options = context.settings.mortality.model_copy(update={"ages": ALL_AGES})
    return replace(context, settings=context.settings.model_copy(update={"mortality": options}))


def _ages(context: Context, every_age: range) -> range:
    options = context.settings.mortality
    first, last = FAMILY[options.model].ages if options.ages == ALL_AGES else options.ages
    if every_age[-1] < first + 3:
        raise InputError(f"The data have single ages only to {every_age[-1]}. Lower mortality.ages, or add older ages.")
    return every_age[first : last + 1]


def _fit(context: Context, surface: Surface, ages: range) -> tuple[Arrays, Terms]:
    scope, options = context.scope, context.settings.mortality
    years = range(surface.years[0], surface.years[-1] + 1)
    counts = {"deaths": surface.deaths, "exposure": surface.central}
    counts = {name: in_every_year(values[:1, ..., ages], surface.years, 2, 0.0) for name, values in counts.items()}

    def fitted(model: str, sexes: list[Label], counts: Arrays, offset: Array) -> Arrays:
        axes = (of_regions([scope.nation], "{} by " + options.model), sexes)
        inputs: Arguments = {**counts, "offset": offset, "model": model, "package": options.package}
        inputs["period_terms"] = 1 if options.model == "li-lee" else len(FAMILY[model].indices)
        inputs["cohorts"] = len(years) + len(ages) - 1
        return context.run.require_by_position("mortality_model", axes, years, remedy=REMEDY, **inputs)

    offset, reverting = np.zeros((len(years), len(ages))), np.zeros(len(FAMILY[options.model].indices))
    if options.model != "li-lee":
        fit = fitted(options.model, of_sexes(scope.sexes), counts, offset)
    elif len(scope.sexes) < 2:
        raise InputError('The model li-lee needs deaths by sex. Add them, or set mortality.model = "lee-carter".')
    else:
        pooled = {name: values.sum(axis=1, keepdims=True) for name, values in counts.items()}
        common = fitted("lee-carter", of_sexes(["total"]), pooled, offset)
        fit = fitted("li-lee", of_sexes(scope.sexes), counts, np.nan_to_num(common["log_m"]))
        fit |= {name: np.concatenate(np.broadcast_arrays(common[name], fit[name]), axis=2) for name in ("bx", "kt")}
        fit |= {"ax": common["ax"] + fit["ax"], "parameters": common["parameters"] + fit["parameters"] - len(ages)}
        reverting[-1] = 1
    return fit, Terms(years, fit["ax"], fit["bx"], fit["kt"], fit["gc"], reverting)


def _parameters(context: Context, surface: Surface, ages: range, terms: Terms) -> list[Parameter]:
    family, observed = FAMILY[context.settings.mortality.model], np.array(surface.years) - surface.years[0]
    parameters: list[Parameter] = [("ax", ages, terms.ax)] if family.level else []
    parameters += [(name, ages, terms.bx[:, :, j]) for j, name in enumerate(family.loadings)]
    parameters += [(name, surface.years, terms.kt[:, :, j, observed]) for j, name in enumerate(family.indices)]
    if np.isfinite(terms.gc).any():
        cohorts = range(terms.years[0] - ages[-1], terms.years[-1] - ages[0] + 1)
        parameters.append(("gc", cohorts[CLIPPED:-CLIPPED], terms.gc[..., CLIPPED:-CLIPPED]))
    return parameters


def _note(context: Context, ages: range, every_age: range, log_m: Array) -> None:
    add, scope, options = context.note_log.add, context.scope, context.settings.mortality
    if ages != every_age:
        add("info", Message("ages-joined", model=options.model, ages=year_spans(ages)), scope.nation)
    if options.data != "annual":
        add("warning", Message("periods-overlap", model=options.model), scope.nation)
    for sex, rates in zip(scope.sexes, log_m, strict=True):
        if rising := [ages[x] for x in positions(rates[-1] > rates[0])]:
            add("warning", Message("rising-mortality", ages=year_spans(rising), sex=sex), scope.nation, len(rising))
