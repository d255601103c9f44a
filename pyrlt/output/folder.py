"""Publishing files into a results folder: all of them or none, and never over anything that is not ours."""

import contextlib
import hashlib
import json
import os
import shutil
import sys
from collections.abc import Callable, Collection, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path, PurePosixPath
from typing import Any

from filelock import FileLock, Timeout

from pyrlt.errors import InputError

RECORD = "run.json"
MISMATCH = "mismatch"
KEPT = "kept-script"  # the results of a user's script, until a validation passes
FORMAT = 1
LOCK, STAGE = ".pyrlt.lock", ".pyrlt-stage"
_SILENT_WAIT = 1.0  # seconds

Writer = Callable[[Path], object]


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Holds a folder against other runs, and says so on standard error if it has to wait for one."""
    lock = FileLock(folder / LOCK)
    try:
        lock.acquire(timeout=_SILENT_WAIT)
    except Timeout:
        print(f"Waiting for another run of pyrlt to finish writing to {folder}.", file=sys.stderr, flush=True)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


class ResultsFolder:
    """The folder of one command's results. `reads` are the files and folders that the run takes its input from."""

    def __init__(self, path: str | os.PathLike[str], command: str, reads: Collection[Path] = ()) -> None:
        self.path = Path(path)
        self._command = command
        self._reads = [read for read in reads if read.exists()]

    def check(self, names: Collection[str]) -> None:
        """Refuses now, before the work, what `publish` would refuse after it."""
        with self._reporting_failure():
            self._check_place()
            if self.path.is_dir():
                try:
                    self._check_files(names)
                except (InputError, FileNotFoundError):
                    self._check_files(names)  # another run may have taken the first lock meanwhile

    def _check_files(self, names: Collection[str]) -> None:
        """Refuses files that are not ours to replace. Leaves no lock file where pyrlt has never written."""
        used = (self.path / LOCK).exists() or (self.path / STAGE).exists()
        with self._locked() if used else contextlib.nullcontext():
            self._replaced(self.path, names)

    def publish(self, files: Mapping[str, Writer], record: Mapping[str, Any], mismatch: bool = False) -> Path:
        """Replaces the earlier results; or, with `mismatch`, leaves them and writes to a folder beside them."""
        return self._publish(self.path / MISMATCH if mismatch else self.path, files, record)

    def keep(self, files: Mapping[str, Writer], record: Mapping[str, Any]) -> None:
        """Writes to a folder beside the results, which the next good run removes."""
        self._publish(self.path / KEPT, {name: files[name] for name in filter(_stays_inside, files)}, record)

    def kept(self) -> dict[str, Any] | None:
        """Returns the record of what `keep` wrote, if all of it is there. Refuses what was edited since."""
        if not (self.path / KEPT / RECORD).exists():
            return None
        with self._reporting_failure(), self._locked():
            there = self._replaced(self.path / KEPT, ())
            record: dict[str, Any] = json.loads((self.path / KEPT / RECORD).read_bytes())
        return record if len(there) > len(record["files"]) else None

    def written(self) -> list[Path]:
        """Returns the files that this command wrote here, or beside its results."""
        paths = []
        for folder in (self.path, self.path / MISMATCH, self.path / KEPT):
            with contextlib.suppress(InputError):
                paths += [folder / name for name in self._manifest(folder)]
        return paths

    def _publish(self, target: Path, files: Mapping[str, Writer], record: Mapping[str, Any]) -> Path:
        with self._reporting_failure():
            self._check_place()
            self.path.mkdir(parents=True, exist_ok=True)
            with self._locked():
                self._manifest(self.path)
                stale = self._replaced(target, files)
                stale += [*self._settled(MISMATCH), *self._settled(KEPT)] if target == self.path else []
                try:
                    self._swap(self._stage(target, files, record), stale)
                finally:
                    self._recover()
        return target

    @contextlib.contextmanager
    def _reporting_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"Cannot write to {self.path}: {error.strerror or error}. Earlier results are as they were. "
                "Check the path, its permissions and the free space, or give another --out."
            ) from None

    @contextlib.contextmanager
    def _locked(self) -> Iterator[None]:
        with locked(self.path):
            self._recover()
            yield

    def _check_place(self) -> None:
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"--out {self.path} is a file. Give a folder.")
        if self._is_read(self.path):
            raise InputError(f"--out {self.path} is the data folder. Give results a folder of their own.")

    def _is_read(self, path: Path) -> bool:
        return path.exists() and any(path.samefile(read) for read in self._reads)

    def _manifest(self, folder: Path) -> dict[str, str]:
        """Returns the files of the run that the folder holds, with their hashes."""
        if not os.path.lexists(folder / RECORD):
            return {}
        try:
            record = json.loads((folder / RECORD).read_bytes())
            command, files, version = record["command"], dict(record["files"]), int(record["format"])
            ours = record["program"] == "pyrlt" and all(map(_stays_inside, files))
        except (ValueError, KeyError, TypeError):
            ours = False
        if not ours:
            raise InputError(f"{folder / RECORD} was not written by pyrlt, or is damaged. Move it, or change --out.")
        if version > FORMAT:
            raise InputError(f"{folder} holds results of a later pyrlt. Upgrade, or give another --out.")
        if command != self._command:
            raise InputError(
                f"{folder} holds the results of `pyrlt {command}`. Give `pyrlt {self._command}` another --out."
            )
        if record.get("seal") != _seal(record):
            raise InputError(f"{folder / RECORD} was edited since pyrlt wrote it. Move it away, or give another --out.")
        return files | {RECORD: sha256(folder / RECORD)}

    def _replaced(self, folder: Path, names: Collection[str]) -> list[Path]:
        """Returns the files that writing `names` would remove or replace, if all are ours to remove."""
        manifest = self._manifest(folder)
        paths = []
        for name in dict.fromkeys([*manifest, *names]):
            if not os.path.lexists(path := folder / name):
                continue
            if self._is_read(path):
                problem = "is read by this run"
            elif name not in manifest:
                problem = "was not written by pyrlt"
            elif path.is_symlink() or not path.is_file() or sha256(path) != manifest[name]:
                problem = "was edited since pyrlt wrote it"
            else:
                paths.append(path)
                continue
            raise InputError(f"{path} {problem}, so it will not be replaced. Move it away, or give another --out.")
        return paths

    def _settled(self, beside: str) -> list[Path]:
        """Returns the files of a folder beside the results, which a good run removes unless one was edited."""
        try:
            return self._replaced(self.path / beside, ())
        except InputError:
            return []

    def _stage(self, target: Path, files: Mapping[str, Writer], record: Mapping[str, Any]) -> dict[Path, str]:
        """Writes the files aside, and returns their hashes by where they belong, the record last."""
        staged = self.path / STAGE / "new" / target.relative_to(self.path)
        finishing = {}
        with ThreadPoolExecutor(2) as background:  # the disk takes one file while the next is made
            for name, write in files.items():
                (staged / name).parent.mkdir(parents=True, exist_ok=True)
                write(staged / name)
                finishing[name] = background.submit(_secured, staged / name)
        hashes = {name: hashed.result() for name, hashed in finishing.items()}
        whole = {"program": "pyrlt", "format": FORMAT, "command": self._command, **record}
        whole = json.loads(json.dumps(whole | {"files": hashes}))
        with (staged / RECORD).open("w", encoding="utf-8", errors="backslashreplace", newline="\n") as file:
            json.dump(whole | {"seal": _seal(whole)}, file, indent=2, ensure_ascii=False, allow_nan=False)
            file.write("\n")
        return {target / name: digest for name, digest in (hashes | {RECORD: _secured(staged / RECORD)}).items()}

    def _swap(self, new: Mapping[Path, str], stale: list[Path]) -> None:
        """Moves the stale files out and the new ones in. As long as the journal exists, `_recover` undoes this."""
        stage = self.path / STAGE
        journal = {path.relative_to(self.path).as_posix(): digest for path, digest in new.items()}
        (stage / "journal.tmp").write_text(json.dumps(journal))
        _flush(stage / "journal.tmp")
        (stage / "journal.tmp").replace(stage / "journal")
        for path in sorted(stale, key=lambda path: path.name != RECORD):
            _move(path, stage / "old" / path.relative_to(self.path))
        for path in new:
            _move(stage / "new" / path.relative_to(self.path), path)
        (stage / "journal").unlink()
        self._prune(stale)

    def _recover(self) -> None:
        stage = self.path / STAGE
        if (stage / "journal").exists():
            journal = json.loads((stage / "journal").read_text())
            for name, digest in journal.items():
                path = self.path / name
                moved_in = _stays_inside(name) and not (stage / "new" / name).exists()
                if moved_in and path.is_file() and sha256(path) == digest:
                    _move(path, stage / "new" / name)
            for path in [path for path in (stage / "old").rglob("*") if path.is_file()]:
                if not (home := self.path / path.relative_to(stage / "old")).exists():
                    _move(path, home)
            (stage / "journal").unlink()
        shutil.rmtree(stage, ignore_errors=True)

    def _prune(self, removed: list[Path]) -> None:
        folders = {folder for path in removed for folder in path.relative_to(self.path).parents[:-1]}
        for folder in sorted(folders, reverse=True):
            with contextlib.suppress(OSError):  # not empty
                (self.path / folder).rmdir()


def _flush(path: Path) -> None:
    """Forces a file to disk, since some file systems report a full disk only then."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def _secured(path: Path) -> str:
    """Returns the hash of a file, once it is on the disk."""
    _flush(path)
    return sha256(path)


def _move(source: Path, destination: Path) -> None:
    destination.parent.mkdir(parents=True, exist_ok=True)
    source.replace(destination)


def _stays_inside(name: str) -> bool:
    return (
        not PurePosixPath(name).is_absolute() and ".." not in PurePosixPath(name).parts and not set(name) & set("\\:")
    )


def _seal(record: Mapping[str, Any]) -> str:
    """Returns the hash of a record's content, which stands in for the hash of its own file."""
    content = {key: value for key, value in record.items() if key != "seal"}
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
