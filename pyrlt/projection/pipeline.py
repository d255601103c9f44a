"""The components, then the population, then the comparisons with what was observed."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeVar

import pandas as pd

from pyrlt.data import plausibility
from pyrlt.data.completion import Completion
from pyrlt.data.dataset import Dataset
from pyrlt.data.source import Source
from pyrlt.engines.engine import Engine
from pyrlt.notes import Notebook
from pyrlt.projection import assumptions
from pyrlt.projection.context import Context, Refused
from pyrlt.projection.fertility import model_fertility, report_fertility
from pyrlt.projection.migration import model_migration, report_migration
from pyrlt.projection.mortality import model_mortality, report_mortality
from pyrlt.projection.observed import back_test, compare_first_year
from pyrlt.projection.population import project_scenarios
from pyrlt.projection.scope import Scope, find_scope
from pyrlt.settings import Settings

FRAMES = (
    *("population", "components", "indicators", "life_expectancy", "mortality", "fertility", "migration"),
    *("lee_carter", "mortality_fit", "mortality_residuals", "regional_mortality", "fertility_fits", "fertility_var"),
    *("first_year", "backtest", "backtest_summary"),
)
NATIONAL_MODEL = ("lee_carter", "mortality_fit", "mortality_residuals")  # regions rest on it, so it is always given
Component = TypeVar("Component")


class Projected(NamedTuple):
    scope: Scope
    frames: dict[str, pd.DataFrame]


def build_projection(
    dataset: Dataset, settings: Settings, engine: Engine, notebook: Notebook, files: Mapping[str, Source]
) -> Projected:
    """`files` are the user's own assumptions, by component."""
    view = Completion(dataset, notebook)
    scope = find_scope(view, settings, files)
    context = Context(view, settings, scope, engine, notebook)
    for table, year in (("deaths", scope.base), ("population", scope.base + 1), ("births_by_age", scope.base)):
        plausibility.check_totals(dataset, table, [scope.nation, *scope.sums], [year], notebook)
    plausibility.check_deaths_drop(dataset, scope.units, [scope.base], notebook)

    def assumed(
        name: str, model: Callable[[Context], Component], own: Callable[[Context, Source], Component]
    ) -> Component | None:
        if name not in scope.components:
            return None
        if name in files:
            notebook.add("info", "own-assumptions", f"{files[name].name} replaces the {name} model")
        component = own(context, files[name]) if name in files else model(context)
        if settings.strict:
            notebook.forbid_completion(settings.accept)
        return component

    if mortality := assumed("mortality", model_mortality, assumptions.own_mortality):
        lived = report_mortality(context, mortality)
    if fertility := assumed("fertility", model_fertility, assumptions.own_fertility):
        report_fertility(context, fertility)
    if migration := assumed("migration", model_migration, assumptions.own_migration):
        report_migration(context, migration)
    if mortality and fertility and migration:
        project_scenarios(context, mortality, lived, fertility, migration)
        compare_first_year(context)
    if settings.strict:
        notebook.forbid_completion(settings.accept)
    back_test(context)

    frames = {name: _published(name, context.frames[name], scope) for name in FRAMES if name in context.frames}
    if mortality and frames["life_expectancy"].empty:
        raise Refused(f"Cannot project {', '.join(scope.published)}: there are no deaths to fit. Use a higher level.")
    return Projected(scope, frames)


def _published(name: str, frame: pd.DataFrame, scope: Scope) -> pd.DataFrame:
    if "region" in frame and name not in NATIONAL_MODEL:
        frame = frame[frame["region"].isin(scope.published)]
    if "year" in frame:
        frame = frame[frame["year"] <= scope.to]
    return frame.reset_index(drop=True)
