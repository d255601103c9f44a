"""The validation that follows an explanation, ready to paste."""

import inspect
import os
import shlex
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pyrlt.flags import caller, spelt
from pyrlt.validating.explanation import FILE, Explanation
from pyrlt.validating.provenance import command_line

# explain.toml holds what these said, and they would win over what was found.
_FLAGS = ("--config", "--preset", "--set", "--method", "--out")
_ARGUMENTS = ("config", "preset", "settings", "method", "out", "explain", "rerun", "progress")


def with_next_command(
    explanation: Explanation, function: Callable[..., Any], arguments: Mapping[str, Any], folder: Path | None
) -> Explanation:
    """Adds the same command or call, with the explanation's settings. `folder` is where they were written."""
    if not explanation.changes:
        return explanation
    own = {"config": str(folder / FILE) if folder else FILE}
    if folder:
        out = Path(arguments["out"])
        # A run may not replace a file that it reads, as it would if its results went to the same folder.
        own["out"] = str(out if explanation.passes and folder != out else out / "again")
    if line := command_line():
        return replace(explanation, command=_command(shlex.split(line), own))
    saved = "" if folder else f"# Save the explanation's toml as {FILE} first.\n"
    return replace(explanation, command=saved + _call(function, arguments, own))


def _command(words: list[str], own: Mapping[str, str]) -> str:
    kept, rest = list[str](), iter(words)
    for word in rest:
        if word in _FLAGS:
            next(rest, None)
        elif word not in ("--explain", "--rerun") and word.partition("=")[0] not in _FLAGS:
            kept.append(word)
    end = kept.index("--") if "--" in kept else len(kept)
    kept[end:end] = (word for name, value in own.items() for word in (f"--{name}", value))
    return shlex.join(kept)


def _call(function: Callable[..., Any], arguments: Mapping[str, Any], own: Mapping[str, str]) -> str:
    defaults = {name: each.default for name, each in inspect.signature(function).parameters.items()}
    given = {name: value for name, value in arguments.items() if value is not defaults.get(name)}
    given = {name: value for name, value in given.items() if name not in _ARGUMENTS} | dict(own)
    called = "pyrlt::validate" if caller() == "R" else "pyrlt.validate"
    return f"{called}({', '.join(f'{name}={_literal(value) or name}' for name, value in given.items())})"


def _literal(value: Any) -> str | None:
    """Spells a value for the caller. A data frame or the like has no spelling: the argument's name stands for it."""
    if isinstance(value, os.PathLike):
        return repr(os.fspath(value))
    members = value.values() if isinstance(value, dict) else value if isinstance(value, list | tuple) else ()
    if not all(each is None or _literal(each) for each in members):
        return None
    if caller() == "R" and isinstance(value, str | int | float | list | dict):
        return spelt(value)
    if isinstance(value, list | tuple):
        parts = [text for each in value if (text := _literal(each))]
        brackets = "[{}]" if isinstance(value, list) else "({},)" if len(value) == 1 else "({})"
        return brackets.format(", ".join(parts)) if len(parts) == len(value) else None
    return repr(value) if isinstance(value, str | int | float | dict) else None
