"""Runs a user's whole R script, unchanged, in a scratch copy of its folder."""

import contextlib
import hashlib
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pyrlt.engines.r.home import WITHOUT_R, r_home
from pyrlt.engines.r.process import kill_group, scratch_folder
from pyrlt.engines.r.scripts import code_of, our_folder
from pyrlt.errors import InputError, REngineError, listed
from pyrlt.output.folder import Writer, sha256
from pyrlt.output.writers import bytes_writer
from pyrlt.validating import put_back
from pyrlt.validating.kept_run import Keeper, ScriptRun, telling
from pyrlt.validating.provenance import now
from pyrlt.validating.scratch_copy import copy_folder, linked_from, stamp, stamps
from pyrlt.validating.wildcards import TABLE_FILES, files_of, is_several

WATCH = Path(__file__).with_name("watch.R")
LOG_LINES = 15  # in an error
LOG_BYTES = 1_000_000  # read at once, and kept from each end
# How R opens an error in the languages that it is most used in. Its text may be on the next line.
_ERROR = re.compile(r"(?im)^[^\w\n]*(?:Error|Erro|Erreur|Errore|Fehler)\b.*?(?::[ \t]*\n.*)?$")


class Legacy(NamedTuple):
    outputs: list[Path]  # in the copy, and so gone after the `with` block
    record: dict[str, Any]
    files: dict[str, Writer]  # for the evidence folder; these outlive the block
    findings: list[str]
    cautions: list[str]  # the errors in its log
    fault: str  # why its results are no proof, even if they agree
    kept: str  # where its results are kept for the next validation, if they are


class Report(NamedTuple):
    """What watch.R saw."""

    versions: dict[str, str]
    sourced: list[Path]
    redirected: list[str]  # the folders of setwd() that lay in the original
    has_renv: bool  # whether a project of renv was loaded
    places: list[Path]  # of its libraries and profiles


@contextlib.contextmanager
def run_legacy(
    script: Path,
    outputs: Sequence[Path],
    program: str | None,
    timeout: float,
    inputs: Sequence[Path] = (),
    keeper: Keeper | None = None,
) -> Iterator[Legacy]:
    """Runs the script with Rscript, and gives the `outputs` that it wrote, which are named from its folder.

    What it changes in that folder, or in the files `inputs`, is put back. It is not run if `keeper` has its results.
    """
    if not script.is_file():
        raise InputError(f"--r-script {script} is not a file. Name the script that you would give to Rscript.")
    folder = script.absolute().parent.resolve()
    names = [_within(folder, output) for output in outputs]
    command = [_rscript(program), f"./{script.name}" if script.name.startswith("-") else script.name]
    scratch = scratch_folder().resolve()
    try:
        run = keeper.earlier(folder / script.name, command, scratch) if keeper else None
        if run is None or any(name in run.facts["written"] and not (run.root / name).exists() for name in names):
            run = _run_in_copy(folder / script.name, names, command, timeout, scratch, inputs)
        if keeper and not run.facts["fault"]:
            keeper.keep(run, _worth_keeping(run, names))
        legacy = _results(run, names, keeper)
        with telling(legacy.kept):
            yield legacy
    finally:
        put_back.discard(scratch)


def _within(folder: Path, output: Path) -> str:
    path = output.parent.resolve() / output.name if output.is_absolute() else Path(os.path.normpath(folder / output))
    if not path.is_relative_to(folder):
        raise InputError(
            f"--against {output} is outside {folder}, and only that folder is copied for the script to run in. "
            "Put a script that sources yours in a folder that holds both, or run yours yourself and drop --r-script."
        )
    return path.relative_to(folder).as_posix()


def _rscript(program: str | None) -> str:
    if program is None:
        try:
            return str(r_home() / "bin" / "Rscript")
        except REngineError as error:
            raise REngineError(str(error).replace(WITHOUT_R, "Or name your Rscript with --rscript.")) from None
    if found := shutil.which(program):
        return os.path.abspath(found)
    raise REngineError(f"--rscript {program} is not a program. Give the path of your R's Rscript.")


def _run_in_copy(
    script: Path, asked: list[str], command: list[str], timeout: float, scratch: Path, inputs: Sequence[Path]
) -> ScriptRun:
    folder, log = script.parent, scratch / "script.log"
    copy = scratch / "copy" / folder.name
    try:
        copy_folder(folder, copy, scratch)
        before = _stamps(copy, asked, scratch)
        hashes = {name: sha256(copy / name) for name in before}
        store = _untouched_copy(folder, inputs, scratch)
    except OSError as error:
        raise InputError(
            f"Cannot copy {folder} for the script to run in: {error}. Check its permissions, and the free space in the "
            "temporary folder (TMPDIR), or give the script and its inputs a folder of their own."
        ) from None

    started = now()
    with _Guard(store, scratch) as guard:
        problem = _execute(command, copy, _environment(folder, copy, scratch, command[0]), log, timeout, guard)
    if guard.changes:
        problem = (
            f"{problem or 'ran in a copy of its folder.'} Meanwhile {guard.changes} If the script writes there by an "
            "absolute path, make the path relative."
        )
    if problem:
        raise REngineError(f"{script.name} {problem}{_end_of(_both_ends(log))}")

    report, after = _read_report(scratch / "report.tsv"), _stamps(copy, asked, scratch)
    ran = {script.name: hashes[script.name]} | _sourced(report, folder, copy, hashes)
    record = {
        "script": str(script),
        "command": command,
        "date": started,
        "reused": False,
        "versions": report.versions,
        "scripts_run": ran,
        "folder_sha256": hashlib.sha256("".join(f"{h}  {n}\n" for n, h in sorted(hashes.items())).encode()).hexdigest(),
        "folder": hashes,
    }
    written = sorted(name for name in after if before.get(name) != after[name])
    sizes = {name: before[name][0] for name in written if name in before and 0 < before[name][0] < after[name][0]}
    facts = {
        "written": written,
        "added_to": [name for name, size in sizes.items() if _hash_of_start(copy / name, size) == hashes[name]],
        "findings": _findings(report, [copy / name for name in ran]),
        "cautions": _errors_in(log),
        "fault": _without_renv(folder, report),
        "places_of_r": [str(place) for place in report.places if not place.is_relative_to(scratch)],
    }
    return ScriptRun(record, facts, copy, _both_ends(log))


def _stamps(copy: Path, asked: list[str], scratch: Path) -> dict[str, tuple[int, int]]:
    """Returns the stamps of all files, and also of those that are asked for by way of a link."""
    names = (name for each in asked for name in _files(each, copy) if (copy / name).is_file())
    return stamps(copy, scratch) | {name: stamp(copy / name) for name in names}


def _hash_of_start(path: Path, size: int) -> str:
    with path.open("rb") as file:
        return hashlib.sha256(file.read(size)).hexdigest()


def _files(asked: str, root: Path) -> list[str]:
    return [path.as_posix() for path in files_of(Path(asked), root)] if is_several(Path(asked), root) else [asked]


def _worth_keeping(run: ScriptRun, asked: list[str]) -> list[str]:
    """Returns every table that the script wrote, since the next validation may name another."""
    wanted = {name for each in asked for name in _files(each, run.root)}
    names = (name for name in run.facts["written"] if name in wanted or name.lower().endswith(TABLE_FILES))
    return [name for name in names if (run.root / name).exists()]


def _results(run: ScriptRun, asked: list[str], keeper: Keeper | None) -> Legacy:
    """Returns the files that were asked for. Of a folder or a pattern, only what the script wrote is a result."""
    script, written, kept = Path(run.record["script"]), set(run.facts["written"]), keeper.told if keeper else ""
    outputs = ([name for name in _files(each, run.root) if name in written] or [each] for each in asked)
    names = list(dict.fromkeys(name for each in outputs for name in each))
    for name in (name for name in names if name not in written):
        problem = f"did not write {name}"
        if name in run.record["folder"]:
            problem = f"did not rewrite {name}, which was there before the run and so is no result"
        remedy = (
            f"It wrote {listed(sorted(written)) or 'nothing'} in its folder, and --against names a file from there."
        )
        raise REngineError(f"{script.name} {problem}. {remedy} {kept}".strip() + _end_of(run.log))

    results = {name: (run.root / name).read_bytes() for name in names}
    record = run.record | {"outputs": {name: hashlib.sha256(data).hexdigest() for name, data in results.items()}}
    files = {"legacy/script.log": bytes_writer(run.log)}
    files |= {"legacy/output/" + re.sub(r"[:\\]", "_", name): bytes_writer(data) for name, data in results.items()}
    under = f" under R {record['versions']['R']}" if record["versions"] else ""
    findings = [f"Your script {script.name} ran unchanged{under} in a copy of its folder, and wrote {listed(names)}."]
    if record["reused"]:
        findings.append(
            f"That was at {record['date']}, and it was not run again: its folder, the files that it sourced, its R and "
            "the data are the same. What else it reads is not known; give --rerun to have it run afresh."
        )
    elif keeper and keeper.changed:
        findings.append(f"Its kept results were not taken, because of a change in {keeper.changed}.")
    findings += run.facts["findings"]
    if added := [name for name in run.facts["added_to"] if name in results]:
        findings.append(f"The script only added to {listed(added)}, so the first rows are from an earlier run.")
    cautions = list(run.facts["cautions"])
    if stale := [
        name for each in asked for name in _files(each, script.parent) if name not in written and name != each
    ]:
        cautions.append(f"Not compared, since the script did not rewrite them: {listed(stale)}.")
    return Legacy([run.root / name for name in names], record, files, findings, cautions, run.facts["fault"], kept)


def _untouched_copy(folder: Path, inputs: Sequence[Path], scratch: Path) -> Path:
    """Returns the folder of the copy. It is not in `scratch`, which is the script's own temporary folder."""
    others = dict.fromkeys([*linked_from(folder, scratch), *(path.resolve() for path in inputs)])
    store = Path(tempfile.mkdtemp(prefix="pyrlt-kept-")).resolve()
    try:
        put_back.keep([folder, *(path for path in others if not path.is_relative_to(folder))], store, scratch)
    except BaseException:
        put_back.discard(store)
        raise
    return store


class _Guard:
    """The process that puts the user's files back at the end of a `with` block, or when this process dies in it."""

    def __init__(self, store: Path, scratch: Path) -> None:
        self.changes, self._store = "", store
        command = [sys.executable, "-I", put_back.__file__, str(store), str(scratch)]
        self._process = subprocess.Popen(command, 0, None, subprocess.PIPE, subprocess.PIPE, start_new_session=True)

    def __enter__(self) -> "_Guard":
        return self

    def watch(self, group: int) -> None:
        """Has this process group killed first, if this process dies."""
        assert self._process.stdin is not None
        self._process.stdin.write(f"{group}\n".encode())

    def __exit__(self, kind: type | None, *_: object) -> None:
        told, _errors = self._process.communicate(b"\n\n")
        # A script can also end the guard.
        self.changes = json.loads(told) if told else put_back.put_back(self._store)
        if kind is not None and self.changes:
            print(f"While the script ran, {self.changes}", file=sys.stderr)


def _environment(folder: Path, copy: Path, scratch: Path, program: str) -> dict[str, str]:
    # An Rscript knows its own home, and renv must take the copy for the project.
    inherited = {name: value for name, value in os.environ.items() if name not in ("R_HOME", "RENV_PROJECT")}
    if _starts_renv(folder) and not (folder / "renv/library").is_dir():
        inherited["RENV_PROJECT"] = str(folder)  # a library elsewhere is found by the project's path
    return inherited | {
        "PATH": os.pathsep.join([os.path.dirname(program), *os.get_exec_path()]),
        "PWD": str(copy),
        "TMPDIR": str(scratch),  # R cannot tidy up after being killed
        "R_TESTS": str(WATCH),
        "PYRLT_ORIGINAL": folder.as_posix(),
        "PYRLT_COPY": copy.as_posix(),
        "PYRLT_REPORT": (scratch / "report.tsv").as_posix(),
    }


def _execute(
    command: list[str], copy: Path, environment: dict[str, str], log: Path, timeout: float, guard: _Guard
) -> str:
    """Runs the command, ends whatever it started, and returns what went wrong, if anything."""
    try:
        with log.open("wb") as file:
            process = subprocess.Popen(
                command,
                cwd=copy,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
    except OSError as error:
        return f"could not be run with {command[0]}: {error.strerror or error}. Name your Rscript with --rscript."
    try:
        guard.watch(process.pid)
        code = process.wait(timeout)
    except subprocess.TimeoutExpired:
        return (
            f"did not finish within the time limit of {timeout:g} seconds, and was stopped. "
            "If it only needs longer, raise the setting r.timeout."
        )
    finally:
        kill_group(process)
    if code < 0:
        return f"was ended by signal {-code} ({signal.strsignal(-code)})."
    return f"failed with status {code}. It ran in a copy of its own folder, without the folders above." if code else ""


def _end_of(log: bytes) -> str:
    lines = [line.rstrip() for line in log[-4000:].decode(errors="replace").splitlines() if line.strip()]
    return "\n  ".join(["\nThe end of its log:", *lines[-LOG_LINES:]]) if lines else ""


def _both_ends(log: Path) -> bytes:
    with log.open("rb") as file:
        start = file.read(LOG_BYTES)
        left_out = max(log.stat().st_size - 2 * LOG_BYTES, 0)
        file.seek(left_out, os.SEEK_CUR)
        gap = f"\n[pyrlt has left out {left_out:,} bytes here.]\n" if left_out else ""
        return start + gap.encode() + file.read(LOG_BYTES)


def _errors_in(log: Path) -> list[str]:
    """Tells the errors that did not end the script, such as those within try(), from the whole of its log."""
    errors: dict[str, None] = {}
    more = 0
    with log.open(encoding="utf-8", errors="replace") as file:
        while part := file.read(LOG_BYTES) + file.readline(LOG_BYTES):
            for error in (" ".join(text.split())[:300] for text in _ERROR.findall(part)):
                if error in errors or len(errors) < LOG_LINES:
                    errors[error] = None
                else:
                    more += 1
    told = [f"The script went on after an error, in legacy/script.log: {text}" for text in errors]
    return told + [f"legacy/script.log has {more:,} more errors."] * (more > 0)


def _starts_renv(folder: Path) -> bool:
    profile = folder / ".Rprofile"
    return profile.is_file() and any(b"renv/activate.R" in line for line in code_of(profile.read_bytes()))


def _without_renv(folder: Path, report: Report) -> str:
    if report.has_renv or not (_starts_renv(folder) or any(path.match("renv/activate.R") for path in report.sourced)):
        return ""
    return (
        "The script's project uses renv, which did not load, so it ran on other packages than its own. That fails "
        f"the validation. legacy/script.log may say why. Run renv::restore() in {folder}, with the R of --rscript."
    )


def _read_report(path: Path) -> Report:
    rows = [line.split("\t") for line in os.fsdecode(path.read_bytes()).splitlines()] if path.exists() else []
    versions = {row[1]: row[2] for row in rows if row[0] == "version"}
    return Report(
        dict(sorted(versions.items(), key=lambda item: (item[0] != "R", item[0]))),
        [Path(row[1]) for row in rows if row[0] == "sourced"],
        list(dict.fromkeys(row[1] for row in rows if row[0] == "setwd")),
        any(row[0] == "renv" for row in rows),
        [Path(row[1]) for row in rows if row[0] == "place"],
    )


def _sourced(report: Report, folder: Path, copy: Path, hashes: dict[str, str]) -> dict[str, str]:
    """Returns the hashes of the files that the script sourced. Those outside its folder keep their whole path."""
    found = {}
    for path in filter(os.path.isfile, report.sourced):
        root = next((root for root in (copy, folder) if path.is_relative_to(root)), None)
        name = path.relative_to(root).as_posix() if root else str(path)
        found[name] = hashes.get(name) or sha256(path)
    return found


def _findings(report: Report, ran: list[Path]) -> list[str]:
    findings = []
    if not report.versions:
        findings.append("The versions of its R and packages are not known, because that R did not report them.")
    findings += [f"Its setwd() to {place} was led to the same place in the copy." for place in report.redirected]
    ours = {code_of(path.read_bytes()) for path in our_folder().glob("*/*.R")}
    if same := [path.name for path in ran if path.is_file() and code_of(path.read_bytes()) in ours]:
        findings.append(
            f"Identical to pyrlt's own scripts apart from comments, and so not your code: {', '.join(same)}."
        )
    return findings
