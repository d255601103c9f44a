"""Runs the comparisons of a validation, and gathers what they find."""

from dataclasses import replace
from functools import partial

import pandas as pd

from pyrlt.engines.comparison import Comparison, Divergence
from pyrlt.engines.session import Session
from pyrlt.errors import InputError, listed
from pyrlt.exports.views import Frames
from pyrlt.languages import Message
from pyrlt.notes import NoteLog
from pyrlt.run import Run
from pyrlt.settings import Settings
from pyrlt.tables.views import TABLES
from pyrlt.validating.accepted import table_effects
from pyrlt.validating.against import Terms, compare_with_old
from pyrlt.validating.end_to_end import EFFECT_COLUMNS, compare_results, measure_effects, tell_effects
from pyrlt.validating.explain.start import with_refusal
from pyrlt.validating.explain.tables import explain_tables
from pyrlt.validating.explain_projection.account import explain_projection
from pyrlt.validating.fitting_rules import fitting_rules
from pyrlt.validating.legacy import Legacy
from pyrlt.validating.placing import with_hypotheses
from pyrlt.validating.production.production import production_of
from pyrlt.validating.projection_effects import projection_effects
from pyrlt.validating.projection_hints import projection_hints
from pyrlt.validating.provenance import origin_of_data, provenance
from pyrlt.validating.result import GAPS, Validation
from pyrlt.validating.subject import Built, Subject
from pyrlt.validating.task import Task
from pyrlt.validating.waivers import Waivers
from pyrlt.validating.withholding import withheld_by_us

_MOST_GAPS = 6  # of unread columns and sheets, which hundreds of files may each have


def validated(
    run: Run,
    task: Task,
    waivers: Waivers,
    unapplied: list[str],
    to_explain: Settings | None,
    legacy: Legacy | None,
) -> Validation:
    """Runs the comparisons. `to_explain` are the settings as they were asked for, if an explanation is wanted."""
    subject, of_tables = task.subject, task.subject.views[0].series == TABLES.series
    with run.session() as session:
        built = subject.build(run.dataset, run.settings, session.engine, run.note_log)
    _check_own_methods(session, explains=to_explain is not None)
    first, effects, findings = None, pd.DataFrame(columns=EFFECT_COLUMNS), ["R and Python were not compared."]
    if session.comparison is not None:
        # The checked run gave R's own results and the step-by-step comparison; Python's own are still to come.
        with session.python_alone() as engine:
            python = subject.build(run.dataset, run.settings, engine, NoteLog())
        first, effects, findings = _compare_engines(subject, session.comparison, built, python, run.dataset.first_age)
    if first is None:
        if built.stopped:
            raise built.stopped
        built.require_results()

    agreement = explanation = None
    if task.olds and (first is None or any(len(built.frames.get(view.frame, ())) for view in subject.views)):
        task = task._replace(olds=[with_hypotheses(old, built.frames) for old in task.olds])
        accepted, weigh = run.settings.accepted_differences, table_effects if of_tables else projection_effects
        selection = replace(task.selection(built.frames), ages=waivers.span, years=waivers.years)
        blurred = _blurred(subject, run, session)
        is_input = partial(subject.is_input, built) if subject.is_input else None
        terms = Terms(session.overrides, selection, waivers.allow_unmatched, accepted, weigh, subject.given, blurred)
        terms = replace(terms, allow_partial=waivers.allow_partial, is_input=is_input, base_year=built.base_year)
        if run.resolved.job == "tables":
            terms = replace(terms, rule_for=partial(fitting_rules, run.dataset, run.settings))
        agreement = compare_with_old(task.olds, built.frames, terms)
        findings += agreement.findings
        findings += [] if of_tables else projection_hints(run.settings, agreement.cells, task.olds)
        for name, radixes in agreement.radixes.items():
            run.note_log.add("info", Message("radix", file=name, theirs=listed(f"{each:,.10g}" for each in radixes)))
        if to_explain is not None and of_tables:
            explanation = explain_tables(run, to_explain, task, terms, built.frames, agreement)
        elif to_explain is not None:
            explanation = explain_projection(run, to_explain, task, terms, agreement)
        if task.refusal:
            agreement = with_refusal(agreement)
            findings.insert(0, f"These findings are of other settings, since the run's own fail: {task.refusal}")
    findings += [note.message for note in run.note_log.notes if note.kind in ("own-scripts", "radix", "file-regions")]
    findings += [*filter(None, [legacy.fault]), *legacy.findings] if legacy else []
    findings += [subject.origin or origin_of_data(run)]
    gaps = _gaps(run, built.frames) + (agreement.gaps if agreement else []) + (legacy.cautions if legacy else [])
    gaps += waivers.gaps
    findings += unapplied
    production = partial(production_of, run, task, built, agreement, waivers.ignore, waivers.span)
    result = Validation(run, session, findings, gaps, first, effects, agreement, explanation, legacy, production)
    result.record |= provenance(run, session) | waivers._asdict()
    if not of_tables:
        result.record["base_year"] = built.base_year
    return result


def _check_own_methods(session: Session, explains: bool) -> None:
    for routine, language in session.own.alone.items() if session.comparison is not None else ():
        raise InputError(
            f"{routine} is written in {language} alone, so R and Python cannot be compared. Add the other, or compare "
            f"it with an old file alone, by --engine {language.lower()} and --against FILE."
        )
    if explains and session.own.functions:
        raise InputError("--explain searches among pyrlt's methods, and cannot vary your own. Leave it out.")


def _blurred(subject: Subject, run: Run, session: Session) -> list[Frames]:
    if subject.blurred is None:
        return []
    if "R" in session.own.alone.values():
        raise InputError(
            "--rates needs Python to find the effect of rounding, and your own closure is in R alone. Port it, and "
            "give its folder with --py-dir."
        )
    with session.python_alone() as engine:
        return subject.blurred(run.settings, engine)


def _gaps(run: Run, frames: Frames) -> list[str]:
    """Lists what a reader of a passed validation might wrongly take to have been compared."""
    gaps = [note.message for note in run.note_log.notes if note.kind in GAPS]
    if len(of_files := [gap for gap in gaps if getattr(gap, "key", "") == "not-compared"]) > _MOST_GAPS:
        gaps = [gap for gap in gaps if gap not in of_files[_MOST_GAPS:]]
        gaps.append(f"Not compared likewise: {len(of_files) - _MOST_GAPS:,} more, which the notes in run.json name.")
    if refused := len(frames.get("refused", ())) - len(withheld_by_us(frames)):
        gaps.append(f"Refused, and so without results: {refused:,} series; the notes say why.")
    return gaps


def _computed(built: Built) -> Frames:
    """Leaves out the rows that only repeat a projection's base year for old files. It is compared in other frames."""
    repeating = (name for name in ("components", "indicators") if name in built.frames)
    return built.frames | {name: built.frames[name].query(f"year > {built.base_year}") for name in repeating}


def _compare_engines(
    subject: Subject, comparison: Comparison, r: Built, python: Built, first_age: int
) -> tuple[Divergence | None, pd.DataFrame, list[str]]:
    at_the_end = compare_results(comparison, subject, _computed(r), _computed(python), first_age)
    effects = measure_effects(subject, r.frames, python.frames)
    divergences = [*(mismatch.divergence for mismatch in comparison.mismatches), *at_the_end]

    if not divergences:
        findings = ["R and Python agree, routine by routine and end to end."]
    else:
        findings = [f"R and Python disagree. First divergence: {divergences[0]}."]
        findings += [mismatch.lengths for mismatch in comparison.mismatches[:1] if mismatch.lengths]
        stopped = {"R": r.stopped, "Python": python.stopped}
        findings += [f"The run in {name} stopped: {reason}" for name, reason in stopped.items() if reason]
        findings += tell_effects(effects, divergences[0].series)
        if comparison.mismatches:
            routines = dict.fromkeys(mismatch.call.routine.name for mismatch in comparison.mismatches)
            findings.append(f"Routines that differ on identical inputs: {', '.join(routines)}.")
        else:
            findings.append("Each routine is within its own tolerance; the whole is held to tolerances.end_to_end.")
    counts = comparison.to_frame()
    findings.append(f"Compared between R and Python: {counts['compared'].sum():,} values.")
    return next(iter(divergences), None), effects[EFFECT_COLUMNS], findings
