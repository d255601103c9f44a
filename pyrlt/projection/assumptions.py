"""A user's own assumptions: which models they replace, and what a run says of them."""

from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from typing import Any

from pyrlt.data.completion import Completion
from pyrlt.data.dataset import Dataset
from pyrlt.errors import InputError, listed
from pyrlt.languages import Message
from pyrlt.notes import NoteLog
from pyrlt.projection.context import Context
from pyrlt.projection.given.fertility import own_fertility, read_fertility
from pyrlt.projection.given.gaps import check_years
from pyrlt.projection.given.migration import own_migration, read_migration
from pyrlt.projection.given.mortality import own_mortality, read_mortality
from pyrlt.projection.given.rows import OwnTable, hypotheses_in, regions_of, years_of
from pyrlt.projection.hypotheses import check_defined
from pyrlt.projection.scope import COMPONENTS, MOTHERS, find_regions, find_scope, flows_in
from pyrlt.projection.surface import FEWEST_YEARS
from pyrlt.reading.table import Source
from pyrlt.settings import Settings
from pyrlt.settings.projection import CONSTANT

READERS = {"mortality": read_mortality, "fertility": read_fertility, "migration": read_migration}
# Each takes what was read, and the model's result if the run has one.
COMPLETERS: dict[str, Callable[[Context, OwnTable, Any], Any]] = {
    "mortality": own_mortality,
    "fertility": own_fertility,
    "migration": own_migration,
}
DATA = {
    "mortality": "five years of deaths",
    "fertility": "births_by_age.csv",
    "migration": "deaths.csv and an earlier population",
}


def _lacking_regions(dataset: Dataset, settings: Settings, component: str, source: Source) -> list[str]:
    """Returns the regions that a run needs, the nation among them, and that a table has no rows for."""
    nation, regions, _ = find_regions(dataset, settings)
    options, given = settings.projection, set(regions_of(source, dataset.hierarchy, nation).unique())
    needed = options.regions if options.only == component == "mortality" and options.regions else [nation, *regions]
    if "region" not in source.cells and options.regions and nation not in options.regions:
        raise InputError(
            f"{source.name} has no column 'region', so it may be of {nation} or of {options.regions[0]}. Add it."
        )
    if not given & {nation, *needed}:
        raise InputError(
            f"{source.name} has only {listed(sorted(given))}, and the run projects {listed(needed)}. "
            "Add their rows, or choose the file's regions with projection.level and --region."
        )
    return [code for code in needed if code not in given]


def has_all_regions(dataset: Dataset, settings: Settings, migration: Source) -> bool:
    """Says whether a table of migration has every region, and so gives the nation's too."""
    return set(_lacking_regions(dataset, settings, "migration", migration)) <= {find_regions(dataset, settings)[0]}


def replaced_models(dataset: Dataset, settings: Settings, files: Mapping[str, Source]) -> list[str]:
    """Returns the components whose model does not run.

    Beside a table that lacks some regions or the first years, it does run if it has data.
    """
    replaced, nation = [], find_regions(dataset, settings)[0] if files else ""
    for name in (name for name in COMPONENTS if name in files):
        lacking, has_data = _lacking_regions(dataset, settings, name, files[name]), _has_data(dataset, settings, name)
        is_a_sum = name == "migration" and lacking == [nation]
        if nation in lacking and not has_data and not is_a_sum:
            raise InputError(
                f"{files[name].name} has no rows for {nation}, and its model needs {DATA[name]}. Add either."
            )
        replaced += [name] * (not lacking or is_a_sum or not has_data)
    if bridged := [name for name in replaced if _has_data(dataset, settings, name)]:
        with suppress(InputError):  # the run itself says what is wrong with its scope
            scope = find_scope(Completion(dataset, NoteLog()), settings, replaced)
            for name in bridged:
                regions = regions_of(files[name], dataset.hierarchy, nation)
                in_time = set(regions[years_of(files[name], scope.base + 1) <= scope.base + 1].unique())
                if set(regions.unique()).intersection(scope.units) - in_time:
                    replaced.remove(name)
    return replaced


def _has_data(dataset: Dataset, settings: Settings, component: str) -> bool:
    """Says whether the data have the tables that a component's model rests on."""
    if component == "mortality":
        return "deaths" in dataset.counts and len(dataset.counts["deaths"].years) >= FEWEST_YEARS
    if component == "fertility":
        return bool(dataset.counts.keys() & MOTHERS)
    has_accounts = "deaths" in dataset.counts and len(dataset.people.years) > 1
    return has_accounts or bool(flows_in(dataset)) or settings.migration.source == "flows"


def read_assumptions(context: Context, files: Mapping[str, Source], replaced: Collection[str]) -> dict[str, OwnTable]:
    """Reads and checks the tables of the run's components, before anything is fitted."""
    for name in context.scope.components:
        check_defined(context, name, hypotheses_in(files[name]) if name in files else ())
    own = {name: READERS[name](context, files[name]) for name in context.scope.components if name in files}
    for name, given in own.items():
        check_years(context, given, has_model=name not in replaced)
        targets = {key: value for key, value in getattr(context.settings, name) if key.endswith("targets") and value}
        if "region_targets" in targets or (targets and context.scope.nation in given.regions):
            raise InputError(
                f"{name}.{max(targets)} cannot go with {given.source.name}. Beside a file only the nation can have "
                "targets, and only if it is not in the file. Remove either."
            )
    return own


def note_assumptions(context: Context, own: Mapping[str, OwnTable], replaced: Collection[str]) -> None:
    """Says what each table stands for, and which scenarios no longer differ."""
    scope, add = context.scope, context.note_log.add
    for name, given in own.items():
        about = {"file": given.source.name, "component": Message(f"projected.{name}")}
        listed_regions = [code for code in scope.regions if code in given.regions]
        others = [code for code in scope.regions if code not in given.regions]
        if scope.nation in given.regions or not others:
            add("info", Message("own-assumptions", **about))
        else:
            for region in listed_regions:
                add("info", Message("own-assumptions.region", **about), region)
        for region in others if scope.nation in given.regions else ():
            how = "shares" if name == "migration" and "proportion" not in given.figures else "nation"
            how = "relation" if name != "migration" and name not in replaced else how
            add("info", Message(f"regions-filled.{how}", file=given.source.name), region)
        if scope.with_population and len(given.regions) < len(scope.units):
            _note_regions_at_risk(context, name, given, listed_regions)

    whole = [name for name in own if name in replaced or scope.nation in own[name].regions]
    same = [name for name in whole if "hypothesis" not in own[name].has_rows.dims]
    alike: dict[tuple[str, ...], list[str]] = {}
    for scenario, taken in scope.scenarios.items() if scope.with_population and same else ():
        key = tuple(value if name not in same or value in ("none", CONSTANT) else "" for name, value in taken)
        alike.setdefault(key, []).append(scenario)
    for scenarios in (names for names in alike.values() if len(names) > 1):
        add("info", Message("one-hypothesis", files=[own[name].source.name for name in same], scenarios=scenarios))


def _note_regions_at_risk(context: Context, name: str, given: OwnTable, regions: list[str]) -> None:
    """Says where the population will not follow the figures of a table that has only some regions."""
    settings, file = context.settings, given.source.name
    can_be_kept = "proportion" not in given.figures if name == "migration" else name == "fertility"
    has_no_rest = name == "fertility" and len(regions) == len(context.scope.regions)
    for region in regions:
        if settings.projection.consistency == "top-down" and (has_no_rest or not can_be_kept):
            context.note_log.add("warning", Message("given-scaled", file=file), region)
        if name == "migration" and settings.migration.internal != "none":
            context.note_log.add("info", Message("regions-filled.moves", file=file), region)
