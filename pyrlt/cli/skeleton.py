"""pyrlt skeleton."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def skeleton(
    what: Annotated[str, Argument(metavar="WHAT", help="graduation, closure or forecast; or a routine's name.")],
    r_dir: Annotated[Path | None, Option(metavar="DIR", help="The folder for the function in R.")] = None,
    py_dir: Annotated[Path | None, Option(metavar="DIR", help="The folder for the function in Python.")] = None,
) -> None:
    """Write the skeletons of your own method, in R and in Python."""
    from pyrlt.engines.skeletons import write_skeletons

    for path in write_skeletons(what, r_dir, py_dir):
        print(path)
    print("Each file says what its function takes and returns. Give a run the folders of those that you have written.")
