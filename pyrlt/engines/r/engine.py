"""The routines in R, held to the contract."""

import os
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pyrlt.engines.engine import Call, Engine
from pyrlt.engines.outputs import held_to_contract
from pyrlt.engines.r.process import RProcess
from pyrlt.engines.r.scripts import Scripts, Sourced
from pyrlt.errors import REngineError
from pyrlt.languages import Message
from pyrlt.methods.arrays import Arrays
from pyrlt.methods.contract import Routine
from pyrlt.notes import NoteLog

START_SECONDS = 30  # allowed beyond the time limit while R itself starts


class RReport(NamedTuple):
    """What an R has told so far, besides its outputs."""

    versions: dict[str, str]
    sourced: dict[Path, Sourced]
    warnings: list[Message]


class REngine(Engine):
    def __init__(self, scripts: Scripts, timeout: float, note_log: NoteLog) -> None:
        self.scripts = scripts
        self.versions: dict[str, str] = {}
        self.series_run: Counter[str] = Counter()  # by routine
        self.timeout = timeout
        self._note_log = note_log
        self._warnings: dict[Message, None] = {}
        self._process = RProcess()
        self.home = self._process.home
        self._process.send("packages", [])
        self._ready = False

    def close(self) -> None:
        self._process.close()

    def wait_until_ready(self) -> None:
        """Waits for R and loads the scripts. R starts in the background, while the caller prepares a batch."""
        if not self._ready:
            self._receive(Message("r-warning.starting"), self.timeout + START_SECONDS)
            ours, theirs = (
                [os.fsencode(path) for path in files.values()] for files in (self.scripts.ours, self.scripts.theirs)
            )
            self._process.send("load", ours, theirs)
            self._receive(Message("r-warning.loading"))
            self._ready = True

    def installed(self, packages: list[str]) -> dict[str, str]:
        """The versions of those packages that R has."""
        self.wait_until_ready()
        self._process.send("packages", packages)
        versions = self._process.receive("while listing its packages", self.timeout)["versions"]
        return {name: versions[name] for name in packages if name in versions}

    def compute(self, call: Call) -> Arrays:
        self.submit(call)
        return self.collect(call)

    def submit(self, call: Call) -> None:
        self.wait_until_ready()
        names = [output.name for output in call.routine.results]
        identities = call.identities if call.routine.name in self.scripts.theirs else {}
        self._process.send("call", call.routine.name, call.inputs | dict(call.settings), identities, names)

    def collect(self, call: Call) -> Arrays:
        name = call.routine.name
        given, advice = self._receive(self._place(name)), "`pyrlt r-routines DIR` describes each routine's outputs."
        outputs = held_to_contract(call, given, lambda problem: self.broken(name, f"{problem} {advice}"))
        self.series_run[name] += len(call.series)
        return outputs

    def parameters(self, name: str) -> dict[str, bool]:
        """Tells of each argument of a user's function whether it has no default."""
        self.wait_until_ready()
        self._process.send("parameters", name)
        return {key: bool(needed.item()) for key, needed in self._receive(self._place(name)).items()}

    def call_own(self, routine: Routine, arguments: Mapping[str, Any]) -> Arrays | None:
        """Returns what a user's own method gives for one series, or None if it declines it."""
        self._process.send("call_own", routine.name, dict(arguments), [output.name for output in routine.outputs])
        given = self._receive(self._place(routine.name))
        self.series_run[routine.name] += 1
        return None if "declined" in given else given

    def broken(self, name: str, problem: str) -> REngineError:
        return REngineError(f"R failed {self._place(name)}: {problem}")

    def report(self) -> RReport:
        return RReport(dict(self.versions), dict(self.scripts.sourced), list(self._warnings))

    def adopt(self, call: Call, report: RReport) -> None:
        """Records a call that another R ran, as if it had run here."""
        self.versions |= report.versions
        for path, sourced in report.sourced.items():
            self.scripts.sourced.setdefault(path, sourced)
        for message in report.warnings:
            self._warn(message)
        self.series_run[call.routine.name] += len(call.series)

    def _warn(self, message: Message) -> None:
        self._warnings[message] = None
        self._note_log.add("warning", message)

    def _receive(self, doing: Message, timeout: float | None = None) -> Arrays:
        reply = self._process.receive(doing, timeout or self.timeout)
        self.versions |= reply["versions"]
        self.seconds = (reply["seconds"],)
        for path, named in reply["sourced"].items():
            self.scripts.add_sourced(Path(os.fsdecode(path)), named)
        for warning in reply["warnings"]:
            self._warn(Message("r-warning", doing=doing, warning=warning.strip()))
        outputs: Arrays = reply["outputs"]
        return outputs

    def _place(self, name: str) -> Message:
        if script := self.scripts.theirs.get(name):
            return Message("r-warning.script", routine=name, script=str(script))
        return Message("r-warning.routine", routine=name)
