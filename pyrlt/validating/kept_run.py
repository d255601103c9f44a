"""A script's run, kept under --out until a validation passes, so that the script need not run again."""

import contextlib
import hashlib
import os
import shutil
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from pyrlt.errors import InputError, listed
from pyrlt.output.folder import KEPT, LOCK, ResultsFolder, sha256
from pyrlt.output.writers import bytes_writer
from pyrlt.validating.scratch_copy import stamps

_LOG = "script.log"


class ScriptRun(NamedTuple):
    record: dict[str, Any]  # `legacy` in run.json
    facts: dict[str, Any]  # what else the verdict needs, and the places of its R
    root: Path  # of the files that it wrote
    log: bytes


@dataclass
class Keeper:
    """Keeps a script's run in a results folder, and gives it back while nothing that it rests on has changed."""

    folder: ResultsFolder
    inputs: Mapping[str, str]  # the hashes of the data
    assumptions: Mapping[str, str]  # and of a projection's own assumptions, by component
    settings: Collection[Path]  # pyrlt's settings and recipe, which a user may write in the script's folder
    rerun: bool
    changed: str = ""  # why an earlier run was not taken
    told: str = ""  # where this one is, once it is kept

    def earlier(self, script: Path, command: list[str], scratch: Path) -> ScriptRun | None:
        """Returns the kept run of this script, with its files in `scratch`. Refuses one that was edited."""
        kept, holder = self.folder.kept(), self.folder
        if kept is None:  # the command that --explain proposes may write to a folder within the first
            with contextlib.suppress(InputError):
                kept = (holder := ResultsFolder(self.folder.path.parent, "validate")).kept()
        if kept is None or self.rerun or kept["legacy"]["script"] != str(script):
            return None
        self.changed = self._changes(kept, script.parent, command, holder, scratch)
        if self.changed:
            return None
        root = scratch / "kept"
        for name in kept["files"]:
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(holder.path / KEPT / name, root / name)
        return ScriptRun(kept["legacy"] | {"reused": True}, kept["facts"], root / "output", (root / _LOG).read_bytes())

    def _changes(
        self, kept: Mapping[str, Any], folder: Path, command: list[str], holder: ResultsFolder, scratch: Path
    ) -> str:
        record, places = kept["legacy"], kept["facts"]["places_of_r"]
        if not places or record["command"] != command or kept["r_sha256"] != _hash_of_r(command[0], places):
            return "its R or that R's packages"
        ours = {path.resolve() for path in (*self.settings, *self.folder.written(), *holder.written())}
        names = {*record["folder"], *stamps(folder, scratch)}
        names = {name for name in names if folder / name not in ours and not name.endswith((".recipe.toml", LOCK))}
        sourced = {name: digest for name, digest in record["scripts_run"].items() if Path(name).is_absolute()}
        then = {name: record["folder"].get(name) for name in sorted(names)} | sourced
        changed = [name for name, digest in then.items() if _hash(folder / name) != digest]
        changed += [
            f"the assumptions of {name}"
            for name, digest in kept["assumptions"].items()
            if self.assumptions.get(name, digest) != digest
        ]
        return listed(changed, 3) or ("the data" if kept["inputs"] != self.inputs else "")

    def keep(self, run: ScriptRun, names: Collection[str]) -> None:
        """Keeps a run with these of its files. If that fails, the validation can still go on."""
        files = {f"output/{name}": partial(shutil.copyfile, run.root / name) for name in names}
        r = _hash_of_r(run.record["command"][0], run.facts["places_of_r"])
        hashes = {"inputs": dict(self.inputs), "assumptions": dict(self.assumptions), "r_sha256": r}
        record = {"legacy": run.record, "facts": run.facts, **hashes}
        with contextlib.suppress(InputError):
            self.folder.keep({**files, _LOG: bytes_writer(run.log)}, record)
            self.told = (
                f"The script's results are kept in {self.folder.path / KEPT}. The next validation into the same folder "
                "takes them if the script, its R and the data are unchanged; give --rerun to have it run afresh."
            )


@contextlib.contextmanager
def telling(kept: str) -> Iterator[None]:
    """Adds to a refusal the sentence on where the script's results are kept."""
    try:
        yield
    except InputError as error:
        error.args = (f"{error}\n\n{kept}",) if kept else error.args
        raise


def _hash(path: Path) -> str | None:
    try:
        return sha256(path) if path.is_file() else None
    except OSError:
        return None


def _hash_of_r(program: str, places: Collection[str]) -> str:
    """Returns one hash of the Rscript, of R's profiles and variables, and of what is installed in its libraries."""
    files = [Path(program), *(file for at in map(Path, places) for file in (at, *sorted(at.glob("*/DESCRIPTION"))))]
    variables = sorted(item for item in os.environ.items() if item[0].startswith(("R_LIBS", "R_PROFILE", "R_ENVIRON")))
    return hashlib.sha256(ascii([variables, [(str(file), _hash(file)) for file in files]]).encode()).hexdigest()
