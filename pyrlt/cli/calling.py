"""Passes a command's options on to the Python function that does its work."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

T = TypeVar("T")


def call_with_options(function: Callable[..., T], options: Mapping[str, Any]) -> T:
    """Calls the function with the options as its keyword arguments, and shows its progress.

    `options` are a command's `locals()`. One that was left out is passed as None, so that the settings file decides.
    """
    from pyrlt.cli.terminal import progress_display
    from pyrlt.settings.resolve import parse_assignments

    given = {**options, **options["shared"]}
    del given["shared"]
    arguments: dict[str, Any] = {name: None if value in ([], ()) else value for name, value in given.items()}
    arguments["settings"] = parse_assignments(arguments["settings"] or ())
    with progress_display(arguments.pop("quiet")) as progress:
        return function(**arguments, progress=progress)
