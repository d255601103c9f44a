"""The projections that the data allow, found by the steps that `pyrlt project` takes before it fits anything."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import pandas as pd

from pyrlt.data.anomalies import all_findings
from pyrlt.data.anomalies.finding import Finding
from pyrlt.data.anomalies.screening import refused_findings
from pyrlt.data.completion import Completion
from pyrlt.data.layouts import DEATH_RATES
from pyrlt.engines.engine import PythonEngine
from pyrlt.errors import InputError
from pyrlt.notes import NoteLog, year_spans
from pyrlt.projection import flows, mothers
from pyrlt.projection.assumptions import read_assumptions, replaced_models
from pyrlt.projection.context import Context
from pyrlt.projection.death_rates import per_person_year
from pyrlt.projection.fertility import fertility_years
from pyrlt.projection.pipeline import check_data
from pyrlt.projection.scenario_inputs import check_base
from pyrlt.projection.scope import BOTH_SEXES, COMPONENTS, candidate_base_years, find_scope
from pyrlt.projection.screening import apply_refusals
from pyrlt.projection.surface import fitted_years, observe
from pyrlt.reading.table import Source
from pyrlt.settings import Settings
from pyrlt.settings.section import with_values

WHOLE = "population"  # all three components, and the people


class Attempt(NamedTuple):
    component: str
    level: int
    base_year: int | None
    possible: bool
    default: bool
    fitted_years: str = ""
    lacking: str = ""
    not_fitted: str = ""  # why a component has no fitted years


def projection_base_years(
    view: Completion, settings: Settings, files: Mapping[str, Source], note_log: NoteLog
) -> pd.DataFrame:
    """Returns a row for each component, level and base year. Notes what the default base years would complete.

    `files` are the user's own assumptions, by component.
    """
    dataset = view.dataset
    years = dataset.counts[DEATH_RATES].years if dataset.of_rates else candidate_base_years(dataset)
    levels = [settings.projection.level, 0] if len(dataset.hierarchy) > 1 and not dataset.of_rates else [0]
    trial = _Trial(view, settings, files, note_log, after=years[-1] + 1)
    rows = []
    for component in (*COMPONENTS, WHOLE):
        for level in dict.fromkeys(levels):
            default = trial.attempt(component, level, settings.projection.base_year, default=True)
            others = [year for year in years if year != default.base_year]
            rows += [default, *(trial.attempt(component, level, year) for year in reversed(others))]
    return pd.DataFrame(rows, columns=Attempt._fields).astype({"base_year": "Int64"})


class _Trial:
    def __init__(
        self, view: Completion, settings: Settings, files: Mapping[str, Source], note_log: NoteLog, after: int
    ) -> None:
        self._view, self._settings, self._files, self._note_log, self._after = view, settings, files, note_log, after
        # Trying a base year must leave no note, so it has a view of its own.
        self._unnoted = Completion(view.dataset, NoteLog())
        self._refused = refused_findings(view, all_findings(view), settings)

    def attempt(self, component: str, level: int, base_year: int | None, default: bool = False) -> Attempt:
        files = {name: source for name, source in self._files.items() if component in (WHOLE, name)}
        try:
            settings = self._settings_for(component, level, base_year)
            view, unnoted = self._view, self._unnoted
            if view.dataset.of_rates:
                view = unnoted = Completion(per_person_year(view.dataset, settings), NoteLog())
            if base_year is None:
                base_year = find_scope(view, settings, replaced_models(view.dataset, settings, files)).base
            settings = self._settings_for(component, level, base_year)
            replaced = replaced_models(view.dataset, settings, files)
            scope = find_scope(view, settings, replaced)
            context = Context.of(unnoted, settings, scope, PythonEngine(), NoteLog())
            fitted, why_not = _check(context, files, replaced, self._refused)
            if default:
                _note_completion(Context.of(view, settings, scope, PythonEngine(), self._note_log), replaced)
        except InputError as error:
            return Attempt(component, level, base_year, False, default, lacking=str(error))
        return Attempt(
            component, level, base_year, True, default, f"none: {why_not}" if why_not else fitted, not_fitted=why_not
        )

    def _settings_for(self, component: str, level: int, base_year: int | None) -> Settings:
        """Returns the settings of a trial, which is as short as it can be unless they name the last year."""
        options = self._settings.projection
        changes = {
            "only": None if component == WHOLE else component,
            "level": level,
            "regions": options.regions if level == options.level or self._view.dataset.of_rates else [],
            "base_year": base_year,
            "to": options.to or (base_year + 1 if base_year else self._after),
        }
        return with_values(self._settings, "projection", **changes)


def _check(
    context: Context, files: Mapping[str, Source], replaced: Collection[str], refused: list[Finding]
) -> tuple[str, str]:
    """Raises what a run would raise; else returns the years that a component alone is fitted to, or why to none."""
    scope = context.scope
    read_assumptions(context, files, replaced)
    check_data(context, replaced)
    if refused:
        apply_refusals(context, replaced, refused)
    if scope.with_population:
        return "", ""
    (name,) = scope.components
    if name in replaced:
        return "", f"{files[name].name} replaces the model"
    if name == "migration":
        spans = [f"{flow} {year_spans(years)}" for flow, years in flows.migration_years(context).items()]
        if not spans and context.settings.migration.source != "flows":
            return "", "it comes from the population accounts"
        return "; ".join(spans), "" if spans else "there are no data, so nobody migrates"
    return year_spans(fitted_years(context) if name == "mortality" else fertility_years(context)), ""


def _note_completion(context: Context, replaced: Collection[str]) -> None:
    """Reads the counts that the models would read."""
    scope = context.scope
    if scope.with_population:
        check_base(context)
    elif replaced:
        return
    elif scope.components == ("mortality",):
        observe(context, (*scope.units, *scope.sums), fitted_years(context))
    elif scope.components == ("fertility",):
        for year in fertility_years(context):
            for unit in (unit for unit in scope.units if not mothers.missing(context, unit, year)):
                mothers.births(context, unit, year)
                mothers.women(context, unit, year)
    else:
        for flow, years in flows.migration_years(context).items():
            for unit, year, sex in ((u, y, s) for u in scope.units for y in years for s in BOTH_SEXES):
                if not flows.missing(context, flow, unit, year):
                    context.schedule(flow, unit, sex, year, age_reached=True)
