"""The engine of one run: chosen from the settings, started, and ended whatever happens."""

import warnings
from pathlib import Path
from types import TracebackType
from typing import Self

from pyrlt.engines.checked import CheckedEngine
from pyrlt.engines.comparison import Comparison
from pyrlt.engines.contract import COMPARED, Tolerance
from pyrlt.engines.engine import Engine, Progress, PythonEngine
from pyrlt.engines.r_engine import REngine
from pyrlt.engines.r_home import rpy2_installed
from pyrlt.engines.r_scripts import find_scripts
from pyrlt.errors import InputError, NotCrossCheckedWarning, listed
from pyrlt.notes import Notebook
from pyrlt.settings import Settings

NOT_CHECKED = "rpy2 is not installed, so Python ran alone and nothing was cross-checked. `pyrlt doctor` says more."


class Session:
    def __init__(self, settings: Settings, r_dir: Path | None, notebook: Notebook, progress: Progress | None) -> None:
        self.name = settings.engine or ("both" if r_dir is not None or rpy2_installed() else "python")
        self.r: REngine | None = None
        self.comparison: Comparison | None = None
        self.engine: Engine = PythonEngine()
        self.overrides = _overrides(settings, notebook)
        if self.name == "python":
            if r_dir is not None:
                raise InputError("--r-dir has no effect with the Python engine. Leave out one of the two.")
            if settings.engine is None:
                notebook.add("warning", "not-cross-checked", NOT_CHECKED)
                warnings.warn(NOT_CHECKED, NotCrossCheckedWarning, stacklevel=5)
        else:
            scripts = find_scripts(r_dir)
            if scripts.theirs:
                notebook.add("info", "own-scripts", f"Your R scripts replace: {', '.join(scripts.theirs)}")
            if others := [name for name in scripts.their_texts if name[:-2] not in scripts.theirs]:
                notebook.add("info", "own-scripts", f"No routine has the name of {listed(others)}: run only if sourced")
            self.engine = self.r = REngine(scripts, settings.r.timeout, notebook)
            if self.name == "both":
                self.comparison = Comparison(self.overrides)
                self.engine = CheckedEngine(self.r, self.comparison, notebook)
        self.engine.progress = progress

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        if self.r is not None:
            self.r.close()


def _overrides(settings: Settings, notebook: Notebook) -> dict[tuple[str, str], Tolerance]:
    overrides = {}
    for routine, given in settings.tolerances.items():
        for output in COMPARED[routine].outputs:
            if output.name in given:
                old = output.tolerance
                new = overrides[routine, output.name] = old._replace(**given[output.name].model_dump(exclude_none=True))
                message = (
                    f"{routine}.{output.name} is held to rtol {new.rtol:g} and atol {new.atol:g}, "
                    f"in place of {old.rtol:g} and {old.atol:g}"
                )
                notebook.add("warning", "tolerance-overridden", message)
    return overrides
