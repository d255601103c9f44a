"""Where the R scripts are: ours, and those of a user that replace them."""

import hashlib
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from pyrlt.errors import InputError, listed, suggest
from pyrlt.methods.catalogue import GONE_ROUTINES, REPLACEABLE, ROUTINES

LOADER = Path(__file__).with_name("loader.R")


def our_folder() -> Path:
    """Finds our scripts: r/ is inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).parents[2]
    return package / "r" if (package / "r").is_dir() else package.parent / "r"


def our_script(routine: str) -> Path:
    return our_folder() / ROUTINES[routine].family / f"{routine}.R"


def _read_theirs(path: Path) -> bytes:
    from pyrlt.reading.files.content import read_bytes

    return read_bytes(path)


class Sourced(NamedTuple):
    named: str  # as the script gave it to source()
    text: bytes


@dataclass(frozen=True)
class Scripts:
    ours: dict[str, Path]
    theirs: dict[str, Path]
    # By file name, as they were when the run began. Theirs include the other R files that their routines may source.
    our_texts: dict[str, bytes]
    their_texts: dict[str, bytes]
    folder: Path | None = None
    sourced: dict[Path, Sourced] = field(default_factory=dict)  # filled as R runs

    def add_sourced(self, path: Path, named: str) -> None:
        if path not in self.sourced:
            self.sourced[path] = Sourced(named, _read_theirs(path))

    @property
    def elsewhere(self) -> dict[Path, Sourced]:
        """The files that their scripts sourced, beyond those of `their_texts`."""
        known = set(self._their_files.values())
        return {path: sourced for path, sourced in sorted(self.sourced.items()) if path not in known}

    @property
    def idle(self) -> list[str]:
        """Their files that are neither a routine nor sourced by one."""
        run = {*self.sourced, *(path.resolve() for path in self.theirs.values())}
        return [name for name, path in self._their_files.items() if path not in run]

    @property
    def identical(self) -> list[str]:
        """The routines for which their script is ours, apart from comments."""
        texts = {name: self.their_texts[path.name] for name, path in self.theirs.items() if name in self.ours}
        return [name for name, text in texts.items() if code_of(text) == code_of(self.our_texts[f"{name}.R"])]

    @property
    def _their_files(self) -> dict[str, Path]:
        return {name: (self.folder / name).resolve() for name in self.their_texts} if self.folder else {}

    @property
    def hashes(self) -> dict[str, dict[str, str]]:
        used = {name: ("pyrlt", text) for name, text in self.our_texts.items() if Path(name).stem not in self.theirs}
        used |= {name: ("user", text) for name, text in self.their_texts.items()}
        used |= {str(path): ("user", sourced.text) for path, sourced in self.elsewhere.items()}
        return {
            name: {"from": origin, "sha256": hashlib.sha256(text).hexdigest()} for name, (origin, text) in used.items()
        }


def find_scripts(r_dir: Path | None) -> Scripts:
    """Lists our scripts, and those in a user's folder that replace them, with their texts."""
    ours = {name: our_script(name) for name in ROUTINES}
    our_texts = {path.name: path.read_bytes() for path in ours.values()}
    if r_dir is None:
        return Scripts(ours, {}, our_texts, {})
    if not r_dir.is_dir():
        raise InputError(f"--r-dir {r_dir} is not a folder. `pyrlt r-routines {r_dir}` writes one to start from.")
    root = r_dir.resolve()
    files = sorted(path for path in root.glob("*.[Rr]") if path.is_file())
    if gone := [path.name for path in files if path.stem in GONE_ROUTINES]:
        raise InputError(
            f"{r_dir} has scripts for routines that pyrlt no longer has, which would never run: {listed(gone)}. "
            "CHANGELOG.md says which routine took the place of each. Wrap that one, or remove the script."
        )
    theirs: dict[str, Path] = {}
    for path in files:
        if path.stem in REPLACEABLE and theirs.setdefault(path.stem, path) != path:
            raise InputError(f"{r_dir} has both {path.stem}.R and {path.stem}.r. Remove one.")
    if not theirs:
        hint = "".join(suggest(path.name, [f"{name}.R" for name in REPLACEABLE]) for path in files[:1])
        raise InputError(
            f"{r_dir} holds no routine of pyrlt.{hint} A file replaces the routine of its name: "
            f"{', '.join(f'{name}.R' for name in REPLACEABLE)}. `pyrlt r-routines DIR` and `pyrlt skeleton` "
            "write them out."
        )
    nested = sorted(path for path in root.glob("*/*.[Rr]") if path.is_file())
    their_texts = {path.relative_to(root).as_posix(): _read_theirs(path) for path in files + nested}
    return Scripts(ours, theirs, our_texts, their_texts, root)


def code_of(script: bytes) -> tuple[bytes, ...]:
    """Returns a script's lines without comments and indentation, since an export adds a heading."""
    string_or_comment = rb"""("(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|`[^`]*`)|#[^\r\n]*"""
    code = re.sub(string_or_comment, rb"\1", script.removeprefix(b"\xef\xbb\xbf"))
    return tuple(filter(None, (line.strip() for line in code.splitlines())))
