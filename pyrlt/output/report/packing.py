"""The curves, life tables and pyramids of a report, packed small, for the page to unpack only what it shows."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pyrlt.output.ages import stays_in_groups, table_of
from pyrlt.output.long_table import Table, take
from pyrlt.output.report.page import packed_array
from pyrlt.output.view import ResultView

TABLES_PER_PACK = 100
ROWS_AT_ONCE = 100_000
# Curves are only drawn, so they go as whole steps of about a pixel or less: so many in 1 of log q, or of a residual.
LOGGED = dict.fromkeys(("crude_qx", "fitted_qx", "qx", "standard_qx"), 100)
CURVES = LOGGED | {"residual": 10, "group_width": 1}
SCALES = CURVES | {"mx": 100}  # a table in age groups has only this curve, at the first age of each group
LINEAR = ["residual", "group_width"]
MISSING, NO_DEATHS = -32768, -32767


def packed_curves(view: ResultView, tables: pd.DataFrame) -> dict[str, Any]:
    """Packs the curves as table x curve x age."""
    by_age, groups = view.frames.stored("life_tables"), view.frames.stored("abridged")
    table, age = table_of(by_age, tables), _column(by_age, "age")
    # Where deaths came in age groups, those stand in for our own split of them.
    pooled = np.isin(np.arange(len(tables)), table[~np.isnan(_column(by_age, "group_width", float))])
    # An open group's q of 1 is not the risk of one year, and would read as a leap.
    single = (table >= 0) & (age != tables["open_age"].to_numpy()[table])
    owner, first_age = table_of(groups, tables), _column(groups, "first_age")
    grouped = (owner >= 0) & stays_in_groups(view, tables)[owner]
    ages = 1 + max(age[single].max(initial=0), first_age[grouped].max(initial=0))
    codes = np.full((len(SCALES), len(tables), ages), MISSING, dtype=np.int16)
    curves = dict(zip(SCALES, codes, strict=True))
    own, of_groups = {name: name for name in CURVES}, {name: f"group_{name}" for name in ("crude_qx", "residual")}
    for kept, columns in ((single & ~pooled[table], own), (single & pooled[table], own | of_groups)):
        for rows, block in _blocks(by_age, kept, list(columns.values())):
            cells = table[rows] * ages + age[rows]
            for name, column in columns.items():
                curves[name].put(cells, _steps(name, block[column]))
    for rows, block in _blocks(groups, grouped, ["mx"]):
        curves["mx"][owner[rows], first_age[rows]] = _steps("mx", block["mx"])
    if view.withheld:  # the standard may be the curve of a withheld region
        curves["standard_qx"][tables["standard"].to_numpy() == ""] = MISSING
    return {"scales": SCALES, "linear": LINEAR, "count": len(tables)} | _packs(codes)


def _steps(curve: str, column: pd.Series) -> np.ndarray:
    values = column.to_numpy(float)
    with np.errstate(divide="ignore"):
        steps = (SCALES[curve] * (values if curve in LINEAR else np.log(values))).round().clip(NO_DEATHS, -NO_DEATHS)
    return np.fmax(steps, MISSING).astype(np.int16)  # fmax passes over NaN


def packed_life_tables(view: ResultView, tables: pd.DataFrame) -> dict[str, Any]:
    """Packs the life tables as table x column x row, exact to the decimals that the workbook shows.

    A figure is a whole number of its last decimal, plus 1, so that 0 can stand for none.
    """
    in_groups, decimals = stays_in_groups(view, tables), _decimals(view)
    by_age, groups = view.frames.stored("life_tables"), view.frames.stored("abridged")
    first_ages, group = np.unique(_column(groups, "first_age"), return_inverse=True)
    sources = [(by_age, _column(by_age, "age"), ~in_groups), (groups, group, in_groups)]
    ages = 1 + max(age.max(initial=0) for _, age, _ in sources)
    codes = np.zeros((len(decimals), len(tables), ages))
    for source, age, wanted in sources:
        table = table_of(source, tables)
        for rows, block in _blocks(source, (table >= 0) & wanted[table], list(decimals)):
            cells = table[rows] * ages + age[rows]
            for column, (name, places) in zip(codes, decimals.items(), strict=True):
                figures = block[name].to_numpy(float) * 10.0**places
                column.put(cells, np.where(np.isfinite(figures), np.floor(figures + 0.5) + 1, 0))
    whole = codes.astype(np.int32) if codes.max(initial=0) < 2**31 else codes
    return {"decimals": decimals, "firstAges": first_ages.tolist()} | _packs(whole)


def packed_pyramids(people: np.ndarray) -> dict[str, Any]:
    """Packs a region's people, scenario x sex x year x age, to the person or, where they are few, to a tenth."""
    scale = 10 if people.max() < 100 else 1
    return {"scale": scale, "pack": packed_array((scale * people).round().astype(np.int32))}


def _decimals(view: ResultView) -> dict[str, int]:
    chosen = view.settings.tables
    size = math.floor(math.log10(chosen.radix))
    people = max(0, 5 - size) if chosen.l_decimals is None else chosen.l_decimals
    people = max(0, min(people, 12 - size))  # so that Tx is exact in the page's numbers
    q = 6 if chosen.q_decimals is None else min(chosen.q_decimals, 12)
    return {"qx": q, **dict.fromkeys(("lx", "dx", "Lx", "Tx"), people), "ex": 2}


def _column(table: Table, name: str, dtype: type = int) -> np.ndarray:
    values: np.ndarray = np.empty(len(table), dtype)
    for rows, block in _blocks(table, np.ones(len(table), bool), [name]):
        values[rows] = block[name].to_numpy(dtype)
    return values


def _blocks(table: Table, kept: np.ndarray, columns: list[str]) -> Iterator[tuple[np.ndarray, pd.DataFrame]]:
    """Yields the positions of the kept rows and their columns, a block at a time."""
    for start in range(0, len(kept), ROWS_AT_ONCE):
        if len(rows := start + np.flatnonzero(kept[start : start + ROWS_AT_ONCE])):
            yield rows, take(table, rows, columns)


def _packs(codes: np.ndarray) -> dict[str, Any]:
    """Packs column x table x age as table x column x age, some tables at a time."""
    starts = range(0, codes.shape[1], TABLES_PER_PACK)
    packs = [packed_array(codes[:, start : start + TABLES_PER_PACK].swapaxes(0, 1)) for start in starts]
    return {"perPack": TABLES_PER_PACK, "packs": packs}
