"""Reads back the results folder of a projection, from this release or an earlier one."""

import json
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from pyrlt.errors import InputError
from pyrlt.output.folder import FORMAT, RECORD, sha256
from pyrlt.reading.formulas import unescaped

SIDES = ("first", "second")
LABELS = ["scenario", "hypothesis", "region", "origin", "destination", "sex"]


class Stored(NamedTuple):
    record: dict[str, Any]
    frames: dict[str, pd.DataFrame]
    edited: Collection[str] = ()  # the tables that were left unread, since they are no longer as the run wrote them


def read_projection(folder: Path, names: Collection[str], optional: Collection[str] = ()) -> Stored:
    """Returns a folder's record, and those of the named frames that its run made.

    An edited file is refused, unless it is `optional`: users edit a run's assumptions, to feed them back.
    """
    record = _record(folder)
    frames, edited = {}, []
    for name in (*names, *optional):
        path = folder / f"{name}.{format_of(record)}"
        if path.name not in record["files"]:
            continue
        if path.is_file() and sha256(path) == record["files"][path.name]:
            frames[name] = _read(path, compact=name in optional)
        elif name in optional:
            edited.append(name)
        else:
            raise InputError(
                f"{path} was edited or removed since pyrlt wrote it. Restore it, or repeat that run into a new "
                f"folder with --config {folder / RECORD}."
            )
    return Stored(record, frames, edited)


def format_of(record: Mapping[str, Any]) -> str:
    """Returns the format of a run's tables. Releases 1 and 2 had only CSV."""
    return str(record["settings"].get("format", "csv"))


def _read(path: Path, compact: bool) -> pd.DataFrame:
    """Reads a table. A compact one has its labels as categories, which saves gigabytes for many regions."""
    if path.suffix == ".parquet":
        return pd.read_parquet(path, read_dictionary=LABELS if compact else None)
    kinds = dict.fromkeys(LABELS, "category" if compact else str)  # a code may look like a number, or be "NA"
    frame = pd.read_csv(path, dtype=kinds, keep_default_na=False, na_values=[""]).rename(columns=unescaped)
    for label in frame.columns.intersection(LABELS):
        frame[label] = frame[label].map({text: unescaped(text) for text in frame[label].unique()})
    return frame


def _record(folder: Path) -> dict[str, Any]:
    path = folder / RECORD
    if not path.is_file():
        raise InputError(f"{folder} has no {RECORD}. Give the folder that `pyrlt project` wrote with --out.")
    try:
        record: dict[str, Any] = json.loads(path.read_bytes())
        command, later = record["command"], int(record["format"]) > FORMAT
        parts = ("files", "settings", "inputs", "versions")
        whole = later or command != "project" or all(isinstance(record[key], dict) for key in parts)
    except (OSError, ValueError, KeyError, TypeError):
        whole = False
    if not whole:
        raise InputError(f"{path} is damaged, or was not written by pyrlt. Give a folder of `pyrlt project`.")
    if later:
        raise InputError(f"{folder} holds results of a later pyrlt. Upgrade to read them.")
    if command != "project":
        raise InputError(f"{folder} holds the results of `pyrlt {command}`. Give a folder of `pyrlt project`.")
    return record
