"""How each life table treats age: whether it stays in groups, and whether it ends in an open group."""

import numpy as np
import pandas as pd

from pyrlt.methods.closure.models import CLOSURES
from pyrlt.output.long_table import LongTable, Table
from pyrlt.output.view import ResultView

KEYS = ["region", "sex", "period"]
OPEN_WIDTH = 5  # years that an open group takes in a chart


def expectancies_in(tables: pd.DataFrame) -> list[str]:
    """Returns the life expectancies to show, with the leading one first.

    Data that begin late have no e0, and age groups of which none starts at 65 have no e65.
    """
    return [name for name in ("e0", "e65") if tables[name].notna().any()] or ["e65"]


def has_limits(tables: pd.DataFrame) -> pd.Series:
    return tables["e0_lower"].notna() | tables["e65_lower"].notna()


def open_ages(tables: pd.DataFrame) -> pd.Series:
    """Returns the first age of each table's open group, which is missing where the table has none."""
    is_open = tables["closure"].isin([name for name, model in CLOSURES.items() if model.of_rates])
    return tables["omega"].astype(float).where(is_open)


def open_groups(tables: pd.DataFrame) -> str:
    """Names the open groups of the tables: "90+", or "98+ … 105+" where they differ."""
    ages = open_ages(tables).dropna()
    return " … ".join(f"{age:.0f}+" for age in sorted({ages.min(), ages.max()})) if len(ages) else ""


def table_of(rows: Table, tables: pd.DataFrame) -> np.ndarray:
    """Returns the position in `tables` of each row's table, or -1."""
    if isinstance(rows, LongTable):
        return table_of(rows.series, tables)[rows.owner]
    return pd.MultiIndex.from_frame(tables[KEYS]).get_indexer(pd.MultiIndex.from_frame(rows[KEYS]))


def stays_in_groups(view: ResultView, tables: pd.DataFrame) -> np.ndarray:
    """Tells for each table whether it has only its abridged rows."""
    by_age = view.frames.stored("life_tables")
    if isinstance(by_age, LongTable):
        return table_of(tables, by_age.series[np.bincount(by_age.owner, minlength=len(by_age.series)) > 0]) < 0
    return table_of(tables, by_age.drop_duplicates(KEYS)) < 0
