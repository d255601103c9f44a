"""The command line. Each command imports its work late, so that --help is quick."""

import atexit
import contextlib
import gc
import signal
import sys
import traceback
import warnings
from collections.abc import Callable
from typing import Annotated

import typer

from pyrlt.cli import (
    backtest,
    check,
    compare,
    diff,
    doctor,
    example,
    from_r,
    from_rates,
    import_files,
    project,
    r_routines,
    skeleton,
    tables,
    validate,
)
from pyrlt.cli.streams import forgive_closed_pipes
from pyrlt.errors import NotCrossCheckedWarning, PyrltError
from pyrlt.flags import on_command_line
from pyrlt.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
COMMANDS: dict[str, Callable[..., None]] = {
    "tables": tables.tables,
    "project": project.project,
    "validate": validate.validate,
    "compare": compare.compare,
    "diff": diff.diff,
    "from-rates": from_rates.from_rates,
    "import": import_files.import_files,
    "check": check.check,
    "example": example.example,
    "r-routines": r_routines.r_routines,
    "skeleton": skeleton.skeleton,
    "doctor": doctor.doctor,
    "backtest": backtest.backtest,
}
for name, command in COMMANDS.items():
    app.command(name)(command)
app.command("from-r", hidden=True)(from_r.from_r)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"pyrlt {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version.", callback=_show_version)] = False,
) -> None:
    """Official life tables and population projections, computed in R and cross-checked in Python.

    Exit codes: 0 done; 1 a bug; 2 bad input or usage; 3 results disagree; 4 R is missing, or R or your code failed.
    """
    context.with_resource(on_command_line())


def main() -> None:
    # Most objects live to the end, and searching them for garbage would add up to a tenth to a run (docs/speed.md).
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
    forgive_closed_pipes()
    warnings.simplefilter("ignore", NotCrossCheckedWarning)  # the commands print it among the notes
    with contextlib.suppress(ValueError):  # not the main thread
        signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        app(prog_name="pyrlt")
    except PyrltError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(error.exit_code)
    except MemoryError:
        print("Error: there is not enough memory. Run fewer regions, years or paths at a time.", file=sys.stderr)
        sys.exit(2)
    except Exception:
        traceback.print_exc()
        print("This is a bug in pyrlt. Please report it, with the lines above.", file=sys.stderr)
        sys.exit(1)
