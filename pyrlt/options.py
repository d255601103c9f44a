"""The options that the public functions share. Each is declared and described here alone."""

import os
from collections.abc import Mapping
from concurrent.futures import Executor
from pathlib import Path
from typing import Any, TypedDict

from pyrlt.engines.engine import Progress
from pyrlt.errors import suggest
from pyrlt.settings import Config, Settings

PathLike = str | os.PathLike[str]

# The setting that an option stands for. The others are no settings, since no figure depends on them or they run code.
AS_SETTINGS = {
    **{name: name for name in ("preset", "engine", "on_mismatch", "strict", "format")},
    **{name: f"publish.{name}" for name in ("xlsx", "report", "lang")},
}


class BasicOptions(TypedDict, total=False):
    """The options of every run. One that is left out, or None, takes its value from the settings.

    Parameters
    ----------
    preset : str
        The name of a set of defaults: "international" for life tables and "forecast" for projections unless one is
        named, or "ine" for Statistics Portugal's methods. docs/settings.md lists them all.
    config : path
        A settings file in place of the folder's pyrlt.toml. A run.json repeats its run.
    settings : mapping or Settings
        Settings laid over that file, such as `{"closure.omega": 115}`. One that the run does not read is refused.
    out : path
        The folder for the results. Nothing is written without it.
    format : str
        The format of the tables that are written: "csv", the default, or "parquet".
    """

    preset: str | None
    config: Config | None
    settings: Settings | Mapping[str, Any] | None
    out: PathLike | None
    format: str | None


class RunOptions(BasicOptions, total=False):
    """The further options of a run that computes figures.

    Parameters
    ----------
    engine : str
        "both", "r" or "python". By default both, or Python with a warning if rpy2 is not installed.
    on_mismatch : str
        If the engines disagree: "stop", the default, or "warn", which publishes R's figures, marked.
    r_dir : path
        A folder of your own R scripts, each in place of the routine of its name.
    py_dir : path
        A folder of your own Python scripts, likewise.
    strict : bool
        Whether to refuse data that need completing.
    jobs : int
        The number of processes. By default all cores, once the work is large enough to gain.
    executor : concurrent.futures.Executor
        An executor of your own to run the batches on. The results are the same.
    scheduler : str
        The address of a Dask cluster to run them on.
    progress : callable
        Called with a routine's name, the number of series done, and the number in all.
    """

    engine: str | None
    on_mismatch: str | None
    r_dir: PathLike | None
    py_dir: PathLike | None
    strict: bool | None
    jobs: int | None
    executor: Executor | None
    scheduler: str | None
    progress: Progress | None


class PublishOptions(RunOptions, total=False):
    """The further options of a run that is also written for people to read.

    Parameters
    ----------
    xlsx, report : bool
        Whether to write a workbook (by default, no) and report.html (by default, yes).
    lang : str
        The language of the workbook, the report and plots, such as "en" or "pt".
    """

    xlsx: bool | None
    report: bool | None
    lang: str | None


class StepOptions(TypedDict, total=False):
    """Those of the run options that a single step can use."""

    engine: str | None
    preset: str | None
    settings: Mapping[str, Any] | None
    r_dir: PathLike | None
    py_dir: PathLike | None


def script_folders(options: Mapping[str, Any]) -> tuple[Path | None, ...]:
    """Returns `r_dir` and `py_dir`."""
    return tuple(None if options.get(name) is None else Path(options[name]) for name in ("r_dir", "py_dir"))


def refuse_unknown(function: str, options: Mapping[str, Any], declared: type) -> None:
    """Raises the TypeError that Python would, if the options were spelt out in the function's signature."""
    known = list(declared.__annotations__)
    for name in options:
        if name not in known:
            raise TypeError(
                f"{function}() got an unexpected keyword argument '{name}'.{suggest(name, known)} "
                f"Beside its own arguments, it takes {', '.join(known)}."
            )
