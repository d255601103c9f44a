"""Says which of a user's scripts ran. One that never ran has been proved neither right nor wrong."""

import functools
from collections import Counter
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

from pyrlt.engines.ported import PortedEngine
from pyrlt.engines.r.engine import REngine
from pyrlt.errors import InputError, listed
from pyrlt.languages import Message
from pyrlt.methods.catalogue import REPLACEABLE
from pyrlt.methods.closure.models import CLOSURES
from pyrlt.methods.own import OWN_METHODS
from pyrlt.notes import NoteLog


class ScriptUse(NamedTuple):
    """What a run made of one folder of scripts."""

    language: str
    flag: str
    theirs: Mapping[str, Path]  # by routine
    series_run: Counter[str]  # by routine
    idle: list[str]  # the files that are no routine, and that none loaded
    identical: Collection[str] = ()  # the routines for which their script is ours


def script_uses(r: REngine | None, python: PortedEngine | None) -> list[ScriptUse]:
    uses = []
    if r and r.scripts.theirs:
        uses.append(ScriptUse("R", "--r-dir", r.scripts.theirs, r.series_run, r.scripts.idle, r.scripts.identical))
    if python:
        uses.append(ScriptUse("Python", "--py-dir", python.scripts.theirs, python.series_run, python.scripts.idle))
    return uses


def require_a_script(use: ScriptUse) -> None:
    """Refuses a folder of scripts that had no part in the figures, which the user would take for their own."""
    paths = list(use.theirs.values())
    if use.series_run and not any(use.series_run[name] for name in use.theirs):
        choices = [method.choice for name, method in OWN_METHODS.items() if name in use.theirs]
        choices += [f'closure.method = "{name}"' for name, each in CLOSURES.items() if each.routine.name in use.theirs]
        raise InputError(
            f"This run calls none of the routines in {paths[0].parent} ({listed(path.name for path in paths)}). "
            f"It calls {', '.join(use.series_run)}. Choose the preset or the method that uses yours"
            + "".join(f", such as {choice}" for choice in choices[:1])
            + f", or leave out {use.flag}."
        )


def note_scripts(use: ScriptUse, note_log: NoteLog) -> None:
    theirs, counts = use.theirs, use.series_run
    # These lists say what the verdict covers, and so are not shortened.
    same = [name for name in use.identical if counts[name]]
    own = [name for name in theirs if counts[name] and name not in same]
    if ran := [Message("own-scripts.routine", routine=name, series=counts[name]) for name in own]:
        routines = functools.reduce(lambda earlier, last: Message("own-scripts.more", earlier=earlier, last=last), ran)
        key = "own-scripts.methods" if OWN_METHODS.keys() >= set(own) else "own-scripts"
        note_log.add("info", Message(key, language=use.language, routines=routines))
    if same:
        note_log.add("info", Message("own-scripts.identical", files=", ".join(theirs[name].name for name in same)))
    if unused := [path.name for name, path in theirs.items() if not counts[name]]:
        note_log.add("warning", Message("script-not-run.not-needed", files=", ".join(unused)))
    if use.idle:
        suffix = ".R" if use.language == "R" else ".py"
        free = {f"{name}{suffix.lower()}": name + suffix for name in REPLACEABLE if name not in theirs}
        near = [free[match] for name in use.idle for match in get_close_matches(name.lower(), free, n=1)]
        if near:
            note_log.add("warning", Message("script-not-run.misspelt", files=use.idle, nearest=near[0]))
        else:
            note_log.add("warning", Message("script-not-run.no-routine", files=use.idle))
