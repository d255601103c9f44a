"""Keeps an untouched copy of a user's files, and puts back what a script changed in them.

The putting back runs as a program of its own, so that neither Ctrl-C nor the death of pyrlt can stop it. So this file
imports only the standard library.
"""

import contextlib
import filecmp
import json
import os
import shutil
import signal
import stat
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

LEFT_OUT = (".git", ".Rproj.user")  # large, or changed by an open editor, and no input of a script
KEPT, CHANGED, INDEX = "untouched", "changed", "index.json"
_MOST_NAMED = 10


def keep(paths: Sequence[Path], store: Path, scratch: Path) -> None:
    """Copies these files and folders to `store`, with their links as links. `scratch` may lie within one."""
    (store / KEPT).mkdir()
    for number, path in enumerate(paths):
        _copy(path, store / KEPT / str(number), (store, scratch))
    (store / INDEX).write_text(json.dumps([str(scratch), *map(str, paths)]))


def discard(folder: Path) -> None:
    """Removes a folder of copies, of which some may be read-only."""
    for parent, folders, _ in os.walk(folder):
        for path in (Path(parent, name) for name in folders if not Path(parent, name).is_symlink()):
            with contextlib.suppress(OSError):
                path.chmod(stat.S_IRWXU)
    shutil.rmtree(folder, ignore_errors=True)


def _kind(path: Path) -> int:
    return stat.S_IFMT(path.lstat().st_mode) if os.path.lexists(path) else 0


def _copy(path: Path, copy: Path, skipped: tuple[Path, ...] = ()) -> None:
    if _kind(path) == stat.S_IFDIR:
        copy.mkdir()
        for each in (each for each in path.iterdir() if each not in skipped):
            _copy(each, copy / each.name, skipped)
        shutil.copystat(path, copy)
    elif _kind(path) in (stat.S_IFREG, stat.S_IFLNK):
        shutil.copy2(path, copy, follow_symlinks=False)


def _restored(path: Path, kept: Path, aside: Path, skipped: tuple[Path, ...]) -> Iterator[tuple[Path, str]]:
    """Makes `path` what `kept` is, and yields each path that differed, with the error if it could not be mended."""
    try:
        now, before = _kind(path), _kind(kept)
        if path in skipped or (not before and now not in (stat.S_IFDIR, stat.S_IFREG, stat.S_IFLNK)):
            return
        if now == before != stat.S_IFLNK and path.stat().st_mode != kept.stat().st_mode:
            shutil.copymode(kept, path)
        if now == before == stat.S_IFDIR:
            names = {each.name for folder in (path, kept) for each in folder.iterdir()}
            # Git and editors write in their own folders at any time, so those are put back only if they are gone.
            for name in sorted(name for name in names if name not in LEFT_OUT or not _kind(path / name)):
                yield from _restored(path / name, kept / name, aside / name, skipped)
        elif now != before or not _same(path, kept):
            _replace(path, kept, aside)
            yield path, ""
        elif now == stat.S_IFREG and path.stat().st_mtime_ns != kept.stat().st_mtime_ns:
            with contextlib.suppress(OSError):  # only its owner may set the time
                shutil.copystat(kept, path)
    except OSError as error:
        yield path, error.strerror or str(error)


def _same(path: Path, kept: Path) -> bool:
    return path.readlink() == kept.readlink() if path.is_symlink() else filecmp.cmp(path, kept, shallow=False)


def _replace(path: Path, kept: Path, aside: Path) -> None:
    # The change may be the user's own, saved while the script ran, so it is never thrown away.
    if _kind(path):
        aside.parent.mkdir(parents=True, exist_ok=True)
        _copy(path, aside)
    if _kind(path) == _kind(kept) == stat.S_IFREG and os.access(path, os.W_OK):
        shutil.copyfile(kept, path)  # in place, which keeps its owner and its hard links
        with contextlib.suppress(OSError):
            shutil.copystat(kept, path)
        return
    if _kind(path) == stat.S_IFDIR:
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
    path.parent.mkdir(parents=True, exist_ok=True)
    _copy(kept, path)


def put_back(store: Path) -> str:
    """Puts back what changed since `keep`, and says what that was. The copy goes only once all is as it was."""
    scratch, *paths = map(Path, json.loads((store / INDEX).read_text()))
    changes: dict[Path, str] = {}
    for number, path in enumerate(paths):
        aside = store / CHANGED / (f"{number}-{path.name}" if number else path.name)
        changes |= dict(_restored(path, store / KEPT / str(number), aside, (store, scratch)))
    names = [str(path.relative_to(paths[0]) if paths[0] in path.parents else path) for path in changes]
    told = f"your own files changed: {', '.join(names[:_MOST_NAMED])}{' and more' * (len(names) > _MOST_NAMED)}."
    if failed := [f"{path} ({error})" for path, error in changes.items() if error]:
        return (
            f"{told} pyrlt could not put back {', '.join(failed)}. The untouched copy of {paths[0]} is "
            f"{store / KEPT / '0'}, and those of files elsewhere are beside it."
        )
    (store / INDEX).unlink()
    displaced = (store / CHANGED).exists()
    discard(store / KEPT if displaced else store)
    kept = f", and the changed versions are in {store / CHANGED}" * displaced
    return f"{told} pyrlt has put back what was there before{kept}." if changes else ""


def _guard(store: Path, scratch: Path) -> None:
    """Reads the script's process group, and then waits for a second line. With none, pyrlt has died."""
    group, is_orphan = sys.stdin.readline().strip(), not sys.stdin.readline()
    if is_orphan and group and hasattr(os, "killpg"):
        with contextlib.suppress(OSError):
            os.killpg(int(group), signal.SIGKILL)
            time.sleep(0.2)  # for a write that is under way
    told = put_back(store)
    if not is_orphan:
        print(json.dumps(told))
        return
    discard(scratch)
    if told:
        print(f"While the script ran, {told}", file=sys.stderr)


if __name__ == "__main__":
    _guard(Path(sys.argv[1]), Path(sys.argv[2]))
