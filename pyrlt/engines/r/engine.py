"""The routines in R, held to the contract."""

import os
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pyrlt.engines.engine import Call, Engine
from pyrlt.engines.r.process import RProcess
from pyrlt.engines.r.scripts import Scripts, Sourced
from pyrlt.errors import REngineError
from pyrlt.languages import Message
from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import Output
from pyrlt.notes import NoteLog

START_SECONDS = 30  # allowed beyond the time limit while R itself starts
OMEGAS = range(100, 151)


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
        given = self._receive(self._place(call))
        outputs = {}
        for output in call.routine.results:
            if output.name in given:
                outputs[output.name] = self._shaped(call, output, given[output.name])
            elif not output.diagnostic:
                raise self._broken(call, f"its output '{output.name}' is missing ({output.meaning}).")
        if not np.isfinite(outputs["status"]).all():
            raise self._broken(call, "its output 'status' has missing values. Give 0 for each series that was done.")
        self.series_run[call.routine.name] += len(call.series)
        return outputs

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

    def _shaped(self, call: Call, output: Output, value: Array) -> Array:
        sizes = call.sizes
        expected = (len(call.series), *(sizes.get(axis) for axis in output.axes))
        given = value.shape
        # R drops or adds a dimension of length one at the slightest occasion.
        if expected[0] == 1 and value.ndim == len(expected) - 1:
            value = value[None]
        elif len(expected) == 1 and value.shape[1:] == (1,):
            value = value[:, 0]
        if value.ndim == len(expected) and all(
            size == fixed if fixed is not None else size - 1 in OMEGAS
            for size, fixed in zip(value.shape, expected, strict=True)
        ):
            return value
        needed = " x ".join(str(size or "(omega + 1)") for size in expected)
        raise self._broken(
            call,
            f"its output '{output.name}' has the wrong shape: {' x '.join(map(str, given))}, "
            f"where {needed} ({' x '.join(('series', *output.axes))}) is needed.",
        )

    def _place(self, call: Call) -> Message:
        name = call.routine.name
        if script := self.scripts.theirs.get(name):
            return Message("r-warning.script", routine=name, script=str(script))
        return Message("r-warning.routine", routine=name)

    def _broken(self, call: Call, problem: str) -> REngineError:
        return REngineError(
            f"R failed {self._place(call)}: {problem} `pyrlt r-routines DIR` describes each routine's outputs."
        )
