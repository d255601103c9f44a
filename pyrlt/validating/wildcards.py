"""The files that a folder or a pattern stands for in --against."""

import glob
from pathlib import Path

from pyrlt.reading.files.opening import FRAME_READERS
from pyrlt.reading.files.workbook import WORKBOOKS

TABLE_FILES = (".csv", ".tsv", ".txt", ".gz", *WORKBOOKS, *FRAME_READERS)


def is_several(path: Path, root: Path = Path()) -> bool:
    """Says whether a path is a folder or a pattern. A file may have [ or ? in its name."""
    return (root / path).is_dir() or (not (root / path).exists() and any(sign in str(path) for sign in "*?["))


def files_of(path: Path, root: Path = Path()) -> list[Path]:
    """Returns the tables in a folder, or the files that fit a pattern, less hidden ones and a spreadsheet's locks."""
    if (root / path).is_dir():
        found = [path / file.name for file in (root / path).iterdir() if file.suffix.lower() in TABLE_FILES]
    else:
        found = [Path(name) for name in glob.glob(str(path), root_dir=root, recursive=True)]
    return sorted(file for file in found if (root / file).is_file() and not file.name.startswith((".", "~$")))
