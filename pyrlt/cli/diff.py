"""pyrlt diff."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

import pyrlt
from pyrlt.cli import options

if TYPE_CHECKING:
    from pyrlt.projection.difference import Difference

WIDEST = 30


def diff(
    first: Annotated[Path, Argument(metavar="FIRST", help="A results folder of `pyrlt project`.")],
    second: Annotated[Path, Argument(metavar="SECOND", help="Another one.")],
    out: options.Out,
    format: options.Format = None,
    quiet: options.Quiet = False,
) -> None:
    """Show what changed between two projections.

    The result is the second less the first, with the settings and inputs that differ.
    """
    result = pyrlt.diff(first, second, out=out, format=format)
    if not quiet:
        _show(result)
        print(f"\nWritten to {out}.")


def _show(result: "Difference") -> None:
    from pyrlt.cli.terminal import show_frame, show_groups
    from pyrlt.notes import grouped

    frame = result.life_expectancy if result.indicators is None else result.indicators
    if frame is not None:
        variants = frame[frame.columns[0]]
        variant = "central" if (variants == "central").any() else variants.iloc[0]
        region, year = frame["region"].iloc[0], frame["year"].max()
        print(f"{region} in {year}, {variant}")
        rows = frame[(variants == variant) & (frame["region"] == region) & (frame["year"] == year)]
        show_frame(rows.drop(columns=[frame.columns[0], "region", "year"]))
    if result.changes.empty:
        print("\nThe runs have the same settings and inputs.")
    else:
        print("\nWhat differs")
        sides = {side: result.changes[side].map(_shortened) for side in ("first", "second")}
        show_frame(result.changes.assign(**sides), f"changes.{result._format}")
    show_groups("Warnings", grouped(result._note_log.notes))


def _shortened(text: str) -> str:
    return text if len(text) <= WIDEST else text[: WIDEST - 3] + "..."
