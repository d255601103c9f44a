"""What an import changes in a table. The unit is a series: the ages of one region, sex and year."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pyrlt.data.counts import Counts, Rows
from pyrlt.data.layouts import UNCOUNTED
from pyrlt.errors import InputError
from pyrlt.importing.figures import KEY, Key, Log, describe, rounding, series, with_both_sexes
from pyrlt.languages import Message
from pyrlt.reading.fields import OPEN, UNKNOWN, age_label


@dataclass
class Change:
    added: list[Key] = field(default_factory=list)
    replaced: list[Key] = field(default_factory=list)
    unchanged: list[Key] = field(default_factory=list)
    kept: list[Key] = field(default_factory=list)  # they differ, and the folder's figures stay


def compare(table: str, rows: pd.DataFrame, stored: Counts | None, on_conflict: str, log: Log) -> Change:
    change = Change()
    conflicts: dict[Key, str] = {}
    columns = [rows[column].to_numpy() for column in Rows._fields]
    for key, at in series(rows):
        new = Rows(*(column[at] for column in columns))
        old = stored.rows(*key) if stored else None
        if old is None:
            change.added.append(key)
        elif difference := _difference(old, new):
            conflicts[key] = difference
        else:
            change.unchanged.append(key)
    if stored and table not in UNCOUNTED:
        _compare_sexes(rows, stored, set(change.added), log)
    if not conflicts or not stored:
        return change
    first, difference = next(iter(conflicts.items()))
    if on_conflict == "refuse":
        raise InputError(
            f"{stored.file} has other {table} for {describe([*conflicts])}. In {describe([first])}, {difference}. "
            "Nothing was written. Give --on-conflict keep to add only what is new, or "
            "--on-conflict replace to take the imported figures."
        )
    change.kept, change.replaced = (list(conflicts), []) if on_conflict == "keep" else ([], list(conflicts))
    example = {"first": describe([first]), "difference": difference}
    log.warn(f"conflict.{on_conflict}", file=stored.file, series=describe([*conflicts]), **example)
    return change


def _compare_sexes(rows: pd.DataFrame, stored: Counts, added: set[Key], log: Log) -> None:
    """Warns where the import leaves a total that is not the sum of the sexes.

    A run takes both sexes as the sum of men and women, so a differing total of the other side is overruled.
    """
    totals = rows.groupby(KEY)["value"].sum().to_dict() | stored.totals
    touched = ((key, parts) for key, parts in with_both_sexes(totals) if added & {key, *parts})
    if overruled := [key for key, parts in touched if abs(sum(totals[part] for part in parts) - totals[key]) >= 1]:
        log.warn("sexes.overruled", file=stored.file, series=describe(overruled))


def _difference(old: Rows, new: Rows) -> str:
    """Describes how two series differ. It is empty if the folder has the same figures, in as much detail or more."""
    if all(np.array_equal(*pair) for pair in zip(old, new, strict=True)):
        return ""
    seen = np.zeros(len(old.value), dtype=bool)
    coarser = ""
    for first, last, cohort, value in zip(*(column.tolist() for column in new), strict=True):
        ages = (old.first >= first) & (old.last <= last)
        inside = ages & (old.cohort == cohort) if cohort != UNKNOWN else ages
        straddles = ((old.first <= last) & (old.last >= first) & ~ages).any()
        by_age = len(new.value) > 1 or last == OPEN
        where = Message("import.at-age" if by_age else "import.in-all", age=age_label(first, last))
        if straddles or (cohort != UNKNOWN and (ages & (old.cohort == UNKNOWN)).any()):
            coarser = coarser or Message("import.more-detail", where=where)
            seen |= (old.first <= last) & (old.last >= first)
            continue
        seen |= inside
        there = old.value[inside]
        if abs(there.sum() - value) > (rounding(there) if len(there) > 1 else 1e-9):
            return Message("import.other-count", old=float(there.sum()), where=where, new=value)
    if (old.value[~seen] > 0).any():
        at = int(np.flatnonzero(~seen & (old.value > 0))[0])
        return Message("import.no-count", old=float(old.value[at]), age=age_label(old.first[at], old.last[at]))
    return coarser
