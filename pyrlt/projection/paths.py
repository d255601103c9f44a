"""Simulated paths around the central scenario, made a batch at a time."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from pyrlt.data.ages import TOP
from pyrlt.engines.identity import of_regions, of_sexes
from pyrlt.labelled import labelled
from pyrlt.languages import Message
from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.indicators import indicators_of
from pyrlt.methods.terms import INDICATORS
from pyrlt.projection import variability
from pyrlt.projection.cohorts import Cohorts
from pyrlt.projection.context import Arguments, Context
from pyrlt.projection.intervals import Figures, Paths
from pyrlt.projection.models.processes import path_labels
from pyrlt.projection.mortality import Mortality
from pyrlt.projection.path_population import Basis, basis_of, population_figures
from pyrlt.projection.scope import BOTH_SEXES
from pyrlt.projection.variability import deviations, past_years

CELLS_AT_ONCE = 400_000  # of paths x regions x years x cohorts; it bounds the memory
DRAWN = ("mortality", "fertility", "migration", "moving")
PATH_ROUTINES = (
    *("simulate_index", "simulate_fertility", "simulate_migration"),
    *("simulate_life_tables", "simulate_components"),
    *("model_deviations", "join_ages", "mortality_model", "model_forecast", "project_quotients"),
    "project_population",
    *(entry.routine for entry in indicators_of("population").values() if entry.routine),
)


def simulate(context: Context, mortality: Mortality, central: Cohorts | None) -> Paths:
    """Simulates the paths. Without the `central` scenario's cohorts, they have only life expectancies."""
    scope, options = context.scope, context.settings.paths
    index, basis = variability.mortality_index(context), basis_of(context, central) if central else None
    tables = mortality.tables.sel(hypothesis=mortality.central, year=slice(scope.to))
    paths = Paths(
        [code for code in scope.published if code in mortality.regions],
        scope.years[: scope.horizon],
        options.simulations,
    )
    both_run = context.engine.unchecked() is not context.engine
    for numbers, checked in _batches(context, len(mortality.regions)):
        if context.engine.progress:
            context.engine.progress("paths", numbers.start, options.simulations)
        with context.engine.quiet() as engine:
            quiet = replace(context, engine=engine if checked else engine.unchecked(PATH_ROUTINES))
            paths.checked += len(numbers) if both_run and quiet.engine is engine else 0
            paths.add(numbers, _figures(quiet, numbers, index, mortality, tables, basis, paths.regions))
    if context.engine.progress:
        context.engine.progress("paths", options.simulations, options.simulations)
    if 0 < paths.checked < paths.count:
        context.note_log.add("info", Message("paths-checked", checked=paths.checked, paths=options.simulations))
    return paths


def mortality_deviations(
    context: Context, mortality: Mortality, regions: int
) -> Iterator[tuple[Context, xr.DataArray]]:
    """Yields the paths of `simulate` again, as far as this context runs, for figures that need only their mortality.

    Each batch has the context to compute it in, and its paths' deviations of log m.
    """
    index, sexes = variability.mortality_index(context), of_sexes(context.scope.sexes)
    for numbers, checked in _batches(context, regions):
        with context.engine.quiet() as engine:
            quiet = replace(context, engine=engine if checked else engine.unchecked((*PATH_ROUTINES, "annuity_due")))
            labels, draws = path_labels(numbers), _draws(context, numbers)["mortality"]
            moved = deviations(quiet.run, "mortality", (labels, sexes), index, draws)["deviation"]
            yield quiet, _by_age(quiet, mortality, numbers, moved)


def _by_age(context: Context, mortality: Mortality, numbers: range, moved: Array) -> xr.DataArray:
    """Returns the deviations of log m as path x sex x year x age."""
    scope = context.scope
    generic = labelled(moved, path=path_labels(numbers), sex=scope.sexes, year=scope.years[: scope.horizon])
    if mortality.uncertainty:
        return mortality.uncertainty.deviations(context, numbers, generic)
    return generic.expand_dims(age=range(TOP), axis=-1)


def _batches(context: Context, regions: int) -> Iterator[tuple[range, bool]]:
    """Yields the numbers of some paths, and whether both engines are to make them."""
    options = context.settings.paths
    size = max(CELLS_AT_ONCE // (regions * context.scope.horizon * 2 * (TOP + 1)), 1)
    checked = min(options.checked, options.simulations)
    for first, end in ((0, checked), (checked, options.simulations)):
        yield from ((range(start, min(start + size, end)), first == 0 < checked) for start in range(first, end, size))


def _draws(context: Context, numbers: range) -> Arrays:
    """Returns each component's draws, as path x 1 x (horizon + 1) x past year. Later years are drawn later."""
    shape = (context.scope.horizon + 1, len(DRAWN), len(past_years(context)))
    seed = context.settings.paths.seed
    draws = np.array([np.random.RandomState([seed, number]).standard_normal(shape) for number in numbers])
    return {component: draws[:, None, :, at] for at, component in enumerate(DRAWN)}


def _figures(
    context: Context,
    numbers: range,
    index: Array,
    mortality: Mortality,
    tables: xr.Dataset,
    basis: Basis | None,
    published: list[str],
) -> Figures:
    scope, run, regions = context.scope, context.run, mortality.regions
    labels, draws = path_labels(numbers), _draws(context, numbers)
    moved = deviations(run, "mortality", (labels, of_sexes(scope.sexes)), index, draws["mortality"])["deviation"]
    by_age = _by_age(context, mortality, numbers, moved).values[:, None]
    inputs: Arguments = {
        "q": tables.q.values,
        "ax": tables.ax.values,
        "deviation": by_age,
        "boys": context.settings.projection.boys,
    }
    lives = run.require_by_position("simulate_life_tables", (labels, of_regions(regions)), **inputs)
    expectancies = lives["ex"][:, [regions.index(code) for code in published]]
    figures = {
        (indicator, sex): expectancies[:, :, i, s]
        for i, indicator in enumerate(INDICATORS)
        for s, sex in enumerate((*scope.sexes, "total") if scope.sexes == BOTH_SEXES else scope.sexes)
    }
    if basis is None:
        return figures
    survival = lives["survival"][:, [regions.index(unit) for unit in scope.units]].swapaxes(2, 3)
    return population_figures(context, numbers, basis, survival, draws) | figures
