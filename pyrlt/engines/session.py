"""The engine of one run: chosen from the settings, started, and ended whatever happens."""

import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from types import TracebackType
from typing import Self

from pyrlt.engines.checked import CheckedEngine
from pyrlt.engines.comparison import Comparison
from pyrlt.engines.engine import Engine, Progress, PythonEngine
from pyrlt.engines.own.engine import OwnEngine, OwnMethods
from pyrlt.engines.parallel.engine import ParallelEngine
from pyrlt.engines.parallel.options import SERIAL, Parallelism
from pyrlt.engines.ported import PortedEngine
from pyrlt.engines.python_scripts import PythonScripts
from pyrlt.engines.r.engine import REngine
from pyrlt.engines.r.home import rpy2_installed
from pyrlt.engines.r.scripts import find_scripts
from pyrlt.engines.script_notes import note_scripts, require_a_script, script_uses
from pyrlt.errors import InputError, NotCrossCheckedWarning
from pyrlt.languages import Message
from pyrlt.methods.catalogue import COMPARED, GONE_OUTPUTS
from pyrlt.methods.contract import Tolerance
from pyrlt.notes import NoteLog
from pyrlt.settings import Settings


class Session:
    def __init__(
        self,
        settings: Settings,
        r_dir: Path | None,
        note_log: NoteLog,
        progress: Progress | None,
        parallelism: Parallelism = SERIAL,
        py_dir: Path | None = None,
    ) -> None:
        self.name = settings.engine or ("both" if r_dir is not None or rpy2_installed() else "python")
        if self.name == "python" and r_dir is not None:
            raise InputError("--r-dir has no effect with the Python engine. Leave out one of the two.")
        if self.name == "r" and py_dir is not None:
            raise InputError("--py-dir has no effect with the R engine. Leave out one of the two.")
        self.r: REngine | None = None
        self.comparison: Comparison | None = None
        self.ported = None if py_dir is None else PortedEngine(PythonScripts(py_dir, note_log))
        self.engine: Engine = self.ported or PythonEngine()
        self._settings, self._note_log, self._progress, self._parallelism = settings, note_log, progress, parallelism
        self.overrides = _overrides(settings, note_log)
        if self.name != "python":
            self.engine = self.r = REngine(find_scripts(r_dir), settings.r.timeout, note_log)
        if self.r and self.name == "both":
            self.comparison = Comparison(self.overrides)
            self.engine = CheckedEngine(self.r, self.comparison, note_log, self.ported)
        if self.name == "python" and settings.engine is None:
            note_log.add("warning", message := Message("not-cross-checked"))
            warnings.warn(str(message), NotCrossCheckedWarning, stacklevel=5)
        self.own = OwnMethods(settings.own, self.r, self.ported, self.comparison)

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            if self.r is not None:
                stack.callback(self.r.close)
            self.engine = stack.enter_context(self._whole(self.engine, self.r, self.own))
            self._running = stack.pop_all()
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        self._running.close()
        for use in script_uses(self.r, self.ported):
            if error is None:
                require_a_script(use)
            note_scripts(use, self._note_log)
        for routine, language in self.own.alone.items() if self.r else ():
            self._note_log.add("warning", Message(f"unchecked.{language.lower()}", routine=routine))
        if self.comparison is not None:
            _note_left_out(self.comparison, self._note_log)

    @property
    def verdict(self) -> str:
        if self.comparison is None:
            return "not-run"
        return "failed" if not self.comparison.passed else "partial" if self.own.alone else "passed"

    def python_alone(self) -> AbstractContextManager[Engine]:
        """Gives the Python engine for a second pass over the data, with the parallelism of the first."""
        own = OwnMethods(self._settings.own, None, self.ported, None)
        return self._whole(self.ported or PythonEngine(), None, own)

    @contextmanager
    def _whole(self, engine: Engine, r: REngine | None, own: OwnMethods) -> Iterator[Engine]:
        """Gives the engine with its workers, and with the user's own methods."""
        with ExitStack() as stack:
            if workers := self._parallelism.open(python=engine is not r, r=r):
                stack.callback(workers.close)
                engine = ParallelEngine(engine, r, workers, self.ported.scripts.theirs if self.ported else ())
            if own.functions:
                engine = OwnEngine(engine, own)
            engine.progress = self._progress
            yield engine


def _note_left_out(comparison: Comparison, note_log: NoteLog) -> None:
    for routine in dict.fromkeys(routine for routine, _ in comparison.left_out):
        outputs = ", ".join(name for each, name in comparison.left_out if each == routine)
        note_log.add("warning", Message("not-compared.outputs", routine=routine, outputs=outputs))


def _overrides(settings: Settings, note_log: NoteLog) -> dict[tuple[str, str], Tolerance]:
    overrides = {}
    for routine, given in settings.tolerances.items():
        for name in GONE_OUTPUTS.intersection(f"{routine}.{output}" for output in given):
            note_log.add("warning", Message("routine-gone.tolerance", name=name))
        for output in COMPARED[routine].outputs if routine in COMPARED else ():
            if output.name in given:
                old = output.tolerance
                new = overrides[routine, output.name] = old._replace(**given[output.name].model_dump(exclude_none=True))
                limits = {"rtol": new.rtol, "atol": new.atol, "old_rtol": old.rtol, "old_atol": old.atol}
                note_log.add("warning", Message("tolerance-overridden", routine=routine, output=output.name, **limits))
    return overrides
