"""pyrlt check."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from pyrlt.cli import options

Out = Annotated[Path | None, Option(metavar="DIR", help="Also write everything found, as tables, to this folder.")]


@options.taking(options.BASIC)
def check(
    data: options.Data,
    out: Out = None,
    **shared: Any,
) -> None:
    """Show what the data hold, what they allow, and what looks wrong."""
    from pyrlt.checking import api
    from pyrlt.checking.summary import summary
    from pyrlt.settings.resolve import parse_assignments

    shared["settings"] = parse_assignments(shared["settings"] or ())
    print(summary(api.check(data, out=out, **shared)))
    print(f"\nWritten to {out}." if out else "\nAdd --out DIR for every region, year and finding.")
