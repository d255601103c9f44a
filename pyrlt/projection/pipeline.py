"""The components, then the population, then the comparisons with what was observed."""

from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from pyrlt.data import plausibility
from pyrlt.data.completion import Completion
from pyrlt.data.dataset import Dataset
from pyrlt.data.provisional import note_provisional, provisional_year, scaled_up
from pyrlt.engines.engine import Engine
from pyrlt.engines.remembering import RememberingEngine
from pyrlt.engines.runner import RefusedError
from pyrlt.languages import Message
from pyrlt.methods.analysis.terms import QUANTILES
from pyrlt.notes import NoteLog
from pyrlt.projection import guards
from pyrlt.projection.annuities import ANNUITY_QUANTILES, check_ages, cohort_frames
from pyrlt.projection.assumptions import COMPLETERS, note_assumptions, read_assumptions, replaced_models
from pyrlt.projection.context import Context, Frames
from pyrlt.projection.death_rates import per_person_year
from pyrlt.projection.far_mortality import far_mortality
from pyrlt.projection.fertility import fertility_frame, fertility_years, model_fertility
from pyrlt.projection.flows import migration_years
from pyrlt.projection.given.migration import note_unmet
from pyrlt.projection.given.rows import OwnTable
from pyrlt.projection.history import with_observed_years
from pyrlt.projection.hypotheses import modelled
from pyrlt.projection.internal_migration import residual_years
from pyrlt.projection.intervals import Paths, check_memory, fewest_paths
from pyrlt.projection.migration import migration_frame, model_migration, with_rates
from pyrlt.projection.mortality import life_tables, model_mortality
from pyrlt.projection.moves.past import chosen_moves
from pyrlt.projection.observed import compare_first_year
from pyrlt.projection.outputs import less_hypotheses, unused_hypotheses
from pyrlt.projection.paths import central_alone, simulate
from pyrlt.projection.population import project_scenarios
from pyrlt.projection.scenario_inputs import check_base, read_given
from pyrlt.projection.scope import Scope, find_scope
from pyrlt.projection.scores import back_test
from pyrlt.projection.screening import screen_counts
from pyrlt.projection.surface import fitted_years
from pyrlt.reading.table import Source
from pyrlt.settings import Settings

Component = TypeVar("Component")


class Projected(NamedTuple):
    scope: Scope
    frames: dict[str, pd.DataFrame]
    paths: Paths | None = None


def build_projection(
    dataset: Dataset,
    settings: Settings,
    engine: Engine,
    note_log: NoteLog,
    files: Mapping[str, Source],
    *,
    every_hypothesis: bool = False,
) -> Projected:
    """Runs the whole projection. `files` are the user's own assumptions, by component.

    With `every_hypothesis`, the frames also keep those that the scenarios chosen do not take.
    """
    dataset = per_person_year(scaled_up(dataset, settings.provisional), settings)
    view = Completion(dataset, note_log)
    replaced = replaced_models(dataset, settings, files)
    scope = find_scope(view, settings, replaced)
    context = Context.of(view, settings, scope, engine, note_log)
    for table, year in (("deaths", scope.base), ("population", scope.base + 1), ("births_by_age", scope.base)):
        plausibility.check_totals(dataset, table, [scope.nation, *scope.sums], [year], note_log)

    own = read_assumptions(context, files, replaced)
    check_data(context, replaced)
    given = read_given(context, files)
    if "mortality" in scope.components:
        check_ages(context)
        check_memory(context)
    context = screen_counts(context, replaced)
    note_assumptions(context, own, replaced)
    for source in files.values():
        note_log.add_reading(source.note_log.notes)
    left_out: dict[str, tuple[str, ...]] = {}
    fitting = context.on(RememberingEngine(engine))
    mortality = _assumed(fitting, "mortality", own, replaced, model_mortality, left_out)
    fertility = _assumed(context, "fertility", own, replaced, model_fertility, left_out)
    migration = _assumed(context, "migration", own, replaced, model_migration, left_out)
    unused = {name: [] if every_hypothesis else unused_hypotheses(context, name) for name in scope.components}
    fertility = less_hypotheses(fertility, unused["fertility"]) if fertility else None
    migration = less_hypotheses(migration, unused["migration"]) if migration else None
    if migration and scope.with_population:
        migration = with_rates(context, migration)

    tables = life_tables(context, mortality, unused["mortality"]) if mortality else None
    assumed = {"life_expectancy": tables.life_expectancy, "mortality": tables.mortality} if tables else {}
    assumed |= {"fertility": fertility_frame(context, fertility)} if fertility else {}
    assumed |= {"migration": migration_frame(context, migration)} if migration else {}
    for name, frame in assumed.items():
        if hypotheses := left_out.get("mortality" if name == "life_expectancy" else name):
            assumed[name] = frame[~frame["hypothesis"].isin(hypotheses)]
    people, fits = None, {**(mortality.fits if mortality else {}), **(fertility.fits if fertility else {})}
    if mortality and tables and fertility and migration:
        people = project_scenarios(context, tables, fertility, migration, given)
        if "migration" in own:
            note_unmet(context, own["migration"], migration, people.frames["components"])
    first_year = {"first_year": compare_first_year(context, people.frames["components"])} if people else {}
    _enforce_strict(context)
    if mortality and tables:
        guards.check_mortality(context, tables.life_expectancy, "mortality" in files)
        guards.check_old_ages(context, tables.mortality, mortality.surface, "mortality" in files)
    if fertility:
        guards.check_fertility(context, fertility.rates, "fertility" in files)
    if people:
        guards.check_cohorts(context, people.stocks, "migration" in files)

    frames = _published((people.frames if people else {}) | assumed, scope)
    if tables and frames["life_expectancy"].empty:
        raise RefusedError(
            f"Cannot project {', '.join(scope.published)}: there are no deaths to fit. Use a larger region."
        )
    compared = back_test(context, frames)
    if mortality and settings.annuities.ages:
        far = far_mortality(fitting, mortality, files.get("mortality"))
        guards.check_far_years(context, far.mortality.tables, far.from_file)
        cohorts = cohort_frames(context, mortality, far, files.get("mortality"), frames["life_expectancy"])
        frames |= _published(cohorts, scope)
    if people:
        frames["indicators"] = with_observed_years(context, frames["indicators"], people.stocks)
    paths = None
    if mortality and settings.paths.simulations:
        mortality, central = central_alone(context, mortality, people.central if people else None)
        del tables, fertility, migration, people  # the paths need their memory
        paths = simulate(context, mortality, central)
    elif settings.paths.simulations:
        note_log.add("info", Message("no-paths"))
    frames |= {"intervals": paths.intervals(context)} if paths else {}
    quantiles = ANNUITY_QUANTILES if "annuities" in frames else QUANTILES
    if paths and (blank := [name for name, each in quantiles.items() if paths.count < fewest_paths(each)]):
        needed = max(map(fewest_paths, quantiles.values()))
        note_log.add("info", Message("few-paths", paths=paths.count, columns=blank, needed=needed))
    frames |= {**(mortality.model if mortality else {}), **_published({**fits, **first_year, **compared}, scope)}
    return Projected(scope, _marked(context, frames), paths)


def _assumed(
    context: Context,
    name: str,
    own: Mapping[str, OwnTable],
    replaced: Collection[str],
    model: Callable[[Context], Component],
    left_out: dict[str, tuple[str, ...]],
) -> Component | None:
    """Returns a component from the user's file, its model or both, or None if the run leaves it out.

    Any hypotheses that the model had to give up are entered in `left_out`.
    """
    assumed = None
    if name in context.scope.components and name not in replaced:
        assumed, left_out[name] = modelled(context, name, model)
    if name in own:
        assumed = COMPLETERS[name](context, own[name], assumed)
    if assumed is not None:
        _enforce_strict(context)
    return assumed


def check_data(context: Context, replaced: Collection[str]) -> None:
    """Names any data that are missing, before anything is fitted. `replaced` are the components given in files."""
    for name, years in {"mortality": fitted_years, "fertility": fertility_years, "migration": migration_years}.items():
        if name in context.scope.components and name not in replaced:
            years(context)
    if context.scope.with_population:
        check_base(context)
        if context.scope.regions and context.settings.migration.internal == "residual":
            residual_years(context)
    if (
        "migration" in context.scope.components
        and context.scope.regions
        and context.settings.migration.internal == "moves"
    ):
        chosen_moves(context)


def _marked(context: Context, frames: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Adds a column that says so to the frames that rest on a provisional year's deaths."""
    dataset, options, scope = context.view.dataset, context.settings.provisional, context.scope
    year = provisional_year(dataset, options)
    if year is None or year > scope.to + 1 or "mortality" not in scope.components:
        return frames
    names = [name for name in frames if not name.startswith(("fertility", "migration"))]
    if year > scope.base:
        names = [name for name in names if name.startswith("backtest")]
    if names:
        note_provisional(dataset, options, context.note_log)
    return frames | {name: frames[name].assign(provisional=True) for name in names}


def _enforce_strict(context: Context) -> None:
    if context.settings.strict:
        context.note_log.forbid_completion(context.settings.accept)


def _published(frames: Frames, scope: Scope) -> dict[str, pd.DataFrame]:
    """Selects the regions and years that were asked for."""
    selected = {}
    for name, frame in frames.items():
        asked = np.ones(len(frame), dtype=bool)
        if "region" in frame:
            asked &= frame["region"].isin(scope.published).to_numpy()
        if "year" in frame:
            asked &= (frame["year"] <= scope.to).to_numpy()
        whole = asked.all() and frame.index.equals(pd.RangeIndex(len(frame)))  # a copy can take hundreds of megabytes
        selected[name] = frame if whole else frame[asked].reset_index(drop=True)
    return selected
