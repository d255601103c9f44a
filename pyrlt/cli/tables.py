"""pyrlt tables."""

from typing import Annotated, Any

from typer import Option

import pyrlt
from pyrlt.cli import options
from pyrlt.cli.calling import call_with_options


@options.taking(options.PUBLISH)
def tables(
    data: options.Data,
    out: options.Out,
    period: options.Periods = None,
    region: options.Regions = None,
    sex: options.Sexes = None,
    by: Annotated[
        list[str] | None,
        Option(metavar="COLUMN", help="Tables for each group of this further column, such as education. Repeatable."),
    ] = None,
    method: options.Method = None,
    outputs: options.Outputs = None,
    quiet: options.Quiet = False,
    **shared: Any,
) -> None:
    """Build life tables for a country and its regions.

    For Statistics Portugal's methods, give --preset ine; for other offices', ons, chiang or hmd.
    """
    result = call_with_options(pyrlt.life_tables, locals())
    from pyrlt.cli import terminal

    if not quiet:
        terminal.show_life_expectancy(result._view.frames["life_expectancy"], result.settings)
        terminal.show_verdict(result)
    terminal.show_notes(result, quiet, out)
