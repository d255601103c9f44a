"""What a validation is to build, and the old results that it is to be compared with."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from pyrlt.languages import Message
from pyrlt.projection.api import own_assumptions
from pyrlt.projection.uses import projection_uses
from pyrlt.run import Run
from pyrlt.tables.series import Period
from pyrlt.validating.old_results import OldResults
from pyrlt.validating.placing import Selection, covered_periods, with_periods
from pyrlt.validating.projection import projection_selection, projection_subject
from pyrlt.validating.rates import LIMITS, rates_subject
from pyrlt.validating.sources import Source, as_old, is_same, read_projections, read_tables
from pyrlt.validating.subject import LIFE_TABLES, Frames, Subject


class Task(NamedTuple):
    subject: Subject
    olds: list[OldResults]
    selection: Callable[[Frames], Selection]


def projection_task(run: Run, sources: list[Source]) -> Task:
    files = own_assumptions(run)
    run.refuse_unread(partial(projection_uses, run.dataset, files))
    subject = projection_subject(files)
    selection = partial(projection_selection, run.dataset.hierarchy, run.settings)
    return Task(subject, read_projections(run, sources, subject.views), selection)


def tables_task(run: Run, rates: list[Source], sources: list[Source]) -> Task:
    """Reads the files. With no period asked for, the run takes those of the files that its data cover."""
    chosen = run.settings.tables
    periods = [] if "all" in chosen.periods else [str(Period.parse(text)) for text in chosen.periods]
    selection = Selection(run.dataset.hierarchy, {"region": chosen.regions, "sex": chosen.sexes, "period": periods})
    files = read_tables(run, [*rates, *(each for each in sources if not any(is_same(each, one) for one in rates))])
    if not rates:
        olds = [as_old(run, name, tables) for name, tables in files]
        if olds and not chosen.periods:
            covered = covered_periods(run.dataset, run.settings, olds)
            run.resolved = replace(run.resolved, settings=with_periods(run.settings, covered))
        return Task(LIFE_TABLES, olds, lambda _: selection)
    name, tables = files[0]
    selection = replace(selection, others={"region": set(tables.rows["region"])})
    subject = rates_subject(name, tables, selection, run.settings.given.scale, run.note_log)
    olds = [as_old(run, name, tables, LIMITS) for name, tables in files[1:]]
    if tables.rows.loc[~tables.rows["quantity"].isin(subject.given | LIMITS), "value"].notna().any():
        olds.insert(0, as_old(run, name, tables, subject.given | LIMITS))
    for name in (name for name, tables in files if tables.rows["quantity"].isin(LIMITS).any()):
        run.note_log.add("warning", Message("not-compared.limits", file=name))
    return Task(subject, olds, lambda _: selection)
