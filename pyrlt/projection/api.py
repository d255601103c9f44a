"""pyrlt.project and its result."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import pandas as pd

from pyrlt.data.dataset import Data
from pyrlt.engines.runner import RefusedError
from pyrlt.engines.session import Session
from pyrlt.errors import InputError, listed, suggest
from pyrlt.exports.figures import Figures
from pyrlt.flags import public
from pyrlt.languages import Message
from pyrlt.options import PublishOptions, refuse_unknown
from pyrlt.output.compact import expanded
from pyrlt.projection.assumptions import has_all_regions, replaced_models
from pyrlt.projection.death_rates import for_rates
from pyrlt.projection.given.files import assumption_grids
from pyrlt.projection.given.migration import decides_moves, migration_settings
from pyrlt.projection.given.rows import assumption_table
from pyrlt.projection.moves.file import take_moves
from pyrlt.projection.outputs import check_outputs, note_unmade
from pyrlt.projection.pipeline import Projected, build_projection
from pyrlt.projection.scope import COMPONENTS, Scope
from pyrlt.projection.uses import projection_uses
from pyrlt.projection.views import as_viewed, projection_views
from pyrlt.reading.reading import tidy_table
from pyrlt.reading.table import Source
from pyrlt.results import Publication, raise_if_mismatched
from pyrlt.run import Run
from pyrlt.settings.readers import DOCUMENTS, PROJECT
from pyrlt.settings.section import as_list, with_values
from pyrlt.settings.unread import Uses
from pyrlt.tables.api import Several

if TYPE_CHECKING:
    from pyrlt.output.plots import Ax


class Projection(Publication):
    """The result of `project`.

    Its data frames are named as the files of `pyrlt project`, and docs/projections.md describes their columns.
    A frame that the run did not make is None.

    Attributes
    ----------
    base_year, to : int
        The last observed year, and the last projected one.
    population, components, indicators : DataFrame or None
        By scenario: the people by age, the events that change them, and the indicators of each year.
        The indicators end with the years up to the base, under the scenario "observed".
    moves : DataFrame or None
        By scenario: the moves between regions, where the data have a table of them.
    mortality, life_expectancy, fertility, migration : DataFrame or None
        By hypothesis: the projected components.
    lee_carter, mortality_fit, mortality_residuals, mortality_parameters, regional_mortality : DataFrame or None
        The models of mortality, and how well they fit.
    fertility_fits, fertility_var : DataFrame or None
        The fitted schedules of fertility, and the model that forecasts them.
    first_year : DataFrame or None
        The first projected year beside the last observed one.
    backtest, backtest_summary : DataFrame or None
        The projection against the years observed since the base year.
    intervals : DataFrame or None
        The median and the 80% and 95% limits of each indicator, over the simulated paths.
    cohort_tables, annuities : DataFrame or None
        By hypothesis: the life tables of birth cohorts, and annuities by period and by cohort.
    verdict, crosscheck, settings, notes, record, folder
        As in `LifeTables`.

    Methods
    -------
    plot(region=None, *, scenario=None, year=None, ax=None)
        Returns a Matplotlib figure of a region's paths by scenario, and its pyramid. Given `ax`, it draws there.
    paths(region=None, indicator=None)
        Returns the simulated paths themselves, with a row for each path, region, sex, year and indicator.
    write(out)
        Writes what the command line writes to the folder `out`, and returns its path.

    Examples
    --------
    >>> projection = pyrlt.project("data", 2030, only="migration", settings={"projection.level": 0}, engine="python")
    >>> projection.base_year, projection.population is None
    (2024, True)
    >>> list(projection.migration.columns)
    ['hypothesis', 'region', 'sex', 'year', 'age', 'immigrants', 'emigrants']
    """

    _WORKBOOK = "projection.xlsx"

    def __init__(self, run: Run, session: Session, projected: Projected) -> None:
        super().__init__(run, session, projected.frames, partial(_figures, run, projected.scope))
        self.base_year: int = projected.scope.base
        self.to: int = projected.scope.to
        self.record["base_year"] = self.base_year
        sums = {code: list(members) for code, members in projected.scope.sums.items()}
        self.record["regions"] = {"nation": projected.scope.nation, "sums": sums}
        frame = projected.frames.get
        self.components: pd.DataFrame | None = frame("components")
        self.indicators: pd.DataFrame | None = frame("indicators")
        self.life_expectancy: pd.DataFrame | None = frame("life_expectancy")
        self.fertility: pd.DataFrame | None = frame("fertility")
        self.lee_carter: pd.DataFrame | None = frame("lee_carter")
        self.mortality_fit: pd.DataFrame | None = frame("mortality_fit")
        self.mortality_residuals: pd.DataFrame | None = frame("mortality_residuals")
        self.mortality_parameters: pd.DataFrame | None = frame("mortality_parameters")
        self.regional_mortality: pd.DataFrame | None = frame("regional_mortality")
        self.fertility_fits: pd.DataFrame | None = frame("fertility_fits")
        self.fertility_var: pd.DataFrame | None = frame("fertility_var")
        self.first_year: pd.DataFrame | None = frame("first_year")
        self.backtest: pd.DataFrame | None = frame("backtest")
        self.backtest_summary: pd.DataFrame | None = frame("backtest_summary")
        self.intervals: pd.DataFrame | None = frame("intervals")
        # A model may bring frames of its own.
        self.cohort_tables: pd.DataFrame | None = frame("cohort_tables")
        self.annuities: pd.DataFrame | None = frame("annuities")
        vars(self).update({name: each for name, each in projected.frames.items() if not hasattr(Projection, name)})
        self._paths = projected.paths
        if self._paths:
            self.record["paths"] = {"simulated": self._paths.count, "checked": self._paths.checked}

    @cached_property
    def population(self) -> pd.DataFrame | None:
        return self._expanded("population")

    @cached_property
    def mortality(self) -> pd.DataFrame | None:
        return self._expanded("mortality")

    @cached_property
    def migration(self) -> pd.DataFrame | None:
        return self._expanded("migration")

    @cached_property
    def moves(self) -> pd.DataFrame | None:
        return self._expanded("moves")

    def _expanded(self, name: str) -> pd.DataFrame | None:
        """Returns a large frame, which is kept compact until it is first asked for."""
        if name in self._frames:
            self._frames[name] = expanded(self._frames[name])
        return self._frames.get(name)

    def paths(self, region: Several = None, indicator: Several = None) -> pd.DataFrame:
        """The simulated paths of some regions and indicators: by default the first region's, of every indicator."""
        if self._paths is None:
            raise InputError(
                "This projection has no simulated paths. Ask for them with simulations=1000, "
                "in a projection of the population or of mortality alone."
            )
        regions, indicators = as_list(region or self._paths.regions[0]), as_list(indicator or self._paths.indicators)
        for asked, known in ((regions, self._paths.regions), (indicators, self._paths.indicators)):
            for name in (name for name in asked if name not in known):
                raise InputError(f"The paths have no '{name}'.{suggest(name, known)} They have {listed(known, 20)}.")
        return self._paths.frame(regions, indicators)

    def plot(
        self, region: str | None = None, *, scenario: str | None = None, year: int | None = None, ax: "Ax | None" = None
    ) -> Any:
        """A region's paths by scenario, and its pyramid: by default the nation's, central, in the last year.

        It returns a new figure; or draws its first panels in `ax`, one Axes or several, and returns `ax`.
        """
        from pyrlt.output.plots import plot_projection

        return plot_projection(self._view, region, scenario, year, ax)

    def _repr_html_(self) -> str:
        from pyrlt.output.notebook import projection_html

        return projection_html(self._view)

    def _report(self) -> str:
        from pyrlt.output.report.projection import projection_report

        return projection_report(self._view)

    def _write_workbook(self, path: Path) -> None:
        from pyrlt.output.workbook.book import write_workbook
        from pyrlt.output.workbook.projection import projection_content

        write_workbook(path, self._view, projection_content)

    def __repr__(self) -> str:
        return f"<Projection from {self.base_year} to {self.to}: {', '.join(self._frames)}; cross-check {self.verdict}>"


@public
def project(
    data: Data,
    to: int | None = None,
    *,
    base_year: int | None = None,
    region: Several = None,
    only: str | None = None,
    simulations: int | None = None,
    outputs: Several = None,
    **options: Unpack[PublishOptions],
) -> Projection:
    """Projects mortality, fertility, migration and the population.

    Parameters
    ----------
    to : int, optional
        The last year to project. It must be given here or in the settings.
    base_year : int, optional
        The last observed year. By default the latest there is; an earlier one adds a back-test.
    region : str or list of str, optional
        The codes of the regions to publish. By default, all.
    only : str, optional
        "mortality", "fertility" or "migration", to project that component alone.
    simulations : int, optional
        The number of simulated paths, which give `intervals`. By default 1,000 under the preset "forecast", else none.
    outputs : str or list of str, optional
        The tables to write, such as `["indicators"]`. By default, all. The result has every frame all the same.
    data
        As for `life_tables`.
    **options
        The run options of docs/api.md, such as `engine`, `settings` and `out`.

    Returns
    -------
    Projection
        The projected components and population.

    Raises
    ------
    InputError, MismatchError, REngineError
        As for `life_tables`.

    Examples
    --------
    >>> projection = pyrlt.project("data", 2030, settings={"projection.level": 0}, engine="python")
    >>> projection.indicators.query("year == 2030")[["scenario", "tfr", "e0_female"]].round(1)
            scenario  tfr  e0_female
    5            low  1.5       83.2
    11       central  1.7       84.2
    17          high  1.9       85.1
    23  no-migration  1.7       84.2
    """
    refuse_unknown("project", options, PublishOptions)
    chosen = projection_options(to, base_year, region, only) | {
        "paths.simulations": simulations,
        "projection.outputs": outputs,
    }
    run = Run.start("project", data, options, chosen, "projection")
    if run.settings.closure.has_own_overrides:
        run.note_log.add("warning", Message("closure-overrides"))
    files = own_assumptions(run)
    run.refuse_unread(uses_with(run, files), DOCUMENTS, PROJECT)
    check_outputs(run.settings)
    run.check_out(["crosscheck"], Projection._documents(run.settings))
    with run.session() as session:
        try:
            projected = build_projection(run.dataset, run.settings, session.engine, run.note_log, files)
        except RefusedError:
            raise_if_mismatched(run, session)  # a disagreement may be what led to the refusal
            raise
    raise_if_mismatched(run, session)
    note_unmade(run.settings, projected.frames, run.note_log)
    result = Projection(run, session, projected)
    if run.out is not None:
        result.write(run.out)
    return result


def _figures(run: Run, scope: Scope, frames: Mapping[str, pd.DataFrame]) -> Figures:
    viewed = as_viewed({name: expanded(frames[name]) for name in frames}, scope.base, run.settings, scope.replaced)
    return projection_figures(run, scope.base, viewed)


def projection_figures(run: Run, base_year: int, viewed: dict[str, pd.DataFrame]) -> Figures:
    return Figures("project", viewed, projection_views(run.settings), run.dataset.hierarchy, base_year)


def projection_options(to: int | None, base_year: int | None, region: Several, only: str | None) -> dict[str, Any]:
    return {
        "projection.to": to,
        "projection.base_year": base_year,
        "projection.regions": region,
        "projection.only": only,
    }


def own_assumptions(run: Run) -> dict[str, Source]:
    """Reads the user's files. They decide what is added to their migrants, unless the settings say."""
    if run.dataset.of_rates:
        layers = [layer for _, layer in run.resolved.layers]
        run.resolved = replace(run.resolved, settings=for_rates(run.settings, layers))
    files, is_decided, implied = assumption_files(run), False, {}
    if "migration" in files and has_all_regions(run.dataset, run.settings, files["migration"]):
        implied = migration_settings(files["migration"], run.settings.migration)
        is_decided = decides_moves(files["migration"])
    elif files.keys() & COMPONENTS == {"mortality", "fertility"} and "deaths" not in run.dataset.counts:
        implied = {"source": "flows", "internal": "none"}  # with no accounts, and no flows either, nobody migrates
    stated = {key for _, layer in run.resolved.layers for key in layer.get("migration", {})}
    stated |= {"internal"} if "source" in stated else set()
    unstated = {key: implied[key] for key in implied.keys() - stated}
    run.resolved = replace(run.resolved, settings=with_values(run.settings, "migration", **unstated))
    take_moves(run, run.settings.projection.base_year, is_decided)
    return files


def uses_with(run: Run, files: Mapping[str, Source]) -> Uses:
    """Returns the uses by which the settings of a projection with these files are judged."""
    return partial(projection_uses, run.dataset, replaced_models(run.dataset, run.settings, files), given=files)


def assumption_files(run: Run) -> dict[str, Source]:
    """Reads the tables of assumptions that the run has a use for, by name, and records them as its inputs."""
    settings, files = run.settings, {}
    for name, grid in assumption_grids(run):
        files[name] = assumption_table(grid) if name in COMPONENTS else tidy_table(grid)
        if not len(files[name].cells):
            raise InputError(f"{grid.name} has a header but no rows. Add the assumptions, or remove it.")
    if settings.mortality.package != "own" and settings.engine == "python":
        run.note_log.add("info", Message("r-package", package=settings.mortality.package))
    if settings.mortality.package != "own" and settings.preset != "textbook":
        run.note_log.add("info", Message("not-textbook", package=settings.mortality.package))
    return files
