"""pyrlt project."""

from typing import Any

import pyrlt
from pyrlt.cli import options
from pyrlt.cli.calling import call_with_options


@options.taking(options.PUBLISH)
def project(
    data: options.Data,
    out: options.Out,
    to: options.To = None,
    base_year: options.BaseYear = None,
    region: options.Regions = None,
    only: options.Only = None,
    simulations: options.Simulations = None,
    outputs: options.Outputs = None,
    quiet: options.Quiet = False,
    **shared: Any,
) -> None:
    """Project mortality, fertility, migration and the population."""
    result = call_with_options(pyrlt.project, locals())
    from pyrlt.cli import projection_summary, terminal

    if not quiet:
        if not result._view.is_empty:
            projection_summary.show_projection(result._public())
        terminal.show_verdict(result)
    terminal.show_notes(result, quiet, out)
