"""Simulated paths around the central scenario, made a batch at a time."""

from collections.abc import Iterator

import xarray as xr

from pyrlt.data.ages import TOP
from pyrlt.labelled import Labelled
from pyrlt.languages import Message
from pyrlt.projection.cohorts import Cohorts, at_once
from pyrlt.projection.context import Arguments, Context
from pyrlt.projection.hypotheses import central_hypothesis
from pyrlt.projection.intervals import Paths
from pyrlt.projection.models.processes import normal_draws
from pyrlt.projection.mortality import Mortality
from pyrlt.projection.path_population import Basis, basis_of, population_deviations, population_figures
from pyrlt.projection.structure import MEASURED
from pyrlt.projection.variability import deviations, mortality_index, past_years

DRAWN = ("mortality", "fertility", "migration", "moving")
DRAWN_AT_ONCE = 20  # paths, or more; their deviations are small, while their cohorts may fit only one at a time
PATH_ROUTINES = (
    *("simulate_index", "simulate_fertility", "simulate_migration", "simulate_life_tables", "simulate_components"),
    *("model_deviations", "join_ages", "mortality_model", "model_forecast", "project_quotients"),
    *("model_jump_off", "rates_from_quotients", "project_population", *MEASURED.values()),
)


def central_alone(context: Context, mortality: Mortality, central: Cohorts | None) -> tuple[Mortality, Cohorts | None]:
    """Returns copies of what the paths start from, since views would keep the other hypotheses in memory."""
    tables = mortality.tables.sel(hypothesis=[central_hypothesis(context, "mortality", mortality.tables.q)])
    mortality = mortality._replace(tables=tables, surface=xr.Dataset())
    return mortality, central and Cohorts(central.base, {name: each.copy() for name, each in central.assumed.items()})


def simulate(context: Context, mortality: Mortality, central: Cohorts | None) -> Paths:
    """Simulates the paths from what `central_alone` gives. Without cohorts, they have only life expectancies."""
    scope, count, progress = context.scope, context.settings.paths.simulations, context.run.engine.progress
    index, basis = mortality_index(context), basis_of(context, central) if central else None
    context.view.forget()
    with_tables = set(mortality.regions)
    paths = Paths(context, [code for code in scope.published if code in with_tables])
    regions = list(dict.fromkeys([*(scope.units if basis else ()), *paths.regions]))
    tables = mortality.tables.squeeze("hypothesis", drop=True).sel(region=regions, year=slice(scope.to))
    labels = {"region": paths.regions, "sex": [*scope.table_sexes]}
    both_run, size = context.run.engine.unchecked() is not context.run.engine, at_once(context, len(regions))
    for numbers, checked in _batches(context, max(size, DRAWN_AT_ONCE)):
        with context.run.engine.quiet() as engine:
            batch = context.on(engine if checked else engine.unchecked(PATH_ROUTINES))
            paths.checked += len(numbers) if both_run and batch.run.engine is engine else 0
            draws = _draws(context, numbers)
            varied = {"deviation": _log_m_deviations(batch, mortality, numbers, index, draws["mortality"])}
            varied |= population_deviations(batch, numbers, basis, draws) if basis else {}
            for rows in (slice(first, first + size) for first in range(0, len(numbers), size)):
                if progress:
                    progress("paths", numbers[rows].start, count)
                own = {name: values.isel(path=rows) for name, values in varied.items()}
                paths.add(numbers[rows], _figures(batch, tables, basis, labels, **own))
    if progress:
        progress("paths", count, count)
    if 0 < paths.checked < count:
        context.note_log.add("info", Message("paths-checked", checked=paths.checked, paths=count))
    return paths


def _figures(
    context: Context,
    tables: xr.Dataset,
    basis: Basis | None,
    labels: Arguments,
    deviation: xr.DataArray,
    **varied: xr.DataArray,
) -> Labelled:
    """Returns the indicators of some paths. The central `tables` begin with those of the units that are projected."""
    how = {"boys": context.settings.projection.boys, "conversion": context.settings.mortality.conversion}
    lives = context.run.require("simulate_life_tables", q=tables.q, ax=tables.ax, deviation=deviation, **how)
    ex = lives["ex"].sel(labels)
    figures = {name: ex.sel(indicator=name, drop=True) for name in context.scope.expectancies}
    if basis:
        survival = lives["survival"].isel(region=slice(len(context.scope.units)))  # a list would copy it
        figures |= population_figures(context, basis, survival, varied)
    return figures


def mortality_deviations(
    context: Context, mortality: Mortality, regions: int
) -> Iterator[tuple[Context, xr.DataArray]]:
    """Yields the paths of `simulate` again, as far as this context runs, for figures that need only their mortality.

    Each batch has the context to compute it in, and its paths' deviations of log m.
    """
    index = mortality_index(context)
    for numbers, checked in _batches(context, at_once(context, regions)):
        with context.run.engine.quiet() as engine:
            batch = context.on(engine if checked else engine.unchecked((*PATH_ROUTINES, "annuity_due", "linear_taper")))
            yield batch, _log_m_deviations(batch, mortality, numbers, index, _draws(context, numbers)["mortality"])


def _log_m_deviations(
    context: Context, mortality: Mortality, numbers: range, index: xr.DataArray, draws: xr.DataArray
) -> xr.DataArray:
    """Returns the deviations by sex, year and age, which all regions share."""
    all_ages = deviations(context, "mortality", index, draws)["deviation"]
    if mortality.uncertainty:
        moved = mortality.uncertainty.deviations(context, numbers, all_ages)
        return moved.where(moved.age >= context.scope.first_age, 0.0) if context.scope.first_age else moved
    return all_ages.expand_dims(age=range(TOP))


def _batches(context: Context, size: int) -> Iterator[tuple[range, bool]]:
    """Yields the numbers of some paths, and whether both engines are to make them."""
    options = context.settings.paths
    checked = min(options.checked, options.simulations)
    for first, end in ((0, checked), (checked, options.simulations)):
        yield from ((range(start, min(start + size, end)), first == 0 < checked) for start in range(first, end, size))


def _draws(context: Context, numbers: range) -> Labelled:
    """Returns each component's draws: one for h = 0, 1 ... horizon and each past year."""
    sizes = {"draw": context.scope.horizon + 1, "component": len(DRAWN), "year": len(past_years(context))}
    draws = normal_draws(context, numbers, **sizes)
    return {component: draws.isel(component=at) for at, component in enumerate(DRAWN)}
