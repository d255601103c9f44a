"""A copy of a folder through which nothing can write to the original."""

import os
import shutil
import stat
from collections.abc import Iterator
from pathlib import Path

from pyrlt.validating.put_back import LEFT_OUT


def copy_folder(folder: Path, copy: Path, scratch: Path) -> None:
    """Copies a folder. A link within it leads into the copy, and any other link is replaced by what it leads to."""
    copy.mkdir(parents=True)
    for path in _walk(folder, folder, scratch, (folder,)):
        target = copy / path.relative_to(folder)
        if _leads_inside(path, folder):
            target.symlink_to(copy / path.resolve().relative_to(folder), path.is_dir())
        elif path.is_dir():
            target.mkdir()
        else:
            shutil.copy2(path, target)
            target.chmod(target.stat().st_mode | stat.S_IWUSR)


def linked_from(folder: Path, scratch: Path) -> list[Path]:
    """Returns the files and folders elsewhere that a link within the folder leads to."""
    links = (path for path in _walk(folder, folder, scratch, (folder,)) if path.is_symlink())
    return [path.resolve() for path in links if not _leads_inside(path, folder)]


def stamps(folder: Path, scratch: Path) -> dict[str, tuple[int, int]]:
    """Returns the size and the time of the last write of each file, by its path within the folder."""
    paths = (path for path in _walk(folder, folder, scratch, (folder,)) if path.is_file())
    return {path.relative_to(folder).as_posix(): stamp(path) for path in paths}


def stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def _leads_inside(path: Path, folder: Path) -> bool:
    return path.is_symlink() and path.resolve().is_relative_to(folder)


def _walk(here: Path, folder: Path, scratch: Path, above: tuple[Path, ...]) -> Iterator[Path]:
    """Yields the files and folders, less broken links and those that would lead round in a circle."""
    for path in sorted(here.iterdir()):
        if path.name in LEFT_OUT or path == scratch:
            continue
        if os.path.isfile(path) or (os.path.isdir(path) and _leads_inside(path, folder)):
            yield path
        elif os.path.isdir(path) and not any(parent.is_relative_to(path.resolve()) for parent in above):
            yield path
            yield from _walk(path, folder, scratch, (*above, path.resolve()))
