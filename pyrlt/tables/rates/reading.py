"""Given q, m or survivors by age, as one schedule for each region, sex and period."""

from dataclasses import dataclass
from typing import NamedTuple, NoReturn

import numpy as np
import pandas as pd

from pyrlt.errors import InputError, Question
from pyrlt.languages import Message
from pyrlt.methods.arrays import Array
from pyrlt.notes import NoteLog
from pyrlt.reading import fields
from pyrlt.reading.fields import OPEN
from pyrlt.settings.given import KEYS
from pyrlt.tables.given.reader import GivenTables

RATES = ("qx", "mx", "ax")
_GROUP_YEARS = 5


class Key(NamedTuple):
    """What tells a file's tables apart. A part that the file lacks is empty."""

    region: str
    sex: str
    period: str

    def __str__(self) -> str:
        return " ".join(filter(None, self)) or "the table"


@dataclass(frozen=True)
class Schedule:
    """The rates of one table, with a cell for each interval of age. What the file lacks is missing."""

    key: Key
    ages: np.ndarray  # the first of each interval
    width: Array  # in years; 1 for an open group
    open_group: bool
    qx: Array
    mx: Array
    ax: Array
    lx: Array  # missing unless the file has neither q nor m
    ends_at_zero: bool  # the survivors of the next interval are given as 0
    tables: GivenTables
    rows: np.ndarray  # the position in `tables` of each q, or else of each m or l

    def refuse(self, interval: int, problem: str, of_age: bool = False) -> NoReturn:
        _refuse(self.tables, self.rows[interval], problem, of_age)


def quantities_used(rows: pd.DataFrame) -> tuple[str, ...]:
    """Returns the quantities that a file's tables are built from."""
    filled = set(rows["quantity"][rows["value"].notna()].unique())
    return RATES if filled & {"qx", "mx"} or not filled else ("lx", "ax")


def read_rates(tables: GivenTables, note_log: NoteLog) -> dict[Key, Schedule]:
    """Returns the schedules in the order of the file, and refuses one with a gap or an impossible figure."""
    rows = tables.rows
    for at in np.flatnonzero(rows["value"] < 0)[:1]:
        _refuse(
            tables, at, f"{rows['value'][at]:g} is negative. Correct it; if these are logarithms, give exp() of each."
        )
    for at in np.flatnonzero((rows["quantity"] == "qx") & (rows["value"] > 1))[:1]:
        remedy = "Give q per person, and not per thousand; or give its unit, as --scale 0.001 or --scale 0.00001."
        raise Question(f"{tables.place(int(at))}: q is {rows['value'][at]:g}, which is above 1. {remedy}", scale=0.001)
    by_age = rows.sort_values("first_age", kind="stable").groupby(list(KEYS), sort=False)
    keys = rows[list(KEYS)].drop_duplicates().itertuples(index=False, name=None)
    return {Key(*key): _schedule(Key(*key), tables, by_age.get_group(key), note_log) for key in keys}


def _refuse(tables: GivenTables, position: int, problem: str, of_age: bool = False) -> NoReturn:
    raise InputError(f"{tables.place(int(position), of_age)}: {problem}")


def _schedule(key: Key, tables: GivenTables, rows: pd.DataFrame, note_log: NoteLog) -> Schedule:
    parts = {name: rows[rows["quantity"] == name] for name in (*RATES, "lx")}
    for part in parts.values():
        for at in np.flatnonzero(part["first_age"].duplicated())[:1]:
            remedy = f"Tell tables apart by the columns {', '.join(KEYS)}, or take one with --select or --sheet."
            remedy += " If each sheet is a region, give --column region=sheet, or a pattern for its title in a recipe."
            one, other = tables.place(part.index[at], of_age=True), tables.place(part.index[at - 1])
            raise Question(f"{one}: {other} has this age too. {remedy}")
    filled = [name for name in ("qx", "mx", "lx") if parts[name]["value"].notna().any()]
    if not filled:
        remedy = "Give its qx, mx or lx, or name one with --column qx=NAME."
        _refuse(tables, rows.index[0], f"there is no figure to build this table from. {remedy}")
    main, end = parts[filled[0]], _end(filled[0], parts[filled[0]]["value"].to_numpy())
    values = {name: part.set_index("first_age")["value"].reindex(main["first_age"]) for name, part in parts.items()}
    if values["qx"].iloc[end - 1] != 1 and (values["mx"].iloc[end:] > 0).any():
        end = len(main)  # people are at risk where q is blank
    if filled[0] == "qx" and main["last_age"].iloc[-1] == OPEN and values["mx"].iloc[-1] > 0:
        values["qx"] = values["qx"].fillna({main["first_age"].iloc[-1]: 1.0})  # all die in an open group
    for position in main.index[:end][values[filled[0]].isna().to_numpy()[:end]][:1]:
        _refuse(tables, position, "there is no figure. Give the rate at every age of the table.")
    # A next row that says that all have died also says where the last group ends.
    has_next = filled[0] != "mx" and bool(main["value"].iloc[end : end + 1].notna().any())
    at_zero = has_next and filled[0] == "lx"
    if len(main) > end + at_zero:
        note_log.add("info", Message("end-of-table.rows", age=main["first_age"].iloc[end], table=str(key)), key.region)

    first, last = (main[name].to_numpy()[: end + has_next] for name in ("first_age", "last_age"))
    if fields.are_first_ages_of_groups(first, last):
        note_log.add("warning", Message("ages-as-groups", ages=first.tolist()))
        last = fields.last_ages_of_groups(first)
    _check_ages(tables, main.index, first[: end + at_zero], last[: end + at_zero])
    first, last, (qx, mx, ax, lx) = first[:end], last[:end], (each.to_numpy()[:end] for each in values.values())
    years = 1 / mx[-1] if np.isnan(ax[-1]) and qx[-1] == 1 and mx[-1] > 0 else ax[-1]
    if last[-1] != OPEN and years > last[-1] - first[-1] + 1 and not (qx[-1] < 1 or at_zero):
        note_log.add("info", Message("end-of-table.open", age=first[-1]), key.region)
        last = np.append(last[:-1], OPEN)
    width = np.where(last == OPEN, 1.0, last - first + 1.0)
    schedule = Schedule(key, first, width, last[-1] == OPEN, qx, mx, ax, lx, at_zero, tables, main.index.values[:end])
    _check_years_lived(schedule, parts["ax"], last)
    for at in np.flatnonzero((np.diff(lx, prepend=np.inf) > 0) | (lx == 0))[:1]:
        schedule.refuse(at, "survivors cannot rise with age, or be 0 before the end. Correct the figures.")
    return schedule


def _end(quantity: str, values: Array) -> int:
    """Returns how many rows come before the padding, which is blanks and zeros, and any q of 1 after the first."""
    is_last = (values == 1) & (quantity == "qx")
    end = max(np.flatnonzero((values > 0) & ~is_last) + 1, default=0)
    if is_last[end:].any():
        return int(end + is_last[end:].argmax() + 1)
    # One last rate of 0 is no padding: in a small population, nobody died at that age.
    is_lone_zero = quantity != "lx" and values[end:].tolist() == [0] and (values[:end][-1:] < 1).all()
    return len(values) if is_lone_zero or not end else int(end)


def _check_ages(tables: GivenTables, rows: pd.Index, first: np.ndarray, last: np.ndarray) -> None:
    if fields.share_their_ends(first, last):
        raise Question(f"{tables.place(rows[1], of_age=True)}: {fields.SHARED_ENDS}", labels=fields.SHARED_ENDS_ANSWER)
    for at in np.flatnonzero(last[:-1] == OPEN)[:1]:
        _refuse(tables, rows[at], "older ages follow this open group. Remove it, or them.", of_age=True)
    for at in np.flatnonzero(first[1:] != last[:-1] + 1)[:1]:
        if first[at + 1] > last[at]:
            _refuse(tables, rows[at + 1], f"age {last[at] + 1} has no row in this table. Give every age.", of_age=True)
        _refuse(tables, rows[at + 1], "the group before has this age too. Remove one of the two.", of_age=True)


def _check_years_lived(schedule: Schedule, cells: pd.DataFrame, last: np.ndarray) -> None:
    def refuse(interval: int, problem: str) -> NoReturn:
        _refuse(schedule.tables, cells.index[cells["first_age"] == schedule.ages[interval]][0], problem)

    for at in np.flatnonzero((schedule.ax > schedule.width) & (last != OPEN))[:1]:
        span = "a year" if schedule.width[at] == 1 else f"{schedule.width[at]:g} years"
        refuse(at, f"that is over {span}. Give the years lived within the interval by those who die in it.")
    in_groups = np.flatnonzero((schedule.width >= _GROUP_YEARS) & ~np.isnan(schedule.ax))
    if len(in_groups) and (schedule.ax[in_groups] <= 1).all():
        refuse(in_groups[0], "ax looks like a share of the group. Give it in years: 2.5 for half of five years.")
