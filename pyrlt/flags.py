"""Messages are written with the flags of the command line. A caller in Python or R reads its own arguments.

Files keep the flags, so that they are the same whichever way a run was started.
"""

import functools
import json
import os
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from pathlib import PurePath
from typing import ParamSpec, TypeVar

from pyrlt.errors import PyrltError
from pyrlt.languages import Message, Reason

P = ParamSpec("P")
T = TypeVar("T")

# The flags by what follows them: nothing, NAME=VALUE, a name, or a number or a path, which gets no quotes.
SWITCHES = {"strict", "explain", "rerun", "allow-partial", "allow-unmatched", "absent-as-zero", "xlsx", "report"}
PAIRS = {"set", "column", "label", "fill", "select", "exclude"}
NAMES = {
    *("preset", "engine", "on-mismatch", "lang", "format", "period", "region", "sex", "by", "method", "only", "model"),
    *("table", "sum", "sheet", "ignore", "population-date", "decimal", "encoding", "on-conflict", "scheduler"),
    *("outputs", "ages", "years"),
}
BARE = {
    *("to", "base-year", "horizon", "simulations", "jobs", "scale"),
    *("out", "config", "r-dir", "py-dir", "against", "rates", "r-script", "rscript", "codes", "recipe"),
}
FLAGS = SWITCHES | PAIRS | NAMES | BARE
_RENAMED = {"set": "settings", "column": "columns", "label": "labels", "sum": "sum_over"}
# The words that follow a flag in our sentences, and are not its value.
PROSE = {
    *("and", "are", "asks", "cannot", "does", "gives", "has", "if", "is", "its", "looks", "makes", "must", "names"),
    *("needs", "or", "says", "start", "takes", "to", "tries", "works", "would"),
}

# What is not ours to reword: quoted text, a command in backticks, and all that R or a script printed.
_KEPT = (
    r"""(?<!\w)(?:'[^\n]*?'|"[^\n]*?"|`[^\n]*?`)(?!\w)"""
    r"|(?:R failed |R stopped |The end of its log:|in legacy/script\.log:).*"
)
_WORD = r"""(?:'[^'\n]*'|"[^"\n]*"|[^\s'"])+?"""
_END = r"(?=[.,;:)]*(?:\s|$))"
_FLAG = rf"(?<![^\s(])--(?P<flag>{'|'.join(sorted(FLAGS))}){_END}"
_VALUE = rf"(?: (?!--|(?:{'|'.join(sorted(PROSE))}){_END})(?P<value>{_WORD}){_END})?"
_REPEATED = re.compile(r"(\b\w+=\{)([^{}]*)\} \1")  # a flag that is given twice makes one dict
_REPEATED_IN_R = re.compile(r'(\b\w+=list\()((?:"[^"]*"|[^"()])*)\) \1')
_HIDDEN = "\uffff"  # no text has this character, so it can stand for the dashes in the caller's own

_caller = ContextVar("caller", default="Python")


def caller() -> str:
    """Returns who reads the messages: "Python", "R" or "shell"."""
    return _caller.get()


@contextmanager
def _called_from(name: str) -> Iterator[None]:
    token = _caller.set(name)
    try:
        yield
    finally:
        _caller.reset(token)


def on_command_line() -> AbstractContextManager[None]:
    """Leaves the messages as they are written."""
    return _called_from("shell")


def in_r() -> AbstractContextManager[None]:
    """Spells the arguments as R does."""
    return _called_from("R")


def argument_of(flag: str) -> str:
    return _RENAMED.get(flag, flag.replace("-", "_"))


def for_caller(text: str, given: object = ()) -> str:
    """Returns a message in the caller's terms. The text in `given`, or in a Message's fields, stays as it is."""
    if caller() == "shell" or "--" not in text:
        return text
    for theirs in list(_texts([given, text.fields if isinstance(text, Message) else ()])):
        text = text.replace(theirs, theirs.replace("--", _HIDDEN))
    text = re.sub(f"{_KEPT}|{_FLAG}{_VALUE}", _as_argument, text, flags=re.DOTALL)
    repeated = _REPEATED_IN_R if caller() == "R" else _REPEATED
    while (joined := repeated.sub(r"\1\2, ", text)) != text:
        text = joined
    return text.replace(_HIDDEN, "--")


def _texts(given: object) -> Iterator[str]:
    """Yields the names and the parts of paths that could be taken for flags."""
    if isinstance(given, Message):
        yield from _texts(given.fields)
    elif isinstance(given, str | os.PathLike):
        yield from (part for part in PurePath(os.fsdecode(given)).parts if "--" in part)
    elif isinstance(given, Mapping):
        yield from _texts([*given, *given.values()])
    elif isinstance(given, list | tuple) and not isinstance(given, Reason):  # whose words are ours
        for each in given:
            yield from _texts(each)


def _as_argument(found: re.Match[str]) -> str:
    flag, value = found["flag"], found["value"]
    if flag is None:
        return found[0]
    name = argument_of(flag)
    if flag in SWITCHES:
        return f"{name}={spelt(True)}{found.string[found.end('flag') : found.end()]}"
    if value is None or flag in BARE:
        return f"{name}={value or ''}"
    text = re.sub(r"""(['"])(.*?)\1""", r"\2", value) if value[0] in "'\"" else value  # as a shell reads it
    if flag in NAMES:
        return f"{name}={_quoted(text)}"
    key, equals, entry = text.rpartition("=") if flag == "label" else text.partition("=")
    if not equals:
        return f"{name}[{_quoted(text)}]"
    pair = _quoted(key), _setting(entry) if flag == "set" else _quoted(entry)
    return f"{name}=list({'='.join(pair)})" if caller() == "R" else f"{name}={{{': '.join(pair)}}}"


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _setting(text: str) -> str:
    """Spells the value of a --set, which is read as TOML if it can be."""
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        value = text
    return spelt(value)


def spelt(value: object) -> str:
    """Spells a value in the caller's language."""
    if isinstance(value, str):
        return _quoted(value)
    if caller() != "R":
        return repr(value)
    if isinstance(value, list):
        return f"list({', '.join(map(spelt, value))})"
    if isinstance(value, dict):
        return f"list({', '.join(f'{_quoted(key)}={spelt(each)}' for key, each in value.items())})"
    return {"True": "TRUE", "False": "FALSE", "None": "NULL"}.get(repr(value), repr(value))


@contextmanager
def errors_for_caller(given: object) -> Iterator[None]:
    """Rewords the errors that leave the block. `given` are the caller's arguments."""
    try:
        yield
    except PyrltError as error:
        error.args = (for_caller(error.args[0], given),)
        raise


def public(function: Callable[P, T]) -> Callable[P, T]:
    """Marks a function that users call, whose errors must name arguments."""

    @functools.wraps(function)
    def called(*arguments: P.args, **named: P.kwargs) -> T:
        with errors_for_caller((arguments, named)):
            return function(*arguments, **named)

    return called
