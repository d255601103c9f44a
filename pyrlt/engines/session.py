"""The engine of one run: chosen from the settings, started, and ended whatever happens."""

import functools
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from difflib import get_close_matches
from pathlib import Path
from types import TracebackType
from typing import Self

from pyrlt.engines.checked import CheckedEngine
from pyrlt.engines.comparison import Comparison
from pyrlt.engines.engine import Engine, Progress, PythonEngine
from pyrlt.engines.parallel.engine import ParallelEngine
from pyrlt.engines.parallel.options import SERIAL, Parallelism
from pyrlt.engines.r.engine import REngine
from pyrlt.engines.r.home import rpy2_installed
from pyrlt.engines.r.scripts import find_scripts
from pyrlt.errors import InputError, NotCrossCheckedWarning, listed
from pyrlt.languages import Message
from pyrlt.methods.catalogue import COMPARED, GONE_OUTPUTS, ROUTINES
from pyrlt.methods.closure.models import CLOSURES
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
    ) -> None:
        self.name = settings.engine or ("both" if r_dir is not None or rpy2_installed() else "python")
        self.r: REngine | None = None
        self.comparison: Comparison | None = None
        self.engine: Engine = PythonEngine()
        self._note_log, self._progress, self._parallelism = note_log, progress, parallelism
        self.overrides = _overrides(settings, note_log)
        if self.name == "python":
            if r_dir is not None:
                raise InputError("--r-dir has no effect with the Python engine. Leave out one of the two.")
            if settings.engine is None:
                note_log.add("warning", message := Message("not-cross-checked"))
                warnings.warn(str(message), NotCrossCheckedWarning, stacklevel=5)
        else:
            self.engine = self.r = REngine(find_scripts(r_dir), settings.r.timeout, note_log)
            if self.name == "both":
                self.comparison = Comparison(self.overrides)
                self.engine = CheckedEngine(self.r, self.comparison, note_log)

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            if self.r is not None:
                stack.callback(self.r.close)
            self.engine = stack.enter_context(self._in_parallel(self.engine, self.r))
            self._running = stack.pop_all()
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        self._running.close()
        if self.r is not None:
            if error is None:
                _require_a_script(self.r)
            _note_scripts(self.r, self._note_log)
        if self.comparison is not None:
            _note_left_out(self.comparison, self._note_log)

    def python_alone(self) -> AbstractContextManager[Engine]:
        """Gives the Python engine for a second pass over the data, with the parallelism of the first."""
        return self._in_parallel(PythonEngine(), None)

    @contextmanager
    def _in_parallel(self, engine: Engine, r: REngine | None) -> Iterator[Engine]:
        with ExitStack() as stack:
            if workers := self._parallelism.open(python=engine is not r, r=r):
                stack.callback(workers.close)
                engine = ParallelEngine(engine, r, workers)
            engine.progress = self._progress
            yield engine


def _require_a_script(r: REngine) -> None:
    """Refuses a folder of scripts that had no part in the figures, which the user would take for their own."""
    theirs = r.scripts.theirs
    if theirs and r.series_run and not any(r.series_run[name] for name in theirs):
        closures = [name for name, model in CLOSURES.items() if model.routine.name in theirs]
        raise InputError(
            f"This run calls none of the routines in {r.scripts.folder} ({listed(p.name for p in theirs.values())}). "
            f"It calls {', '.join(r.series_run)}. Choose the preset or the method that uses yours"
            + "".join(f', such as closure.method = "{name}"' for name in closures[:1])
            + ", or leave out --r-dir."
        )


def _note_scripts(r: REngine, note_log: NoteLog) -> None:
    """Notes which of the user's scripts ran. One that never ran has been proved neither right nor wrong."""
    theirs, counts = r.scripts.theirs, r.series_run
    # These lists say what the verdict covers, and so are not shortened.
    same = [name for name in r.scripts.identical if counts[name]]
    own = [name for name in theirs if counts[name] and name not in same]
    if ran := [Message("own-scripts.routine", routine=name, series=counts[name]) for name in own]:
        routines = functools.reduce(lambda earlier, last: Message("own-scripts.more", earlier=earlier, last=last), ran)
        note_log.add("info", Message("own-scripts", routines=routines))
    if same:
        note_log.add("info", Message("own-scripts.identical", files=", ".join(theirs[name].name for name in same)))
    if unused := [path.name for name, path in theirs.items() if not counts[name]]:
        note_log.add("warning", Message("script-not-run.not-needed", files=", ".join(unused)))
    if idle := r.scripts.idle:
        free = {f"{routine}.r": f"{routine}.R" for routine in ROUTINES if routine not in theirs}
        near = [free[match] for name in idle for match in get_close_matches(name.lower(), free, n=1)]
        if near:
            note_log.add("warning", Message("script-not-run.misspelt", files=idle, nearest=near[0]))
        else:
            note_log.add("warning", Message("script-not-run.no-routine", files=idle))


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
