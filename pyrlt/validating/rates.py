"""The building of tables from given q, m or survivors, as a subject of validation."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pyrlt.data.dataset import Dataset
from pyrlt.engines.engine import Engine
from pyrlt.errors import InputError, listed
from pyrlt.exports.counterparts import intervals
from pyrlt.exports.views import Frames
from pyrlt.notes import NoteLog
from pyrlt.settings import Settings
from pyrlt.settings.given import KEYS, QUANTITIES
from pyrlt.tables.given.reader import GivenTables
from pyrlt.tables.rates.reading import Key, Schedule, quantities_used, read_rates
from pyrlt.tables.rates.tabulating import tabulate_rates
from pyrlt.tables.views import TABLES
from pyrlt.validating.old_tables import with_rounding
from pyrlt.validating.placing import Selection
from pyrlt.validating.radix import COUNTS
from pyrlt.validating.subject import HEADLINE, Built, Subject, expectancies

Schedules = dict[Key, Schedule]
LIMITS = frozenset(name for name in QUANTITIES if name.endswith(("_lower", "_upper")))
_MOST_YEARS = 0.5


def rates_subject(tables: GivenTables, selection: Selection, note_log: NoteLog) -> tuple[Subject, GivenTables]:
    """Describes the tables of a file's rates, for the series asked for. Also returns the file less its padding."""
    name, rows, used = tables.name, with_rounding(tables), quantities_used(tables.rows)
    if not rows["quantity"].isin(used).any():
        raise InputError(f"--rates: {name} has no qx or mx, nor lx. Name one with --column qx=NAME.")
    rows = rows.assign(region=rows["region"].map({text: selection.code_of(text) for text in rows["region"].unique()}))
    for key, labels in selection.asked.items():
        stated = [label for label in rows.loc[rows["quantity"].isin(used), key].unique() if label]
        if len(labels) == 1 and not stated:
            rows = rows.assign(**{key: next(iter(labels))})
        elif absent := [label for label in labels if label not in stated]:
            raise InputError(f"{name} has no {key} {listed(absent)}: it has {listed(stated) or 'none'}. Ask for those.")
        elif labels:
            rows = rows[rows[key].isin(labels)]
    figures, rows = rows, rows[rows["quantity"].isin(used)].reset_index(drop=True)
    schedules = read_rates(replace(tables, rows=rows), note_log)
    # People who are counted after the end are a fault of the old table, and stay to be reported.
    last: dict[tuple[str, ...], float] = {key: each.ages[-1] for key, each in schedules.items()}
    is_after = figures["first_age"] > [last.get(key, np.inf) for key in zip(*(figures[k] for k in KEYS), strict=True)]
    padding = figures.index[is_after & ~(figures["quantity"].isin(COUNTS) & (figures["value"] > 0))]
    given = {rows["quantity"][each.rows[0]] for each in schedules.values()}
    given |= {"ax"} & set(rows["quantity"])
    views = (TABLES._replace(frame="intervals"),)
    blurred = partial(_blurred, schedules, rows)
    origin = f"The tables were built from the {listed(sorted(given))} of {name} ({len(schedules):,} series)."
    subject = Subject(partial(_build, schedules), views, _headline, frozenset(given), blurred, origin)
    return subject, replace(tables, rows=tables.rows.drop(padding))


def _build(schedules: Schedules, _: Dataset, settings: Settings, engine: Engine, note_log: NoteLog) -> Built:
    try:
        frames = tabulate_rates(schedules, settings, engine, note_log)
    except InputError as refusal:  # if only one engine refuses, that is a finding
        return Built({}, stopped=refusal)
    # Both sexes together are made from the others, and are no series that was asked for.
    asked = dict.fromkeys(("asked life_tables", "asked life_expectancy"), pd.DataFrame(list(schedules), columns=KEYS))
    return Built(frames | asked | {"intervals": intervals(frames)})


def _headline(frames: Frames) -> pd.DataFrame:
    return expectancies(frames).dropna() if frames else pd.DataFrame(columns=HEADLINE)


def _blurred(schedules: Schedules, rows: pd.DataFrame, settings: Settings, engine: Engine) -> list[Frames]:
    """Builds the tables again with the rates higher by their rounding, and then with ax so.

    Survivors are raised at every other age, since that moves q the most.
    """
    rounding = {key: part.set_index("first_age")["rounding"] for key, part in rows.groupby([*KEYS, "quantity"])}

    def raised(key: Key, schedule: Schedule, name: str, turn: int) -> Any:
        values = getattr(schedule, name)
        # A system that rounds q before it builds the table prints the very q that it used.
        if (*key, name) not in rounding or (name == "qx" and settings.tables.q_decimals is not None):
            return values
        step = rounding[*key, name].reindex(schedule.ages).fillna(0).to_numpy()
        if name == "lx":
            step = np.append(0, step[1:]) * (np.arange(len(step)) % 2 == turn)  # the radix is exact
            return np.maximum.accumulate((values + step)[::-1])[::-1]
        stays = {"qx": values + step >= 1, "ax": values == schedule.width / 2}.get(name, False)
        return np.where(stays, values, values + step)

    found = []
    has = set(rows["quantity"])
    for turn, names in enumerate(([["lx"]] * 2 if "lx" in has else [["qx", "mx"]]) + [["ax"]] * ("ax" in has)):
        moved = {k: replace(s, **{name: raised(k, s, name, turn) for name in names}) for k, s in schedules.items()}
        found.append(tabulate_rates(moved, settings, engine, NoteLog()))
    exact = tabulate_rates(schedules, settings, engine, NoteLog())
    before, after = (frames["life_expectancy"]["ex"] for frames in (exact, found[0]))
    if (shift := (after - before).abs().max()) > _MOST_YEARS:
        raise InputError(
            f"--rates: the rates have too few digits to prove anything, as their rounding alone may move life "
            f"expectancy by {shift:.2g} years. Save them with more; or if the old system rounds q before it builds "
            "the table, set tables.q_decimals."
        )
    return found
