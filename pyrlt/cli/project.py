"""pyrlt project."""

from pyrlt.cli import options


def project(
    data: options.Data,
    out: options.Out,
    to: options.To = None,
    base_year: options.BaseYear = None,
    region: options.Regions = None,
    only: options.Only = None,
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
    from pyrlt.cli import projection_summary, terminal
    from pyrlt.projection import api
    from pyrlt.settings.resolve import parse_assignments

    with terminal.progress_display(quiet) as progress:
        result = api.project(
            data,
            to,
            base_year=base_year,
            region=region or None,
            only=only,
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
        projection_summary.show_projection(result)
        terminal.show_verdict(result)
    terminal.show_notes(result, quiet, out)
