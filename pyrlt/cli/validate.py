"""pyrlt validate."""

from pathlib import Path
from typing import Annotated

from typer import Option

from pyrlt.cli import options
from pyrlt.errors import MismatchError


def validate(
    data: options.Data,
    out: options.Out,
    period: options.Periods = None,
    region: options.Regions = None,
    sex: options.Sexes = None,
    method: options.Method = None,
    against: Annotated[
        Path | None, Option(metavar="FILE", help="An old system's results: CSV, xlsx, .rds or .RData.")
    ] = None,
    explain: Annotated[bool, Option("--explain", help="Find the settings that come closest to that file.")] = False,
    engine: options.Engine = None,
    preset: options.Preset = None,
    config: options.Config = None,
    assignments: options.Set = None,
    r_dir: options.RDir = None,
    on_mismatch: options.OnMismatch = None,
    strict: options.Strict = False,
    quiet: options.Quiet = False,
) -> None:
    """Compare R with Python, or with old results, and write the evidence."""
    from pyrlt.cli import terminal
    from pyrlt.settings.resolve import parse_assignments
    from pyrlt.verification import api

    with terminal.progress_display(quiet) as progress:
        result = api.validate(
            data,
            period or None,
            region=region or None,
            sex=sex or None,
            method=method,
            against=against,
            explain=explain,
            preset=preset,
            engine=engine,
            strict=strict or None,
            on_mismatch=on_mismatch,
            config=config,
            settings=parse_assignments(assignments or ()),
            r_dir=r_dir,
            out=out,
            progress=progress,
        )
    assert result.folder is not None
    if not quiet:
        terminal.show_differences(result.summary)
    terminal.show_notes(result, quiet, result.folder)
    if result.explanation:
        print(f"\nSettings that come closest, to paste into pyrlt.toml:\n\n{result.explanation.toml}")
    findings = "\n".join(result.findings)
    if not result.passed and result.settings.on_mismatch == "stop":
        raise MismatchError(f"Validation failed.\n{findings}\nThe evidence is in {result.folder / 'validation.html'}.")
    if not quiet or not result.passed:
        print(f"\nValidation {'passed' if result.passed else 'FAILED'}.\n{findings}")
