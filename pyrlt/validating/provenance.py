"""What an auditor asks of a validation: when and how it was run, on which data, and with which scripts."""

import hashlib
import os
import re
import shlex
import sys
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from pyrlt.engines.r.engine import REngine
from pyrlt.engines.session import Session
from pyrlt.errors import InputError
from pyrlt.flags import caller
from pyrlt.run import Run
from pyrlt.version import __version__


def provenance(run: Run, session: Session) -> dict[str, Any]:
    """Returns what a validation adds to run.json."""
    return {
        "date": now(),
        "command_line": command_line(),
        "pyrlt_version": __version__,
        "data": str(run.dataset.folder.resolve()) if run.dataset.folder else None,
        "scripts_run": _scripts_run(session.r) if session.r else {},
    }


def origin_of_data(run: Run) -> str:
    """Returns the sentence that names the data. The note `own-scripts` says whose scripts ran."""
    folder, files = run.dataset.folder, ", ".join(run.dataset.hashes)
    language = "R" if caller() == "R" else "Python"
    return f"The data are those of {folder} ({files})." if folder else f"The data were given in {language} ({files})."


def now() -> str:
    return _date().strftime("%Y-%m-%dT%H:%M:%SZ")


def _date() -> datetime:
    if not (epoch := os.environ.get("SOURCE_DATE_EPOCH")):
        return datetime.now(UTC)
    try:
        return datetime.fromtimestamp(int(epoch), UTC)
    except (ValueError, OverflowError, OSError):
        raise InputError(f"SOURCE_DATE_EPOCH is '{epoch}'. Set it to whole seconds since 1970, or unset it.") from None


def command_line() -> str | None:
    """Returns pyrlt's command line. That of another program is not ours to record, and may hold a password."""
    program = Path(sys.argv[0] if sys.argv else "")
    is_ours = program.stem == "pyrlt" or program.parts[-2:] == ("pyrlt", "__main__.py")
    return shlex.join(["pyrlt", *sys.argv[1:]]) if is_ours and caller() != "R" else None


def _scripts_run(r: REngine) -> dict[str, dict[str, Any]]:
    """Lists the scripts of the routines that were called, and the files that those include or source."""
    scripts = r.scripts
    listed: dict[str, dict[str, Any]] = {}
    texts: list[bytes] = []

    def add(name: str, origin: str, text: bytes, series: int | None = None) -> None:
        if name in listed:
            return
        listed[name] = {"from": origin, "sha256": hashlib.sha256(text).hexdigest(), "series": series}
        texts.append(text)

    for routine, series in sorted((+r.series_run).items()):
        if path := scripts.theirs.get(routine):
            add(path.name, "copy" if routine in scripts.identical else "user", scripts.their_texts[path.name], series)
        else:
            add(f"{routine}.R", "pyrlt", scripts.our_texts[f"{routine}.R"], series)
    for text in texts:  # which grows, as an included script may include others
        for name in b" ".join(re.findall(rb"^#' *@include (.*)", text, re.MULTILINE)).decode(errors="replace").split():
            if name in scripts.our_texts:
                # An included script is always ours, even if the user has replaced its routine.
                replaced = Path(name).stem in scripts.theirs and Path(name).stem not in scripts.identical
                add(f"pyrlt/{name}" if replaced else name, "pyrlt", scripts.our_texts[name])
    for path, sourced in sorted(scripts.sourced.items()):
        inside = scripts.folder is not None and path.is_relative_to(scripts.folder)
        add(path.relative_to(scripts.folder or "").as_posix() if inside else str(path), "user", sourced.text)
    return listed
