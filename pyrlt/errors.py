"""What can go wrong, each with the exit code of the command line."""

import shlex
from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any


class PyrltError(Exception):
    """The base of pyrlt's errors. Its message is written for the user, and `exit_code` is the command line's."""

    exit_code = 1


class InputError(PyrltError, ValueError):
    """The data, the settings or the usage are bad. It is also a ValueError."""

    exit_code = 2


class Question(InputError):
    """A refusal that some lines of a recipe would settle. `lines` are one answer, which is tried to find the next."""

    def __init__(self, message: str, /, **lines: Any) -> None:
        super().__init__(message)
        self.lines = lines


class MismatchError(PyrltError):
    """Results disagree. `evidence` holds the comparison, and can be written but not published."""

    exit_code = 3

    def __init__(self, message: str, evidence: Any = None) -> None:
        super().__init__(message)
        self.evidence = evidence


class REngineError(PyrltError):
    """R is missing, or failed."""

    exit_code = 4


class ScriptError(PyrltError):
    """Your own Python code, from `py_dir`, failed. Its exception is the cause of this one."""

    exit_code = 4


class NotCrossCheckedWarning(UserWarning):
    """Python ran alone because rpy2 is not installed."""


class DataWarning(UserWarning):
    """A step completed or doubted something. A whole run puts the same in its notes."""


def suggest(word: str, known: Iterable[str]) -> str:
    """Returns a sentence with the nearest known word, or nothing."""
    by_lower = {name.lower(): name for name in known}
    close = get_close_matches(word.lower(), by_lower, n=1)
    return f" Did you mean '{by_lower[close[0]]}'?" if close else ""


def listed(items: Iterable[object], most: int = 6) -> str:
    """Returns the items as a list short enough for a message."""
    words = [f"'{item}'" if " --" in f" {item}" else str(item) for item in items]  # or it would pass for a flag
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")


def quoted(value: str) -> str:
    """Returns an option's value in the quotes in which a shell takes it as text."""
    if "'" not in value:
        return f"'{value}'"
    return shlex.quote(value) if set(value) & set('"$`\\!') else f'"{value}"'
