"""pyrlt from-rates."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument

import pyrlt
from pyrlt.cli import given, options
from pyrlt.cli.calling import call_with_options


@options.taking(options.RUN)
def from_rates(
    file: Annotated[Path, Argument(metavar="FILE", help="A table of qx or mx by age.", show_default=False)],
    out: options.Out,
    quiet: options.Quiet = False,
    recipe: given.Recipe = None,
    column: given.Column = None,
    label: given.Label = None,
    fill: given.Fill = None,
    select: given.Select = None,
    sheet: given.Sheet = None,
    scale: given.Scale = None,
    **shared: Any,
) -> None:
    """Build full life tables from your own column of q or m, and value annuities on them."""
    from pyrlt.cli import terminal

    arguments = {"rates": file, "out": out, "recipe": recipe, "quiet": quiet, "shared": shared}
    result = call_with_options(
        pyrlt.from_rates, arguments | given.as_arguments(column, label, fill, select, sheet, scale)
    )
    if not quiet:
        from_birth = [] if result.life_expectancy["first_age"].any() else ["first_age", "ex"]
        shown = result.life_expectancy.drop(columns=["crosscheck", *from_birth])
        terminal.show_frame(shown, f"life_expectancy.{result.settings.format}")
        if result.annuities is not None:
            print()
            terminal.show_frame(result.annuities.astype({"interest": str}), f"annuities.{result.settings.format}")
        terminal.show_verdict(result)
    terminal.show_notes(result, quiet, out)
