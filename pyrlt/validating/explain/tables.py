"""--explain for life tables: the search, the test of what it found, and its account."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import pandas as pd

from pyrlt.data.ages import TOP
from pyrlt.engines.engine import PythonEngine
from pyrlt.errors import listed
from pyrlt.exports.views import Frames
from pyrlt.notes import NoteLog
from pyrlt.reading import fields
from pyrlt.run import Run
from pyrlt.settings import Settings
from pyrlt.settings.given import QUANTITIES
from pyrlt.settings.resolve import nested_keys
from pyrlt.settings.section import with_values
from pyrlt.tables.areas import find_areas
from pyrlt.tables.central import uses_central_rates
from pyrlt.tables.series import Period, Series
from pyrlt.tables.uses import table_uses
from pyrlt.tables.views import TABLES
from pyrlt.validating.against import Terms, compare_with_old
from pyrlt.validating.agreement import ABSENT, Agreement
from pyrlt.validating.explain.conventions import KEYS_OF_STAGE, conventions
from pyrlt.validating.explain.search import Closest, closest_settings
from pyrlt.validating.explain.trial import Change, changed
from pyrlt.validating.explanation import Explanation, StageResult, differences, effect_on
from pyrlt.validating.fitting_rules import fitting_rules
from pyrlt.validating.found_settings import changes_between, only_read, whole_file
from pyrlt.validating.subject import expectancies
from pyrlt.validating.task import Task

FEW_PLACES = 3
WENT_ON = "The run's own settings give no table to compare, so the search began from the nearest that do."


def explain_tables(
    run: Run, asked: Settings, task: Task, terms: Terms, frames: Frames, agreement: Agreement
) -> Explanation:
    """Explains the run's `frames`. `asked` are its settings before the old file chose its periods."""

    def compared(settings: Settings) -> tuple[Frames, Agreement]:
        """The search has a measure of its own; what counts is the test that the user will run next."""
        built = task.subject.build(run.dataset, settings, PythonEngine(), NoteLog()).frames
        finder = partial(fitting_rules, run.dataset, settings)
        return built, compare_with_old(task.olds, built, replace(terms, rule_for=finder))

    start = run.settings.model_copy(update={"strict": False})
    found, closer, after = Closest(start), frames, agreement
    if differing := _differing_figures(agreement, terms):
        # Other settings may give the figures that these do not.
        cells = pd.concat([agreement.cells, agreement.lacking], ignore_index=True)
        cells = cells.loc[cells["quantity"].isin(QUANTITIES), [*TABLES.keys, "quantity", "old", "rounding"]]
        found = closest_settings(run.dataset, start, cells, not start.tables.periods, run.progress)
    is_unexplained = differing and found.settings == start
    settings = start if is_unexplained else _for_their_sexes(found.settings, agreement)
    if settings != start:
        closer, after = compared(settings)
    guess: tuple[str, ...] = ()
    if after.withheld.rule and _may_withhold(run, after):
        flags = after.withheld.flags
        closer, after = compared(settings := changed(settings, nested_keys(after.withheld.rule)) or settings)
        guess = f"To withhold the same series, these settings guess {flags}.", *after.withheld.caution(after.name)

    own = with_values(asked.model_copy(update={"strict": False}), "tables", periods=settings.tables.periods)
    uses = table_uses(run.dataset, settings, whole=True, any_period=True)
    changes = only_read(changes_between(own, settings), settings, uses)
    whole = whole_file(with_values(settings, "tables", periods=asked.tables.periods), uses, asked)
    whole["tables"] = whole.get("tables", {}) | {"period_years": _period_years(settings)}
    before = differing + _withheld_by_one(agreement)
    left = _differing_figures(after, terms) + _withheld_by_one(after)
    as_run = with_values(own, "tables", periods=sorted(agreement.cells["period"].unique()))
    return Explanation(
        changes,
        found.error_before,
        found.error_after,
        before,
        left,
        settings=whole,
        stages=found.stages,
        differences=_differences(run, changes, settings, as_run, found.stages, after),
        effect="" if task.refusal else _effect(agreement, frames, closer if settings != start else None),
        remarks=(*[WENT_ON] * bool(task.refusal), *guess, *found.remarks, *_what_is_left(after, left)),
        passes=after.passed,
    )


def _for_their_sexes(settings: Settings, agreement: Agreement) -> Settings:
    """Leaves out a sex that no file has, unless the user chose the sexes."""
    rows = agreement.unmatched
    had = {*agreement.cells["sex"], *rows["sex"][rows["reason"] != ABSENT]}
    if settings.tables.sexes or had.issuperset(rows["sex"][~rows["ok"]]):
        return settings
    return with_values(settings, "tables", sexes=[sex for sex in fields.SEXES if sex in had])


def _differing_figures(agreement: Agreement, terms: Terms) -> int:
    cells, lacking = (rows[rows["quantity"].isin(QUANTITIES)] for rows in (agreement.cells, agreement.lacking))
    return int((~cells["ok"]).sum()) + (0 if terms.allow_unmatched or terms.allow_partial else len(lacking))


def _withheld_by_one(agreement: Agreement) -> int:
    return len(agreement.withheld.theirs_only) + len(agreement.withheld.ours_only)


def _may_withhold(run: Run, agreement: Agreement) -> bool:
    """Whether one side withholds a series, or the files lack one. If they lack a whole level, that is their scope."""
    absent = agreement.unmatched.query("not ok").loc[lambda rows: rows["reason"] == ABSENT]
    lacked, had = ({run.dataset.hierarchy[code].level for code in rows["region"]} for rows in (absent, agreement.cells))
    return bool(_withheld_by_one(agreement) or (lacked and lacked <= had))


def _differences(
    run: Run, changes: Change, found: Settings, own: Settings, stages: Iterable[StageResult], after: Agreement
) -> tuple[str, ...]:
    """Tells the changes as the tables have them. A rule of suppression is only a guess, and is told apart."""
    changes = {section: values for section, values in changes.items() if section != "suppression"}
    periods = sorted(after.cells["period"].unique())
    area = find_areas(run.dataset, found, NoteLog())[after.cells["region"].iloc[0]]
    series = [Series(area, "total", Period.parse(period)) for period in periods]
    default = Settings()
    if all(uses_central_rates(run.dataset, default, each) for each in series):  # as the data leave no other basis
        default = with_values(default, "tables", basis="central")
        own = with_values(own, "tables", basis="central") if own.tables.basis == "auto" else own
        found = with_values(found, "tables", basis="central") if found.tables.basis == "auto" else found
    if own.tables.basis == found.tables.basis and "tables" in changes:
        changes = {**changes, "tables": {key: value for key, value in changes["tables"].items() if key != "basis"}}
    # A closure that no figure shows was taken only to get a table at all.
    doubted = [each.name for each in stages if each.differ_after or (each.name == "closure" and not each.figures)]
    unsure = {key for name in doubted for key in KEYS_OF_STAGE.get(name, ())}
    oldest = max(fields.age_range(age)[0] if age else TOP for age in after.cells["age"].unique())
    levels = {run.dataset.hierarchy[code].level for code in after.cells["region"].unique()}
    of_closure = changes.get("closure", ()) if own.closure.method == found.closure.method else ()
    return differences(conventions(oldest, levels, of_closure), changes, found, own, default, unsure)


def _what_is_left(after: Agreement, differing: int) -> Iterator[str]:
    """Says where figures still differ if that is in few places, and what else would fail the next validation."""
    bad = after.cells[~after.cells["ok"]]
    places = (bad["quantity"] + (" at age " + bad["age"]).where(bad["age"] != "", "")).unique()
    if 0 < len(places) <= FEW_PLACES and len(bad) < len(after.cells) / 2:
        yield f"The figures that differ are {listed(places)}. If you know why, list them under accepted_differences."
    if accepted := int((after.cells["accepted"] != "").sum()):
        yield f"{accepted:,} figures count as agreeing only because their difference is accepted."
    if not differing:
        yield from after.still_incomplete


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
