"""pyrlt validate."""

import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import pyrlt
from pyrlt.cli import given, options
from pyrlt.cli.calling import call_with_options
from pyrlt.errors import MismatchError

if TYPE_CHECKING:
    from pyrlt.validating.result import Validation


@options.taking(options.RUN)
def validate(
    out: options.Out,
    data: Annotated[
        Path | None, Argument(metavar="DATA", help="The input folder. --rates needs none.", show_default=False)
    ] = None,
    period: options.Periods = None,
    region: options.Regions = None,
    sex: options.Sexes = None,
    method: options.Method = None,
    to: Annotated[int | None, Option(metavar="YEAR", help="Validate the projection to this year, not tables.")] = None,
    base_year: options.BaseYear = None,
    only: options.Only = None,
    against: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="An old system's results: CSV, xlsx, R data, a folder or a pattern. Repeatable."),
    ] = None,
    explain: Annotated[bool, Option("--explain", help="Find the settings that come closest to that file.")] = False,
    quiet: options.Quiet = False,
    rates: Annotated[
        Path | None, Option(metavar="FILE", help="Validate only the building of tables, from the q or m in this file.")
    ] = None,
    r_script: Annotated[
        Path | None, Option(metavar="FILE", help="Run this whole R script first; --against names what it writes.")
    ] = None,
    rscript: Annotated[str | None, Option(metavar="PROGRAM", help="The Rscript that runs --r-script.")] = None,
    rerun: Annotated[bool, Option("--rerun", help="Run the script even if --out has kept its results.")] = False,
    allow_unmatched: Annotated[
        bool, Option("--allow-unmatched", help="Pass in part though some old figures cannot be placed.")
    ] = False,
    allow_partial: Annotated[
        bool, Option("--allow-partial", help="Pass in part though series, ages, cells or columns were not compared.")
    ] = False,
    ignore: Annotated[
        list[str] | None, Option(metavar="COLUMN", help="Set aside a column or sheet of the old results. Repeatable.")
    ] = None,
    ages: Annotated[
        str | None, Option(metavar="FIRST-LAST", help="The ages that the old program covers, if not all.")
    ] = None,
    years: Annotated[
        str | None, Option(metavar="YEAR,YEAR", help="The years of an old projection's tables that have only some.")
    ] = None,
    recipe: given.Recipe = None,
    column: given.Column = None,
    label: given.Label = None,
    fill: given.Fill = None,
    select: given.Select = None,
    sheet: given.Sheet = None,
    scale: given.Scale = None,
    **shared: Any,
) -> None:
    """Compare R with Python, or with old results, and write the evidence."""
    arguments = {name: value for name, value in locals().items() if name not in ("column", "label")}
    result = call_with_options(
        pyrlt.validate, arguments | given.as_arguments(column, label, fill, select, sheet, scale)
    )
    _report(result, quiet, out)
    _tell_production(result, quiet, arguments)


def _report(result: "Validation", quiet: bool, out: Path) -> None:
    from pyrlt.cli import terminal
    from pyrlt.notes import grouped
    from pyrlt.validating.result import overview

    assert result.folder is not None
    if not quiet:
        terminal.show_differences(overview(result.summary))
        terminal.show_groups("Notes", grouped(result.other_notes))
    if result.explanation:
        print("\nExplanation", *(f"  {line}" for line in result.explanation.lines), sep="\n")
        if result.explanation.command:
            print("  explain.toml has these settings. It is not for production, but for the next validation:")
            print(f"\n    {result.explanation.command}")
    lines = [*result.findings, f"The evidence is in {result.folder / 'validation.html'}."]
    if (result.folder / "reproducers").is_dir() and result.first_divergence:
        lines.append(f"Each folder in {result.folder / 'reproducers'} repeats one call that differs.")
    if result.folder != out and (out / "run.json").exists():
        lines.append(f"The other files in {out} are those of an earlier run.")
    findings = "\n".join(f"  {line}" for line in lines)
    if not quiet or result.explanation:
        print()
    if not result.passed and result.settings.on_mismatch == "stop":
        raise MismatchError(f"Validation failed.\n{findings}")
    outcome = result.outcome if result.passed else "FAILED"
    if not quiet:
        print(f"Validation {outcome}.\n{findings}")
    elif outcome != "passed" or result.gaps or result.summary["overridden"].any():
        print(f"Validation {outcome}.\n{findings}", file=sys.stderr)


def _tell_production(result: "Validation", quiet: bool, arguments: dict[str, Any]) -> None:
    if not (production := result.production):
        return
    if quiet:
        print(*production.gaps, sep="\n", end="\n" * bool(production.gaps), file=sys.stderr)
        return
    print("\nFor production", *(f"  {line}" for line in production.lines), sep="\n")
    if production.toml:
        out, shared = arguments["out"], arguments["shared"]
        words = ["pyrlt", production.command, arguments["data"], "--config", out / "production.toml"]
        words += [
            word
            for name in ("r_dir", "py_dir")
            if shared.get(name)
            for word in (f"--{name.replace('_', '-')}", shared[name])
        ]
        print(f"\n    {shlex.join(map(str, words))} --out DIR")
