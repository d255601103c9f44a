"""Finding the files to import, and giving each to the reader of its format."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from pyrlt.errors import InputError
from pyrlt.importing import hmd
from pyrlt.importing.cube import Cube
from pyrlt.importing.figures import Log
from pyrlt.importing.options import Options

PathLike = str | os.PathLike[str]


def cubes(files: Iterable[PathLike], options: Options, log: Log) -> Iterator[Cube]:
    from_hmd = []
    for path in _paths(files, log):
        if found := hmd.recognise(path.name, path.read_text(errors="replace")):
            from_hmd.append(found)
        else:
            log.left_out(f"{path.name}: it is not a table of counts.")
    for file in hmd.best(from_hmd, log):
        yield hmd.read(file, log)


def _paths(files: Iterable[PathLike], log: Log) -> list[Path]:
    paths = []
    for path in map(Path, files):
        if not path.exists():
            raise InputError(f"{path} does not exist. Check the path.")
        paths += sorted(inner for inner in path.iterdir() if inner.is_file()) if path.is_dir() else [path]
    return paths
