"""pyrlt.validate."""

from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple, Unpack

import pandas as pd

from pyrlt.data.dataset import Data, Dataset
from pyrlt.data.regions import Regions
from pyrlt.engines.comparison import Comparison, Divergence
from pyrlt.engines.session import Session
from pyrlt.errors import InputError, listed
from pyrlt.exports.views import Frames
from pyrlt.flags import public
from pyrlt.languages import Message
from pyrlt.notes import NoteLog
from pyrlt.options import PathLike, RunOptions, refuse_unknown
from pyrlt.projection.api import projection_options
from pyrlt.projection.given.files import assumption_grids
from pyrlt.reading import fields
from pyrlt.reading.frames import Frame
from pyrlt.run import Run
from pyrlt.settings import Config, Settings, resolve
from pyrlt.settings.model import Job
from pyrlt.settings.readers import OLD_TABLES
from pyrlt.settings.resolve import stated
from pyrlt.tables.api import Periods, Several, table_options
from pyrlt.tables.given.reader import Source, given_reading, given_settings
from pyrlt.tables.rates.choices import settle_rates
from pyrlt.tables.uses import table_uses
from pyrlt.tables.views import TABLES
from pyrlt.validating.accepted import table_effects
from pyrlt.validating.against import Terms, compare_with_old
from pyrlt.validating.end_to_end import EFFECT_COLUMNS, compare_results, measure_effects, tell_effects
from pyrlt.validating.explain.start import with_refusal
from pyrlt.validating.explain.tables import explain_tables
from pyrlt.validating.explain_projection.account import explain_projection
from pyrlt.validating.kept_run import Keeper, telling
from pyrlt.validating.legacy import Legacy, run_legacy
from pyrlt.validating.next_command import with_next_command
from pyrlt.validating.production.old_sheets import old_files
from pyrlt.validating.production.production import production_of
from pyrlt.validating.projection_effects import projection_effects
from pyrlt.validating.projection_hints import projection_hints
from pyrlt.validating.provenance import origin_of_data, provenance
from pyrlt.validating.result import FILES, GAPS, Validation
from pyrlt.validating.sources import Against, as_sources
from pyrlt.validating.subject import Built, Subject
from pyrlt.validating.task import Task, projection_task, tables_task
from pyrlt.validating.tolerances import with_accepted_tolerances
from pyrlt.validating.withholding import rule_for, withheld_by_us

__all__ = ["Validation", "validate"]

_MOST_GAPS = 6  # of unread columns and sheets, which hundreds of files may each have


class Waivers(NamedTuple):
    """What the user lets go uncompared. These are no settings, so that no file can turn a failure into a pass."""

    allow_unmatched: bool
    allow_partial: bool
    ignore: list[str]
    ages: str | None
    years: list[int]


@public
def validate(
    data: Data | None = None,
    period: Periods = None,
    *,
    region: Several = None,
    sex: Several = None,
    method: str | None = None,
    to: int | None = None,
    base_year: int | None = None,
    only: str | None = None,
    against: Against = None,
    explain: bool = False,
    rates: PathLike | Frame | None = None,
    r_script: PathLike | None = None,
    rscript: PathLike | None = None,
    rerun: bool = False,
    allow_unmatched: bool = False,
    recipe: PathLike | None = None,
    columns: Mapping[str, str | int] | None = None,
    labels: Mapping[str, str | int] | None = None,
    fill: Mapping[str, str | int] | None = None,
    select: Mapping[str, str | int | Iterable[str | int]] | None = None,
    sheet: str | Iterable[str] | None = None,
    scale: float | None = None,
    ignore: str | Iterable[str] | None = None,
    allow_partial: bool = False,
    ages: str | None = None,
    years: str | Iterable[int] | None = None,
    **options: Unpack[RunOptions],
) -> Validation:
    """Compares R with Python, routine by routine and end to end, and with an old system's file if one is given.

    A disagreement is a finding and not an exception: look at `passed` in the result.

    Parameters
    ----------
    period, sex, method
        The life tables to validate, as for `life_tables`.
    to, base_year, only
        As for `project`. With any of these, a projection is validated in place of life tables.
    against : path or DataFrame, or a list of them, optional
        An old system's results, as CSV, a workbook, .rds, .RData or a data frame; or a folder or a pattern of files.
    rates : path or DataFrame, optional
        An old system's q or m. The tables are built from these, as by `from_rates`, and compared with the other
        columns of that table and with `against`. No `data` are then needed.
    r_script : path, optional
        A whole R script, which is run first in a copy of its folder. `against` and `rates` name what it writes there.
    rscript : path, optional
        The Rscript program to run it with. By default, that of pyrlt's R.
    rerun : bool, default False
        Whether to run it even if `out` has its results from a validation that did not pass.
    allow_unmatched : bool, default False
        Like `allow_partial`, but only for old figures that cannot be placed among pyrlt's.
    allow_partial : bool, default False
        Whether a comparison that is not complete gives "passed in part". Otherwise it fails.
    ignore : str or list of str, optional
        The columns or sheets of the old files that are set aside, by name.
    ages : str, optional
        The ages that the old program covers, such as "60-99". No others are compared, and the verdict says so.
    years : str or list of int, optional
        The years of a projection's tables that have only some, such as "2025,2035". A table with any other year must
        have all, and the verdict names these.
    recipe, columns, labels, fill, select, sheet, scale
        How the old files are read, as for `from_rates`.
    explain : bool, default False
        Whether to search for the settings that come closest to that file.
    data, region
        As for `life_tables`.
    **options
        The run options of docs/api.md, such as `engine`, `settings` and `out`.
        `engine` is "both" by default, and can be "r" or "python" only with `against`.

    Returns
    -------
    Validation
        The verdict and its evidence.

    Raises
    ------
    InputError, REngineError
        As for `life_tables`.

    Examples
    --------
    >>> validation = pyrlt.validate("data", region="X", sex="total")
    >>> validation.passed, validation.findings[0]
    (True, 'R and Python agree, routine by routine and end to end.')
    """
    arguments = {name: value for name, value in locals().items() if name != "options"} | options
    refuse_unknown("validate", options, RunOptions)
    config, engine = options.get("config"), options.get("engine")
    olds, given_rates = (as_sources(*each, r_script is not None) for each in (("against", against), ("rates", rates)))
    lines = {"columns": columns, "labels": labels, "fill": fill, "select": select, "sheets": sheet, "scale": scale}
    of_projection = any(option is not None for option in (to, base_year, only)) or _repeats_a_projection(config)
    is_read = any(value is not None for value in (recipe, *lines.values()))
    ignored = list(dict.fromkeys([ignore] if isinstance(ignore, str) else map(str, ignore or ())))
    outputs = [*given_rates, *olds]
    if data is None and rates is None:
        raise InputError("Give the input folder DATA, or an old system's rates with --rates.")
    waivers = Waivers(allow_unmatched, allow_partial, ignored, ages, _years(years, of_projection))
    _check_comparison(outputs, explain, engine, is_read or any(waivers))
    _span(ages)
    _check_script(outputs, r_script, rscript, rerun)
    if given_rates:
        _check_rates(given_rates, explain, method)
    if of_projection:
        _check_projection((period, sex, method), bool(given_rates))
        chosen = projection_options(to, base_year, region, only)
    else:
        chosen = table_options(period, region, sex, method)
    chosen |= given_settings(lines, recipe)
    # A settings file that lets production go on after a mismatch must not let a validation pass.
    chosen |= {"engine": engine or "both", "on_mismatch": options.get("on_mismatch") or "stop"}
    counts = Dataset(Regions([]), {}, {}, None) if data is None else data
    job: Job = "projection" if of_projection else "rates" if given_rates else "tables"
    run = Run.start("validate", counts, options, chosen, job)
    if given_rates:
        settle_rates(run, stated(config or run.resolved.file, options.get("settings")), OLD_TABLES)
    elif not of_projection:
        run.refuse_unread(partial(table_uses, run.dataset, any_period=bool(olds) and not period), OLD_TABLES)
    held, unapplied = with_accepted_tolerances(run.settings)
    run.resolved = replace(run.resolved, settings=held)
    asked, legacy, reading = run.settings, None, given_reading(run.settings.given, recipe, run.out, of_projection)
    with ExitStack() as stack, reading.drafting():
        if r_script is not None:
            run.check_out(["crosscheck"], FILES)  # before a script that may take long
            paths, program = [o for o in outputs if isinstance(o, Path)], None if rscript is None else str(rscript)
            inputs = [run.dataset.folder / name for name in run.dataset.hashes] if run.dataset.folder else []
            assumed = {name: grid.sha256 for name, grid in assumption_grids(run)} if of_projection else {}
            inputs += run.other_inputs
            ours = [Path(file) for file in (config, run.resolved.file, recipe) if file]
            keeper = None if run.out is None else Keeper(run.folder(run.out), run.dataset.hashes, assumed, ours, rerun)
            running = run_legacy(Path(r_script), paths, program, run.settings.r.timeout, inputs, keeper)
            legacy = stack.enter_context(running)
            given_rates, olds = [*legacy.outputs[: len(given_rates)]], [*legacy.outputs[len(given_rates) :]]
        task = (
            projection_task(run, reading, olds, ignored)
            if of_projection
            else tables_task(run, reading, given_rates, olds, ignored, explain)
        )
        task = task._replace(files=old_files(olds))  # while a script's results are still there
    if engine in ("r", "python") and not task.olds:
        raise InputError(
            f"With --engine {engine} there is nothing to compare, since --rates has no other figures, such as lx or "
            "ex. Leave it out, or add --against FILE."
        )
    run.check_out(["crosscheck"], FILES)
    with telling(legacy.kept if legacy else ""):
        result = _validated(run, task, waivers, unapplied, asked if explain else None, legacy)
    if run.out is not None:
        result.write(run.out)
        reading.keep(alike_once=True)
    if result.explanation:
        result.explanation = with_next_command(result.explanation, validate, arguments, result.folder)
    return result


def _check_comparison(outputs: list[Source], explain: bool, engine: str | None, about_files: bool) -> None:
    if outputs:
        return
    if explain:
        raise InputError("--explain looks for the settings behind an old system's results. Name them with --against.")
    if engine in ("r", "python"):
        raise InputError(f"With --engine {engine} there is nothing to compare. Leave it out, or add --against FILE.")
    if about_files:
        raise InputError(
            "--allow-partial, --allow-unmatched, --ignore, --ages, --years and the options for reading a file need "
            "one. Name it with --against."
        )


def _span(ages: str | None) -> range | None:
    if ages is None:
        return None
    if not fields.parses(fields.age_range, str(ages)) or (span := fields.age_range(str(ages)))[0] < 0:
        raise InputError(f"--ages {ages} is no span of ages. Write such as --ages 60-99 or --ages 60+.")
    return range(span[0], span[1] + 1)


def _years(years: str | Iterable[int] | None, of_projection: bool) -> list[int]:
    if years is None:
        return []
    if not of_projection:
        raise InputError("--years is for a projection. Choose the years of life tables with --period.")
    texts = str(years).replace(",", " ").split() if isinstance(years, str | int) else [*map(str, years)]
    if not texts or not all(fields.parses(fields.year, text) for text in texts):
        raise InputError(f"--years {years} is no list of years. Write such as --years 2025,2035,2045.")
    return sorted({*map(fields.year, texts)})


def _check_script(outputs: list[Source], r_script: PathLike | None, rscript: PathLike | None, rerun: bool) -> None:
    if r_script is None and rerun:
        raise InputError("--rerun is for a script that --r-script names. Give that too, or leave it out.")
    if r_script is None and rscript is not None:
        raise InputError("--rscript names the program that runs --r-script. Give that too, or leave it out.")
    if r_script is not None and not (outputs and all(isinstance(output, Path) for output in outputs)):
        raise InputError("--r-script needs --against, with the path of each file that the script writes in its folder.")


def _check_rates(rates: list[Source], explain: bool, method: str | None) -> None:
    if len(rates) > 1:
        raise InputError("--rates takes one table of rates. Give the others with --against.")
    if explain or method is not None:
        raise InputError("--explain and --method start from counts, and --rates has none. Leave them out.")


def _check_projection(of_tables: tuple[object, ...], has_rates: bool) -> None:
    if any(option is not None for option in of_tables):
        raise InputError("--period, --sex and --method are for life tables, and not for a projection. Leave them out.")
    if has_rates:
        raise InputError("--rates is for life tables, and not for a projection. Leave it out.")


def _repeats_a_projection(config: Config | None) -> bool:
    is_record = config is not None and Path(config).suffix.lower() == ".json"
    return is_record and "base_year" in resolve(None, config, None, {}).repeats


def _validated(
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
        accepted, weigh = run.settings.accepted_differences, table_effects if of_tables else projection_effects
        selection = replace(task.selection(built.frames), ages=_span(waivers.ages), years=waivers.years)
        blurred = _blurred(subject, run, session)
        is_input = partial(subject.is_input, built) if subject.is_input else None
        terms = Terms(session.overrides, selection, waivers.allow_unmatched, accepted, weigh, subject.given, blurred)
        terms = replace(terms, allow_partial=waivers.allow_partial, is_input=is_input, base_year=built.base_year)
        if run.resolved.job == "tables":
            terms = replace(terms, rule_for=partial(rule_for, run.dataset, run.settings))
        agreement = compare_with_old(task.olds, built.frames, terms)
        findings += agreement.findings
        findings += [] if of_tables else projection_hints(run.settings, agreement.cells)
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
    gaps += [f"Not compared, as --ignore asks: {', '.join(waivers.ignore)}."] * bool(waivers.ignore)
    gaps += [f"Not compared, as --ages asks: every age but {waivers.ages}."] * bool(waivers.ages)
    years = ", ".join(map(str, waivers.years))
    gaps += [f"Not compared, as --years asks: every year but {years}, in the tables that have no other."] * bool(years)
    findings += unapplied
    production = partial(production_of, run, task, built, agreement, waivers.ignore, _span(waivers.ages))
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


def _compare_engines(
    subject: Subject, comparison: Comparison, r: Built, python: Built, first_age: int
) -> tuple[Divergence | None, pd.DataFrame, list[str]]:
    at_the_end = compare_results(comparison, subject, r.frames, python.frames, first_age)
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
