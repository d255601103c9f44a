"""What the tests of the worker and of validation share."""

from pathlib import Path

# The smallest run there is: one crude table.
ONE = {"region": "X", "sex": "male"}
ONE_OPTIONS = ("--region", "X", "--sex", "male")


def wrapped(folder, routine, before="", after="", top=""):
    """Writes a user's script that calls our routine, with R code that may change its `arguments` or its `result`."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{routine}.R").write_text(
        f"{top}\nstandard <- {routine}\n{routine} <- function(...) {{\n  arguments <- list(...)\n  {before}\n"
        f"  result <- do.call(standard, arguments)\n  {after}\n  result\n}}\n",
        encoding="utf-8",
    )
    return folder


def contents(folder):
    files = (path for path in sorted(Path(folder).rglob("*")) if path.is_file() and path.name != ".pyrlt.lock")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
