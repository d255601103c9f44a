"""pyrlt backtest."""

from typing import Annotated, Any

from typer import Option

import pyrlt
from pyrlt.cli import options
from pyrlt.cli.calling import call_with_options


@options.taking(options.RUN)
def backtest(
    data: options.Data,
    out: options.Out,
    base_year: Annotated[list[int] | None, Option(metavar="YEAR", help="A year to project from. Repeatable.")] = None,
    horizon: Annotated[int | None, Option(metavar="YEARS", help="How far ahead. Default: 15.")] = None,
    model: Annotated[list[str] | None, Option(metavar="NAME", help="A mortality model to try. Repeatable.")] = None,
    region: options.Regions = None,
    only: Annotated[str | None, Option(metavar="mortality", help="Test the mortality projection alone.")] = None,
    simulations: options.Simulations = None,
    quiet: options.Quiet = False,
    **shared: Any,
) -> None:
    """Project from past years, and compare with what happened and with simple rivals."""
    result = call_with_options(pyrlt.backtest, locals())
    from pyrlt.cli import terminal

    if not quiet:
        shown = result.summary.query("indicator != 'qx'").sort_values(["level", "indicator"], kind="stable")
        print("Errors of the projections and their rivals, and how often the limits held")
        percent = {name: 100 * shown[name] for name in shown if name.startswith(("relative", "held"))}
        shown = shown.drop(columns=["mean_error", *percent]).assign(**{f"{k} %": v for k, v in percent.items()})
        terminal.show_frame(shown.dropna(axis=1, how="all"))
        terminal.show_verdict(result)
    terminal.show_notes(result, quiet, out)
