"""pyrlt project."""

import pyrlt
from pyrlt.cli import options
from pyrlt.cli.calling import call_with_options


def project(
    data: options.Data,
    out: options.Out,
    to: options.To = None,
    base_year: options.BaseYear = None,
    region: options.Regions = None,
    only: options.Only = None,
    simulations: options.Simulations = None,
    xlsx: options.Xlsx = None,
    report: options.Report = None,
    lang: options.Lang = None,
    engine: options.Engine = None,
    preset: options.Preset = None,
    config: options.Config = None,
    assignments: options.Set = None,
    r_dir: options.RDir = None,
    on_mismatch: options.OnMismatch = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    strict: options.Strict = False,
    quiet: options.Quiet = False,
) -> None:
    """Project mortality, fertility, migration and the population."""
    result = call_with_options(pyrlt.project, locals())
    from pyrlt.cli import projection_summary, terminal

    if not quiet:
        if not result._view.is_empty:
            projection_summary.show_projection(result._public())
        terminal.show_verdict(result)
    terminal.show_notes(result, quiet, out)
