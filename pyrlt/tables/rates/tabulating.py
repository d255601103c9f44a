"""From given schedules to full tables."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from pyrlt.data.ages import TOP
from pyrlt.data.fields import OPEN, age_label
from pyrlt.engines.engine import Engine
from pyrlt.languages import Message
from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.tables.terms import ABRIDGED_AGES
from pyrlt.methods.terms import INDICATORS
from pyrlt.notes import NoteLog
from pyrlt.settings import Settings
from pyrlt.settings.given import KEYS
from pyrlt.tables.diagnostics import LIFE_SPAN
from pyrlt.tables.frames import FUNCTIONS, GROUPS
from pyrlt.tables.rates.closing import close
from pyrlt.tables.rates.converting import to_quotients
from pyrlt.tables.rates.reading import Key, Schedule
from pyrlt.tables.rates.stages import Context, Quotients, table_functions

COLUMNS = {
    "life_tables": [*KEYS, "age", "qx", *FUNCTIONS, "ax", "mu", "m5x", "mx"],
    "life_expectancy": [*KEYS, *INDICATORS, "omega", "crosscheck", "first_age", "ex"],
    "abridged": [*KEYS, "age", "qx", *FUNCTIONS, "mx", "first_age", "ax"],
}
_OLDEST_JUDGED = 65  # a table that starts later is not held to the span of life
_FEWEST_YEARS_LEFT = 5


def tabulate_rates(
    schedules: Mapping[Key, Schedule], settings: Settings, engine: Engine, note_log: NoteLog
) -> dict[str, pd.DataFrame]:
    """Returns the frames of COLUMNS. The column `crosscheck` is left for the caller to fill."""
    common = Context(("", "", ""), settings, engine, note_log)
    tables = {}
    for key, given in schedules.items():
        context = replace(common, key=key)
        tables[key] = close(context, given, to_quotients(context, given))
    tables |= dict(_both_sexes(common, tables))
    parts: dict[str, list[pd.DataFrame]] = {name: [] for name in COLUMNS}
    for key, table in tables.items():
        for name, columns in _columns(replace(common, key=key), table).items():
            parts[name].append(pd.DataFrame(dict(zip(KEYS, key, strict=True)) | columns)[COLUMNS[name]])
    return {
        name: pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=COLUMNS[name])
        for name, frames in parts.items()
    }


def _both_sexes(common: Context, tables: Mapping[Key, Quotients]) -> Iterator[tuple[Key, Quotients]]:
    census = common.settings.census
    for (region, sex, period), male in tables.items():
        context, female = replace(common, key=(region, "total", period)), tables.get((region, "female", period))
        if sex != "male" or female is None or context.key in tables:
            continue
        shorter, longer = sorted((male, female), key=lambda table: len(table.q))
        if male.ages[0] or female.ages[0] or (shorter.width != longer.width[: len(shorter.q)]).any():
            context.note("warning", Message("no-total.ages"))
            continue
        if shorter.open_group and len(shorter.q) < len(longer.q):
            context.note("warning", Message("no-total"))
            continue
        arrays = {}
        for name, table in (("male", male), ("female", female)):
            arrays[name] = np.pad(table.q, (0, len(longer.q) - len(table.q)), constant_values=1)
            arrays[f"{name}_ax"] = np.append(table.ax, longer.width[len(table.q) :] / 2)
        both = context.run("combine_sexes", arrays, boys=census.boys)
        common.note("info", Message("both-sexes", ratio=census.sex_ratio))
        no_rates, is_open = np.full(len(longer.q), np.nan), male.open_group or female.open_group
        yield context.key, longer._replace(q=both["q"], ax=both["ax"], mx=no_rates, open_group=is_open)


def _columns(context: Context, table: Quotients) -> dict[str, dict[str, object]]:
    functions = table_functions(context, table)
    first, omega, ex = int(table.ages[0]), int(table.ages[-1]), dict(zip(table.ages, functions["ex"], strict=True))
    _judge_expectancy(context, first, ex[first])
    spread = {
        name: _from_birth(table, values) for name, values in (functions | {"ax": table.ax}).items() if values.ndim
    }
    rates = context.run("table_rates", {name: spread[name] for name in ("dx", "Lx", "ax")})
    rows = {**functions, "ax": table.ax, "mx": np.where(np.isnan(table.mx), rates["mx"][table.ages], table.mx)}
    expectancies = {name: [ex.get(age, np.nan)] for name, age in INDICATORS.items()}
    columns: dict[str, dict[str, object]] = {
        "life_expectancy": {**expectancies, "omega": omega, "crosscheck": "", "first_age": first, "ex": ex[first]}
    }
    if table.in_groups:
        last = table.ages + table.width.astype(int) - 1
        last[-1] = OPEN if table.open_group else last[-1]
        columns["abridged"] = {**rows, "age": list(map(age_label, table.ages, last)), "first_age": table.ages}
        return columns
    columns["life_tables"] = {**rows, "age": table.ages, **_forces(context, table, functions)}
    if omega >= TOP:
        found = context.run("abridge_table", {name: spread[name] for name in ("lx", "dx", "Lx")})
        groups = {name: values for name, values in found.items() if values.ndim}
        groups |= {"ax": rates["group_ax"], "age": np.array(GROUPS), "first_age": np.array(ABRIDGED_AGES)}
        columns["abridged"] = {name: values[groups["first_age"] >= first] for name, values in groups.items()}
    return columns


def _from_birth(table: Quotients, values: Array) -> Array:
    """Returns a cell for each age from 0 to at least 100, with 0 where no interval starts."""
    return np.pad(table.by_single_age(values), (table.ages[0], max(TOP - table.ages[-1], 0)))


def _forces(context: Context, table: Quotients, functions: Arrays) -> Arrays:
    force = context.run("force_of_mortality", {name: functions[name] for name in ("lx", "Tx")})
    # Neither can be read off an open group, in which l is unknown.
    return {
        name: np.where(table.open_group & (table.ages > table.ages[-1] - reach), np.nan, force[name])
        for name, reach in (("mu", 2), ("m5x", 5))
    }


def _judge_expectancy(context: Context, age: int, years: float) -> None:
    if age <= _OLDEST_JUDGED and not max(LIFE_SPAN[0], age + _FEWEST_YEARS_LEFT) <= age + years <= LIFE_SPAN[1]:
        context.note("warning", Message("implausible-e0.rates", age=age, years=years, table=context.label))
