"""--explain for life tables: the search, the test of what it found, and its account."""

import pandas as pd

from pyrlt.engines.engine import PythonEngine
from pyrlt.exports.views import Frames
from pyrlt.notes import NoteLog
from pyrlt.run import Run
from pyrlt.settings import Settings
from pyrlt.settings.given import QUANTITIES
from pyrlt.settings.section import with_values
from pyrlt.tables.series import Period
from pyrlt.tables.uses import table_uses
from pyrlt.tables.views import TABLES
from pyrlt.validating.against import Terms, compare_with_old
from pyrlt.validating.agreement import Agreement
from pyrlt.validating.explain.conventions import CONVENTIONS
from pyrlt.validating.explain.search import Closest, closest_settings
from pyrlt.validating.explanation import Explanation, differences, effect_on
from pyrlt.validating.found_settings import changes_between, only_read, whole_file
from pyrlt.validating.subject import expectancies
from pyrlt.validating.task import Task


def explain_tables(
    run: Run, asked: Settings, task: Task, terms: Terms, frames: Frames, agreement: Agreement
) -> Explanation:
    """Explains the run's `frames`. `asked` are its settings before the old file chose its periods."""
    present = run.settings.model_copy(update={"strict": False})
    found, closer, after = Closest(present), frames, agreement
    if _differing(agreement, terms):
        # Other settings may give the figures that these do not.
        cells = pd.concat([agreement.cells, agreement.lacking], ignore_index=True)
        cells = cells.loc[cells["quantity"].isin(QUANTITIES), [*TABLES.keys, "quantity", "old", "rounding"]]
        found = closest_settings(run.dataset, present, cells, run.progress)
    if found.settings != present:
        # The search has a measure of its own; what counts is the test that the user will run next.
        closer = task.subject.build(run.dataset, found.settings, PythonEngine(), NoteLog()).frames
        after = compare_with_old(task.olds, closer, terms)
    uses = table_uses(run.dataset, found.settings, whole=True, any_period=True)
    changes = only_read(changes_between(present, found.settings), found.settings, uses)
    whole = whole_file(with_values(found.settings, "tables", periods=asked.tables.periods), uses, asked)
    whole["tables"] = whole.get("tables", {}) | {"period_years": _period_years(found.settings)}
    return Explanation(
        changes,
        found.error_before,
        found.error_after,
        _differing(agreement, terms),
        _differing(after, terms),
        settings=whole,
        stages=found.stages,
        differences=differences(CONVENTIONS, changes, found.settings, present, Settings()),
        effect=_effect(agreement, frames, closer if changes else None),
        remarks=found.remarks,
        passes=after.passed,
    )


def _differing(agreement: Agreement, terms: Terms) -> int:
    cells, lacking = (rows[rows["quantity"].isin(QUANTITIES)] for rows in (agreement.cells, agreement.lacking))
    return int((~cells["ok"]).sum()) + (0 if terms.allow_unmatched or terms.allow_partial else len(lacking))


def _period_years(settings: Settings) -> int:
    """The length of the latest period that was validated, which a run that names no period must take too."""
    if not (periods := settings.tables.periods) or "all" in periods:
        return settings.tables.period_years
    return len(max(map(Period.parse, periods), key=lambda period: period.last).years)


def _effect(agreement: Agreement, frames: Frames, closer: Frames | None) -> str:
    cells = agreement.cells
    at_birth = cells[(cells["quantity"] == "e0") | ((cells["quantity"] == "ex") & cells["age"].str.match(r"0\b"))]
    if len(at_birth) or closer is None:
        return effect_on("e0", at_birth.drop_duplicates("series"), 3)
    old, new = (expectancies(each).query("quantity == 'e0'").set_index("series")["value"] for each in (closer, frames))
    both = pd.DataFrame({"old": old, "new": new}).reindex(cells["series"].unique())
    return effect_on("e0", both.rename_axis("series").reset_index(), 3, are_theirs=False)
