"""The engine of one run: chosen from the settings, started, and ended whatever happens."""

import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from types import TracebackType
from typing import Self

from pyrlt.engines.checked import CheckedEngine
from pyrlt.engines.comparison import Comparison
from pyrlt.engines.contract import COMPARED, ROUTINES, Tolerance
from pyrlt.engines.engine import Engine, Progress, PythonEngine
from pyrlt.engines.r_engine import REngine
from pyrlt.engines.r_home import rpy2_installed
from pyrlt.engines.r_scripts import find_scripts
from pyrlt.engines.spreading.engine import SpreadEngine
from pyrlt.engines.spreading.spread import SERIAL, Spread
from pyrlt.errors import InputError, NotCrossCheckedWarning, listed, suggest
from pyrlt.notes import Notebook
from pyrlt.settings import Settings

NOT_CHECKED = "rpy2 is not installed, so Python ran alone and nothing was cross-checked. `pyrlt doctor` says more."


class Session:
    def __init__(
        self,
        settings: Settings,
        r_dir: Path | None,
        notebook: Notebook,
        progress: Progress | None,
        spread: Spread = SERIAL,
    ) -> None:
        self.name = settings.engine or ("both" if r_dir is not None or rpy2_installed() else "python")
        self.r: REngine | None = None
        self.comparison: Comparison | None = None
        self.engine: Engine = PythonEngine()
        self._notebook, self._progress, self._spread = notebook, progress, spread
        self.overrides = _overrides(settings, notebook)
        if self.name == "python":
            if r_dir is not None:
                raise InputError("--r-dir has no effect with the Python engine. Leave out one of the two.")
            if settings.engine is None:
                notebook.add("warning", "not-cross-checked", NOT_CHECKED)
                warnings.warn(NOT_CHECKED, NotCrossCheckedWarning, stacklevel=5)
        else:
            self.engine = self.r = REngine(find_scripts(r_dir), settings.r.timeout, notebook)
            if self.name == "both":
                self.comparison = Comparison(self.overrides)
                self.engine = CheckedEngine(self.r, self.comparison, notebook)

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            if self.r is not None:
                stack.callback(self.r.close)
            self.engine = stack.enter_context(self._spreading(self.engine, self.r))
            self._running = stack.pop_all()
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        self._running.close()
        if self.r is not None:
            _note_scripts(self.r, self._notebook)
        if self.comparison is not None:
            _note_left_out(self.comparison, self._notebook)

    def python_alone(self) -> AbstractContextManager[Engine]:
        """For a second pass over the data, spread like the first."""
        return self._spreading(PythonEngine(), None)

    @contextmanager
    def _spreading(self, engine: Engine, r: REngine | None) -> Iterator[Engine]:
        with ExitStack() as stack:
            if opened := self._spread.open(python=engine is not r, r=r):
                workers, policy = opened
                stack.callback(workers.close)
                engine = SpreadEngine(engine, r, workers, policy)
            engine.progress = self._progress
            yield engine


def _note_scripts(r: REngine, notebook: Notebook) -> None:
    """A script that never ran has been proved neither right nor wrong."""
    theirs = r.scripts.theirs
    if ran := [f"{name} ({r.series_run[name]:,} series)" for name in theirs if r.series_run[name]]:
        notebook.add("info", "own-scripts", f"Your R scripts ran in place of pyrlt's for {', '.join(ran)}.")
    if unused := [path.name for name, path in theirs.items() if not r.series_run[name]]:
        notebook.add("warning", "script-not-run", f"Never called, as no series needs them: {', '.join(unused)}.")
    if idle := r.scripts.idle:
        hints = (suggest(name, [f"{routine}.R" for routine in ROUTINES if routine not in theirs]) for name in idle)
        message = f"Never run, being neither a routine nor sourced by one: {listed(idle)}."
        notebook.add("warning", "script-not-run", message + next(filter(None, hints), ""))


def _note_left_out(comparison: Comparison, notebook: Notebook) -> None:
    for routine in dict.fromkeys(routine for routine, _ in comparison.left_out):
        names = ", ".join(name for each, name in comparison.left_out if each == routine)
        notebook.add("warning", "not-compared", f"Not compared, because your {routine} leaves them out: {names}.")


def _overrides(settings: Settings, notebook: Notebook) -> dict[tuple[str, str], Tolerance]:
    overrides = {}
    for routine, given in settings.tolerances.items():
        for output in COMPARED[routine].outputs:
            if output.name in given:
                old = output.tolerance
                new = overrides[routine, output.name] = old._replace(**given[output.name].model_dump(exclude_none=True))
                message = (
                    f"{routine}.{output.name} is held to rtol {new.rtol:g} and atol {new.atol:g}, "
                    f"in place of {old.rtol:g} and {old.atol:g}."
                )
                notebook.add("warning", "tolerance-overridden", message)
    return overrides
