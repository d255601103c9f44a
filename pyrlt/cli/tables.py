"""pyrlt tables."""

from pyrlt.cli import options


def tables(
    data: options.Data,
    out: options.Out,
    period: options.Periods = None,
    region: options.Regions = None,
    sex: options.Sexes = None,
    method: options.Method = None,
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
    """Build life tables for a country and its regions."""
    from pyrlt.cli import terminal
    from pyrlt.settings.resolve import parse_assignments
    from pyrlt.tables.api import life_tables

    with terminal.progress_display(quiet) as progress:
        result = life_tables(
            data,
            period or None,
            region=region or None,
            sex=sex or None,
            method=method,
            preset=preset,
            engine=engine,
            strict=strict or None,
            on_mismatch=on_mismatch,
            config=config,
            settings=parse_assignments(assignments or ()),
            r_dir=r_dir,
            out=out,
            xlsx=xlsx,
            report=report,
            lang=lang,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    if not quiet:
        terminal.show_life_expectancy(result.life_expectancy, result.settings)
        terminal.show_verdict(result)
    terminal.show_notes(result, quiet, out)
