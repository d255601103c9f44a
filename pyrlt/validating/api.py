"""pyrlt.validate."""

from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Unpack

from pyrlt.data.dataset import Data, Dataset
from pyrlt.data.regions import Regions
from pyrlt.errors import InputError
from pyrlt.flags import public
from pyrlt.options import PathLike, RunOptions, refuse_unknown
from pyrlt.projection.api import projection_options
from pyrlt.projection.given.files import assumption_grids
from pyrlt.reading.frames import Frame
from pyrlt.run import Run
from pyrlt.settings.model import Job
from pyrlt.settings.readers import OLD_TABLES
from pyrlt.settings.resolve import stated
from pyrlt.tables.api import Periods, Several, table_options
from pyrlt.tables.given.reader import given_reading, given_settings
from pyrlt.tables.rates.choices import settle_rates
from pyrlt.tables.uses import table_uses
from pyrlt.validating.comparing import validated
from pyrlt.validating.kept_run import Keeper, telling
from pyrlt.validating.legacy import run_legacy
from pyrlt.validating.next_command import with_next_command
from pyrlt.validating.production.old_sheets import old_files
from pyrlt.validating.request import check_comparison, check_projection, check_rates, check_script, is_of_a_projection
from pyrlt.validating.result import FILES, Validation
from pyrlt.validating.sources import Against, as_sources
from pyrlt.validating.task import projection_task, tables_task
from pyrlt.validating.tolerances import with_accepted_tolerances
from pyrlt.validating.waivers import Waivers, span_of, years_of

__all__ = ["Validation", "validate"]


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
    of_projection = any(option is not None for option in (to, base_year, only)) or (
        is_of_a_projection(config) and period is None and rates is None
    )
    is_read = any(value is not None for value in (recipe, *lines.values()))
    ignored = list(dict.fromkeys([ignore] if isinstance(ignore, str) else map(str, ignore or ())))
    outputs = [*given_rates, *olds]
    if data is None and rates is None:
        raise InputError("Give the input folder DATA, or an old system's rates with --rates.")
    waivers = Waivers(allow_unmatched, allow_partial, ignored, ages, years_of(years, of_projection))
    check_comparison(outputs, explain, engine, is_read or any(waivers))
    if ages is not None:
        span_of(ages)  # refused before any work
    check_script(outputs, r_script, rscript, rerun)
    if given_rates:
        check_rates(given_rates, explain, method)
    if of_projection:
        check_projection((period, sex, method), bool(given_rates))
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
        result = validated(run, task, waivers, unapplied, asked if explain else None, legacy)
    if run.out is not None:
        result.write(run.out)
        reading.keep(alike_once=True)
    if result.explanation:
        result.explanation = with_next_command(result.explanation, validate, arguments, result.folder)
    return result
