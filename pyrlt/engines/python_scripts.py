"""A user's folder of Python scripts: which routines it holds, and how its code is run."""

import hashlib
import importlib
import re
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from pyrlt.errors import InputError, ScriptError, listed, suggest
from pyrlt.languages import Message
from pyrlt.methods.catalogue import GONE_ROUTINES, REPLACEABLE
from pyrlt.notes import NoteLog
from pyrlt.reading.files.content import read_bytes


class PythonScripts:
    """The scripts as they were when the run began. A file holds the routine of its name, and may import the others."""

    def __init__(self, folder: Path, note_log: NoteLog) -> None:
        if not folder.is_dir():
            raise InputError(f"--py-dir {folder} is not a folder. `pyrlt skeleton` writes one to start from.")
        self.folder, self._note_log = folder.resolve(), note_log
        files = sorted(path for path in self.folder.glob("*.py") if path.is_file() and not _is_a_test(path))
        if gone := [path.name for path in files if path.stem in GONE_ROUTINES]:
            raise InputError(f"{folder} has routines that pyrlt no longer has: {listed(gone)}. Remove them.")
        self.theirs = {path.stem: path for path in files if path.stem in REPLACEABLE}
        if not self.theirs:
            hint = "".join(suggest(path.name, [f"{name}.py" for name in REPLACEABLE]) for path in files[:1])
            raise InputError(
                f"{folder} holds no routine of pyrlt.{hint} A file such as own_graduation.py or close_table.py holds "
                "the routine of its name, and `pyrlt skeleton` writes one."
            )
        packages = [path.parent for path in sorted(self.folder.glob("*/__init__.py"))]
        self._names = {path.stem for path in (*files, *packages)}
        files += [path for package in packages for path in sorted(package.rglob("*.py"))]
        self.texts = {path.relative_to(self.folder).as_posix(): read_bytes(path) for path in files}
        self._modules: dict[str, ModuleType] = {}
        self._functions = {name: self._load(name) for name in self.theirs}

    @property
    def hashes(self) -> dict[str, str]:
        return {name: hashlib.sha256(text).hexdigest() for name, text in self.texts.items()}

    @property
    def idle(self) -> list[str]:
        """The files that are neither a routine nor imported by one."""
        return [name for name in self.texts if "/" not in name and Path(name).stem not in self._modules]

    def needed_by(self, routine: str) -> dict[str, bytes]:
        """Returns the text of a routine's file, and of the others that it names, directly or not."""
        found, waiting = dict[str, bytes](), [routine]
        for module in waiting:
            texts = {file: text for file, text in self.texts.items() if Path(Path(file).parts[0]).stem == module}
            words = set(re.findall(r"\w+", b" ".join(texts.values()).decode(errors="replace")))
            found |= texts
            waiting += sorted(self._names & words - set(waiting))
        return found

    def function(self, routine: str) -> Callable[..., Any]:
        return self._functions[routine]

    def broken(self, routine: str, problem: str) -> ScriptError:
        return ScriptError(f"Python failed in the routine {routine} ({self.theirs[routine]}): {problem}")

    @contextmanager
    def running(self, routine: str) -> Iterator[None]:
        """Runs the user's code. Its warnings become notes, and a failure an error that names the line."""
        with self._importable(), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                yield
            except (Exception, SystemExit) as error:
                frames = traceback.extract_tb(error.__traceback__)
                own = [frame for frame in frames if Path(frame.filename).is_relative_to(self.folder)]
                place = f"line {own[-1].lineno} of {Path(own[-1].filename).name}: " if own else ""
                raise self.broken(routine, f"{place}{type(error).__name__}: {error}") from error
        for text in list(dict.fromkeys(str(warning.message) for warning in caught))[:20]:
            self._note_log.add("warning", Message("python-warning", routine=routine, warning=text))

    def _load(self, name: str) -> Callable[..., Any]:
        path = self.theirs[name]
        with self.running(name):
            # From the text that was hashed: cached byte code can miss an edit within the same second.
            module = sys.modules[name] = ModuleType(name)
            module.__file__ = str(path)
            exec(compile(self.texts[path.name], path, "exec"), vars(module))
        function: Callable[..., Any] | None = getattr(module, name, None)
        if not callable(function):
            raise self.broken(name, f"{path.name} must define the function {name}().")
        return function

    @contextmanager
    def _importable(self) -> Iterator[None]:
        """Lends the folder's modules their names, so that no run sees another folder's, or those of before an edit."""
        others = self._take_modules()
        sys.modules.update(self._modules)
        sys.path.insert(0, str(self.folder))
        importlib.invalidate_caches()
        try:
            yield
        finally:
            sys.path.remove(str(self.folder))
            self._modules = self._take_modules()
            sys.modules.update(others)

    def _take_modules(self) -> dict[str, ModuleType]:
        return {name: sys.modules.pop(name) for name in list(sys.modules) if name.partition(".")[0] in self._names}


def _is_a_test(path: Path) -> bool:
    return path.name.startswith("test_") or path.name == "conftest.py"
