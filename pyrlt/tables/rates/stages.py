"""What the steps of `from-rates` share: a table's quotients, and the way to call a routine on one table or many."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pyrlt.context import Context
from pyrlt.data.schedules import objects
from pyrlt.methods.arrays import Array, Arrays
from pyrlt.settings.given import KEYS
from pyrlt.tables.functions import life_functions
from pyrlt.tables.rates.reading import Key


class Quotients(NamedTuple):
    """A table with a cell for each interval of age. Once it is closed, its last q is 1."""

    key: Key
    ages: np.ndarray  # the first of each interval
    width: Array
    q: Array
    ax: Array
    mx: Array  # the given rate, where q comes straight from it; else missing
    open_group: bool = False

    @property
    def in_groups(self) -> bool:
        return bool((self.width > 1).any())

    @property
    def cells(self) -> np.ndarray:
        """Where each interval stands among the single ages from the first."""
        return self.ages - self.ages[0]

    def by_single_age(self, values: Array) -> Array:
        """Puts each value in the cell of its interval's first age, with 0 inside a group, as the routines take it."""
        spread = np.zeros(self.cells[-1] + 1)
        spread[self.cells] = values
        return spread


def run_on(context: Context, key: Key, routine: str, **arguments: Any) -> Arrays:
    """Runs a routine on one table, and raises RefusedError if it refuses."""
    about = {name: label for name, label in key._asdict().items() if label} or {"table": str(key)}
    return {name: found.values for name, found in context.run.require(routine, about, **arguments).items()}


def table_functions(context: Context, tables: Sequence[Quotients]) -> xr.Dataset:
    """Returns `life_functions` at every single age, of tables that have the same intervals."""
    first, keys = tables[0], [table.key for table in tables]
    labels = {name: ("series", list(column)) for name, column in zip(KEYS, zip(*keys, strict=True), strict=True)}
    closed = xr.Dataset(
        {name: (("series", "age"), [getattr(table, name) for table in tables]) for name in ("q", "ax", "width")},
        {"series": pd.Index(objects(keys), tupleize_cols=False), "age": first.ages, **labels},
        {"grouped": first.in_groups},
    )
    return life_functions(context, closed.reindex(age=np.arange(first.ages[0], first.ages[-1] + 1), fill_value=0))
