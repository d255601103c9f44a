"""pyrlt diff."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

import pyrlt
from pyrlt.cli import options

if TYPE_CHECKING:
    import pandas as pd

    from pyrlt.projection.difference import Difference

WIDEST = 30


def diff(
    first: Annotated[Path, Argument(metavar="FIRST", help="A results folder of `pyrlt project`.")],
    second: Annotated[Path, Argument(metavar="SECOND", help="Another one.")],
    out: options.Out,
    format: options.Format = None,
    engine: options.Engine = None,
    on_mismatch: options.OnMismatch = None,
    r_dir: options.RDir = None,
    py_dir: options.PyDir = None,
    jobs: options.Jobs = None,
    quiet: options.Quiet = False,
) -> None:
    """Show what changed between two projections, and why.

    The result is the second less the first, with its causes, and the settings and inputs that differ.
    """
    result = pyrlt.diff(
        first,
        second,
        out=out,
        format=format,
        engine=engine,
        on_mismatch=on_mismatch,
        r_dir=r_dir,
        py_dir=py_dir,
        jobs=jobs,
    )
    from pyrlt.cli import terminal

    if not quiet:
        _show(result)
        if result.decomposition is not None:
            terminal.show_verdict(result)
    terminal.show_notes(result, quiet, out)


def _show(result: "Difference") -> None:
    from pyrlt.cli.terminal import show_frame

    frame = result.life_expectancy if result.indicators is None else result.indicators
    if frame is not None:
        title, rows = _last_year(frame)
        print(title)
        show_frame(rows)
    if result.decomposition is not None:
        title, rows = _last_year(result.decomposition)
        print(f"\nWhy the population differs: {title}")
        by_sex = rows.set_index("sex").drop(columns=["first", "second"]).T
        by_sex = by_sex.loc[[*by_sex.index[1:], "difference"]].assign(total=by_sex.sum(axis="columns"))
        show_frame(by_sex.round().astype(int).reset_index(names="cause"))
    if result.changes.empty:
        print("\nThe runs have the same settings and inputs.")
    else:
        print("\nWhat differs")
        sides = {side: result.changes[side].map(_shortened) for side in ("first", "second")}
        show_frame(result.changes.assign(**sides), f"changes.{result.settings.format}")


def _last_year(frame: "pd.DataFrame") -> tuple[str, "pd.DataFrame"]:
    """Returns the first region's rows in the last year, in the central scenario if there is one, and their title."""
    region, year = frame["region"].iloc[0], frame["year"].max()
    rows = frame[(frame["region"] == region) & (frame["year"] == year)].drop(columns=["region", "year"])
    variants = rows.pop(rows.columns[0])
    variant = "central" if (variants == "central").any() else variants.iloc[0]
    return f"{region} in {year}, {variant}", rows[variants == variant]


def _shortened(text: str) -> str:
    return text if len(text) <= WIDEST else text[: WIDEST - 3] + "..."
