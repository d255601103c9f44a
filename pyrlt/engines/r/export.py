"""Writes our R scripts out for a team to wrap its own code in, each headed by its contract."""

import os
import textwrap
from collections.abc import Mapping
from pathlib import Path

from pyrlt.engines.r.scripts import our_script
from pyrlt.errors import InputError, suggest
from pyrlt.methods.axes import AXES
from pyrlt.methods.catalogue import ROUTINES
from pyrlt.methods.contract import Routine

IDENTITIES = {
    "sex": 'sex [series]: "male", "female" or "total"',
    "region": "region [series]: the region's code",
    "period": 'period [series]: text, such as "2016-2018" or "2030"',
    "years": "years [series x year]: the calendar years of the inputs' axis of years, or else of the period",
}


def write_r_routines(folder: str | os.PathLike[str], names: list[str] | None = None) -> list[Path]:
    """Writes the scripts of the routines named, or of all, to a folder, and returns their paths."""
    for name in names or ():
        if name not in ROUTINES:
            raise InputError(f"'{name}' is not a routine.{suggest(name, ROUTINES)} They are {', '.join(ROUTINES)}.")
    return write_new({Path(folder, f"{name}.R"): _exported(ROUTINES[name]) for name in names or ROUTINES})


def write_new(texts: Mapping[Path, str]) -> list[Path]:
    """Writes files that are for editing, so one that is there and differs is never replaced."""
    try:
        for path, text in texts.items():
            if os.path.lexists(path) and path.read_bytes() != text.encode():
                raise InputError(f"{path} exists and differs from ours, so nothing was written. Use another folder.")
        for path, text in texts.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(text.encode())
    except OSError as error:
        raise InputError(
            f"Cannot write to {path.parent}: {error.strerror}. Give a folder that you can write to."
        ) from None
    return list(texts)


def _exported(routine: Routine) -> str:
    return describe(routine) + our_script(routine.name).read_text()


def describe(routine: Routine, result: str = "named list") -> str:
    """Writes out a routine's contract as a comment."""

    def shape(axes: tuple[str, ...]) -> str:
        return f"[{' x '.join(('series', *axes))}]"

    shapes = [*(entry.axes for entry in routine.inputs), *(entry.axes for entry in routine.outputs)]
    used = dict.fromkeys(axis for axes in shapes for axis in axes)
    sections = {
        "Source": [routine.source] if routine.source else [],
        "Inputs (a missing value is NaN; the function may leave out arguments that it does not need)": [
            f"{entry.name} {shape(entry.axes)}: {entry.meaning}" for entry in routine.inputs
        ],
        "Settings (one value each)": [f"{name}: {meaning}" for name, meaning in routine.settings.items()],
        "Given only if the function names them, with no default (NA where they do not apply)": [
            text for name, text in IDENTITIES.items() if name not in routine.settings
        ],
        f"Outputs, in a {result}": [
            f"{o.name} {shape(o.axes)}: {o.meaning}" for o in routine.results if not o.diagnostic
        ],
        "Diagnostic outputs, which may be left out": [
            f"{o.name} {shape(o.axes)}: {o.meaning}" for o in routine.results if o.diagnostic
        ],
        "Refusals": [f"status {code}: {reason}" for code, reason in routine.refusals.items()],
        "Axes": [f"{axis}: {AXES[axis]}" for axis in used],
    }
    lines = [f"{routine.name}()", "", *routine.description.splitlines()]
    for title, entries in sections.items():
        if entries:
            lines += ["", f"{title}:"]
            lines += [
                line for e in entries for line in textwrap.wrap(e, 116, initial_indent="  ", subsequent_indent="    ")
            ]
    return "".join(f"# {line}".rstrip() + "\n" for line in lines) + "\n"
