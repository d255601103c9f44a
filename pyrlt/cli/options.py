"""The options that several commands share."""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from pyrlt.languages import LANGUAGES

Data = Annotated[Path, Argument(metavar="DATA", help="The input folder.", show_default=False)]
Out = Annotated[Path, Option(metavar="DIR", help="The folder for the results.", show_default=False)]
Format = Annotated[str | None, Option(metavar="NAME", help="csv (default) or parquet, for the tables of results.")]
Periods = Annotated[
    list[str] | None,
    Option(
        metavar="YEARS", help="Such as 2016-2018, 2018 or all. Repeatable. Default: the latest three years; hmd: one."
    ),
]
Regions = Annotated[list[str] | None, Option(metavar="CODE", help="Only this region. Repeatable.")]
Sexes = Annotated[list[str] | None, Option("--sex", metavar="SEX", help="male, female or total. Repeatable.")]
Method = Annotated[
    str | None, Option(metavar="NAME", help="For every level, such as crude, lgm, brass, topals, whittaker or own.")
]
Engine = Annotated[str | None, Option(metavar="NAME", help="both (default), r or python.")]
Preset = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="Default: international for life tables, forecast for projections. Statistics Portugal's methods: ine, "
        "ine-2013, ine-2013-literal or ine-2008. From central rates: ons, chiang or hmd. "
        "For plain mortality models, as StMoMo fits them: textbook.",
    ),
]
Config = Annotated[
    Path | None, Option(metavar="FILE", help="Settings in place of DATA/pyrlt.toml; a run.json repeats its run.")
]
Set = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="One setting, such as closure.omega=115. Repeatable.")
]
RDir = Annotated[Path | None, Option(metavar="DIR", help="Your R scripts, each in place of the routine of its name.")]
PyDir = Annotated[Path | None, Option(metavar="DIR", help="Likewise, your Python scripts.")]
OnMismatch = Annotated[
    str | None, Option(metavar="WHAT", help="stop (default), or warn: publish R's figures all the same, marked.")
]
Xlsx = Annotated[bool | None, Option("--xlsx/--no-xlsx", help="Also write a workbook.", show_default=False)]
Report = Annotated[
    bool | None, Option("--report/--no-report", help="Write report.html, as by default, or not.", show_default=False)
]
Lang = Annotated[
    str | None, Option(metavar="CODE", help=f"{' or '.join(LANGUAGES)}, for the workbook and the report. Default: en.")
]
Jobs = Annotated[
    int | None, Option(metavar="N", help="Processes to use. Default: all cores, once the work is large enough to gain.")
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster, as in tcp://HOST:PORT.")]
Strict = Annotated[bool | None, Option("--strict", help="Refuse data that need completing.", show_default=False)]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Print only errors, and warnings about the cross-check.")]
To = Annotated[int | None, Option(metavar="YEAR", help="The last year to project.")]
BaseYear = Annotated[int | None, Option(metavar="YEAR", help="The last observed year. Default: the latest there is.")]
Only = Annotated[str | None, Option(metavar="NAME", help="Project only mortality, fertility or migration.")]
Simulations = Annotated[
    int | None, Option(metavar="N", help="Simulated paths, for intervals. Default: 1,000 under forecast, else 0.")
]
Outputs = Annotated[
    list[str] | None, Option(metavar="NAMES", help="Write only these tables, with commas between. Default: all.")
]

# The run options, as pyrlt/options.py groups them.
BASIC = {"format": Format, "preset": Preset, "config": Config, "settings": Set}
RUN = {
    "engine": Engine,
    **BASIC,
    "r_dir": RDir,
    "py_dir": PyDir,
    "on_mismatch": OnMismatch,
    "jobs": Jobs,
    "scheduler": Scheduler,
    "strict": Strict,
}
PUBLISH = {"xlsx": Xlsx, "report": Report, "lang": Lang, **RUN}

Command = Callable[..., None]


def taking(shared: Mapping[str, Any]) -> Callable[[Command], Command]:
    """Shows typer these options in the place of a command's `**shared`."""

    def declare(command: Command) -> Command:
        *own, _ = inspect.signature(command).parameters.values()
        more = (
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=option)
            for name, option in shared.items()
        )
        command.__signature__ = inspect.Signature([*own, *more])  # type: ignore[attr-defined]
        return command

    return declare
