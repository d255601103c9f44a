"""What a validation is to build, and the old results that it is to be compared with."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from pyrlt.data.regions import Region, Regions
from pyrlt.errors import InputError
from pyrlt.exports.views import Frames
from pyrlt.languages import Message
from pyrlt.projection.api import own_assumptions, uses_with
from pyrlt.reading.reading import Reading
from pyrlt.reading.table import Source as Assumptions
from pyrlt.run import Run
from pyrlt.settings.given import QUANTITIES
from pyrlt.settings.readers import OLD_PROJECTIONS
from pyrlt.settings.section import with_values
from pyrlt.tables.given.reader import GivenTables, Source
from pyrlt.tables.series import Period
from pyrlt.tables.views import EXPECTANCIES, TABLES
from pyrlt.validating.by_region import with_file_regions
from pyrlt.validating.explain.start import starting_settings
from pyrlt.validating.old_results import OldResults
from pyrlt.validating.old_tables import unread_figures
from pyrlt.validating.placing import Selection, covered_periods
from pyrlt.validating.projection import projection_selection, projection_subject
from pyrlt.validating.projection_effects import check_accepted
from pyrlt.validating.rates import LIMITS, rates_subject
from pyrlt.validating.sources import as_old, is_same, read_projections, read_tables
from pyrlt.validating.subject import LIFE_TABLES, Subject


class Task(NamedTuple):
    subject: Subject
    olds: list[OldResults]
    selection: Callable[[Frames], Selection]
    files: Mapping[str, bytes] = {}  # the content of the old results that are files, by their names
    refusal: str = ""  # of the settings that the run was given, if --explain goes on with others
    assumptions: Mapping[str, Assumptions] = {}  # the tables of a projection that the user gave


def projection_task(run: Run, reading: Reading, sources: list[Source], ignore: Collection[str]) -> Task:
    files = own_assumptions(run)
    run.refuse_unread(uses_with(run, files), OLD_PROJECTIONS)
    subject = projection_subject(files, run.settings)
    check_accepted(run.settings.accepted_differences, subject.views)
    selection = partial(projection_selection, run.dataset.hierarchy, run.settings)
    olds = read_projections(run, reading, sources, subject.views, ignore)
    asked = Selection(run.dataset.hierarchy, {"region": run.settings.projection.regions})
    return Task(
        subject, with_file_regions(olds, sources, asked, reading.recipe, run.note_log), selection, assumptions=files
    )


def tables_task(
    run: Run, reading: Reading, rates: list[Source], sources: list[Source], ignore: Collection[str], explain: bool
) -> Task:
    """Reads the files. With no period asked for, the run takes those of the files that its data cover."""
    chosen = run.settings.tables
    periods = [] if "all" in chosen.periods else [str(Period.parse(text)) for text in chosen.periods]
    selection = Selection(run.dataset.hierarchy, {"region": chosen.regions, "sex": chosen.sexes, "period": periods})
    sources = [*rates, *(each for each in sources if not any(is_same(each, one) for one in rates))]
    quantities = QUANTITIES if rates else tuple(dict.fromkeys((*QUANTITIES, *TABLES.extras, *EXPECTANCIES.extras)))
    files = read_tables(run, reading, sources, quantities, ignore)
    if not rates:
        olds = [as_old(run, tables) for tables in files]
        olds = with_file_regions(olds, sources, selection, reading.recipe, run.note_log)
        settings, refusal = (
            starting_settings(run.dataset, run.settings, olds, selection) if explain else (run.settings, "")
        )
        if olds and not chosen.periods:
            settings = with_values(settings, "tables", periods=covered_periods(run.dataset, settings, olds))
        run.resolved = replace(run.resolved, settings=settings)
        return Task(LIFE_TABLES, olds, lambda _: selection, refusal=refusal)
    selection = replace(selection, others={"region": set(files[0].rows["region"])})
    subject, tables = rates_subject(files[0], selection, run.note_log)
    olds = [_less(run, file, LIMITS) for file in files[1:]]
    if labels := set(files[0].rows["region"]) - {""}:
        regions = selection.regions or Regions(Region(label, label, 0, None) for label in labels)
        olds = with_file_regions(olds, sources[1:], replace(selection, regions=regions), reading.recipe, run.note_log)
    olds = [_less(run, tables, subject.given | LIMITS), *olds]
    return Task(subject, [old for old in olds if old.cells or old.unread_figures], lambda _: selection)


def _less(run: Run, tables: GivenTables, left_out: frozenset[str]) -> OldResults:
    """Returns a file's figures less some quantities. Limits need counts, so with given rates they stay unread."""
    name, rows = tables.name, tables.rows
    is_kept, is_filled = ~rows["quantity"].isin(left_out), rows["value"].notna()
    unread = rows["quantity"].isin(LIMITS) & is_filled
    if unread.any():
        run.note_log.add("warning", Message("not-compared.limits", file=name))
    has_figures = (is_kept & is_filled).any()
    columns = rows.loc[unread | (is_kept & ~has_figures), ["table", "quantity"]].drop_duplicates()
    tables = replace(tables, unread_figures=[*tables.unread_figures, *columns.itertuples(index=False, name=None)])
    if has_figures:
        return as_old(run, replace(tables, rows=rows[is_kept]))
    if left_out == LIMITS:
        raise InputError(f"{name} has nothing in common with the results: its columns hold no figures but limits.")
    return OldResults(name, tables.sha256, {}, tables.unread, tables.notes, unread_figures(tables))
