"""pyrlt example."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument


def example(data: Annotated[Path, Argument(metavar="DATA", help="The folder to write.")]) -> None:
    """Write the input folder of a made-up country."""
    from pyrlt.example import write_example

    write_example(data)
    print(f"Wrote a made-up country to {data}. Try: pyrlt tables {shlex.quote(str(data))} --out out/tables")
