"""What every command's run shares: its data, settings and notes, and the record that it leaves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pyrlt.data.dataset import Data, Dataset, check_read_with, data_folder, read_groups, refuse_missing, refuse_rates
from pyrlt.data.groups import Group
from pyrlt.engines.engine import Progress
from pyrlt.engines.parallel.options import Parallelism
from pyrlt.engines.session import Session
from pyrlt.engines.versions import python_versions
from pyrlt.errors import InputError, listed
from pyrlt.languages import Message
from pyrlt.methods.catalogue import GONE_ROUTINES, REPLACEABLE
from pyrlt.notes import NoteLog
from pyrlt.options import AS_SETTINGS, PathLike, script_folders
from pyrlt.output.folder import ResultsFolder
from pyrlt.settings import Resolved, Settings, resolve
from pyrlt.settings.model import Job
from pyrlt.settings.outputs import is_written
from pyrlt.settings.resolve import resolve_input
from pyrlt.settings.unread import Use, Uses, refuse_unread

PYTHON_PACKAGES = ("numpy", "scipy", "pandas", "xarray", "pyarrow", "pydantic")


@dataclass
class Run:
    command: str
    dataset: Dataset
    resolved: Resolved
    out: PathLike | None
    r_dir: Path | None
    py_dir: Path | None
    progress: Progress | None
    parallelism: Parallelism
    note_log: NoteLog = field(default_factory=NoteLog)
    groups: Mapping[Group, Dataset] = field(default_factory=dict)  # those of tables.by; `dataset` is the first
    other_inputs: dict[Path, str] = field(default_factory=dict)  # with their hashes
    other_frames: dict[str, str] = field(default_factory=dict)  # likewise, by name

    @classmethod
    def start(
        cls, command: str, data: Data, options: Mapping[str, Any], chosen: Mapping[str, Any], job: Job = "tables"
    ) -> "Run":
        """Reads the settings and the data.

        `options` are those of options.py, `chosen` the settings that the function's own arguments stand for, and
        `job` says what the run makes.
        """
        option = options.get
        parallelism = Parallelism(option("jobs"), option("executor"), option("scheduler"))
        config, settings = option("config"), option("settings")
        chosen = {**{key: option(name) for name, key in AS_SETTINGS.items()}, **chosen}
        resolved = resolve(data_folder(data), config, settings, chosen, job)
        by = resolved.settings.tables.by if command == "tables" else []
        if isinstance(data, Dataset):
            if by:
                raise InputError("A Dataset has no further columns. For --by, give the folder or the data frames.")
            # The record must say how the data were read, whatever the folder's file says now.
            check_read_with(data, resolve_input(None, config, settings, chosen))
            groups: dict[Group, Dataset] = {(): data}
            resolved = replace(resolved, settings=resolved.settings.model_copy(update={"input": data.settings}))
        else:
            groups = read_groups(data, {}, resolved.settings.input, by)
        dataset = next(iter(groups.values()))
        may_lack_deaths = job == "rates" or (job == "projection" and command != "backtest")
        if dataset.counts and "deaths" not in dataset.counts and not may_lack_deaths:
            if dataset.of_rates:
                refuse_rates()
            refuse_missing("deaths", dataset.path, dataset.notes)
        r_dir, py_dir = script_folders(options)
        run = cls(command, dataset, resolved, option("out"), r_dir, py_dir, option("progress"), parallelism)
        run.groups = groups
        run.note_log.add_reading(dataset.notes)
        if resolved.file:
            run.other_inputs[resolved.file.resolve()] = resolved.sha256
        run._check_repeat()
        return run

    @property
    def settings(self) -> Settings:
        return self.resolved.settings

    def writes(self, table: str) -> bool:
        """Tells whether a table is among the outputs that the run was asked for."""
        chosen = {"tables": self.settings.tables.outputs, "project": self.settings.projection.outputs}
        return is_written(table, chosen.get(self.command, []))

    def refuse_unread(self, uses: Uses, *places: str) -> None:
        """Refuses a setting that is read neither in these uses nor in the command's other `places`."""
        refuse_unread(self.resolved, lambda settings, whole: [*uses(settings, whole), *map(Use, places)])

    def take_input(self, source: Path | str, digest: str) -> None:
        """Records a further file, or a data frame by its name, and warns if the run that is repeated had another."""
        if isinstance(source, Path):
            self.other_inputs[source.resolve()] = digest
        else:
            self.other_frames[source] = digest
        if self.resolved.repeats and digest not in self.resolved.repeats["inputs"].values():
            self.note_log.add("warning", Message("inputs-changed", files=[Path(source).name]))

    def session(self) -> Session:
        session = Session(self.settings, self.r_dir, self.note_log, self.progress, self.parallelism, self.py_dir)
        now, earlier = users_scripts(_scripts(session)), users_scripts(self.resolved.repeats)
        if changed := [name for name in now if earlier.get(name, now[name]) != now[name]]:
            self.note_log.add("warning", Message("inputs-changed", files=changed))
        return session

    def check_out(self, tables: Sequence[str], documents: Sequence[str] = ()) -> None:
        """Refuses, before any work is done, a results folder that these files could not be written to."""
        if self.out is not None:
            files = (f"{name}.{self.settings.format}" for name in tables if self.writes(name))
            self.folder(self.out).check([*files, *documents])

    def folder(self, out: PathLike) -> ResultsFolder:
        data = [self.dataset.folder] if self.dataset.folder else []
        files = [folder / name for folder in data for name in self.dataset.hashes]
        return ResultsFolder(out, self.command, [*data, *files, *self.other_inputs])

    def record(self, session: Session, verdict: str) -> dict[str, Any]:
        """Returns the content of run.json, less the notes and what the folder adds."""
        packages = (*PYTHON_PACKAGES, *(["rpy2"] if session.r else []))
        versions = dict.fromkeys(("pyrlt", "python", "R")) | python_versions(packages)
        if session.r:
            versions |= sorted(session.r.versions.items())  # R lists its packages in no fixed order
        inputs = {**self.dataset.hashes, **self.other_frames}
        for path, digest in self.other_inputs.items():
            inputs[path.name if inputs.get(path.name, digest) == digest else str(path)] = digest
        return {
            "crosscheck": verdict,
            "engine": session.name,
            "versions": versions,
            "settings": self.settings.model_dump(mode="json"),
            "inputs": inputs,
            **_scripts(session),
            **({"unchecked": sorted(session.own.alone)} if verdict == "partial" else {}),
        }

    def _check_repeat(self) -> None:
        earlier = self.resolved.repeats
        if not earlier:
            return
        try:
            theirs = list(users_scripts(earlier))
            changed = [name for name, digest in self.dataset.hashes.items() if earlier["inputs"].get(name) != digest]
        except (AttributeError, KeyError, TypeError, ValueError):
            raise InputError(f"{self.resolved.file} is damaged. Give the run.json as pyrlt wrote it.") from None
        # A settings file never runs code, so the scripts must be named again.
        in_python = [name for name in theirs if name.endswith(".py") and Path(name).stem in REPLACEABLE]
        in_r = [name for name in theirs if Path(name).stem in REPLACEABLE and name not in in_python]
        if in_r and self.r_dir is None and self.settings.engine != "python":
            raise InputError(f"That run used your own R scripts ({listed(in_r)}). Give their folder with --r-dir.")
        if in_python and self.py_dir is None and self.settings.engine != "r":
            raise InputError(f"That run used your own Python ({listed(in_python)}). Give its folder with --py-dir.")
        if gone := [name for name in theirs if Path(name).stem in GONE_ROUTINES]:
            self.note_log.add("warning", Message("routine-gone.scripts", files=gone))
        if changed:
            self.note_log.add("warning", Message("inputs-changed", files=changed))


def _scripts(session: Session) -> dict[str, Any]:
    ported = {"python_scripts": session.ported.scripts.hashes} if session.ported else {}
    return {"r_scripts": session.r.scripts.hashes if session.r else {}, **ported}


def users_scripts(record: Mapping[str, Any]) -> dict[str, str]:
    """Returns the hashes of the user's scripts that a run's record names, in both languages."""
    in_r = {name: script["sha256"] for name, script in record.get("r_scripts", {}).items() if script["from"] == "user"}
    return in_r | dict(record.get("python_scripts", {}))
