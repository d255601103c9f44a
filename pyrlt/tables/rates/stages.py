"""What the steps of `from-rates` share: a table's quotients, and the way to call a routine on it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyrlt.engines.engine import Engine
from pyrlt.engines.identity import Label
from pyrlt.engines.runner import Runner
from pyrlt.languages import Message
from pyrlt.methods.arrays import Array, Arrays
from pyrlt.notes import Level, NoteLog
from pyrlt.settings import Settings
from pyrlt.tables.rates.reading import Key


class Quotients(NamedTuple):
    """A table with a cell for each interval of age. Once it is closed, its last q is 1."""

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


@dataclass(frozen=True)
class Context:
    """The table at hand, with the run's settings, engine and notes."""

    key: Key
    settings: Settings
    engine: Engine
    note_log: NoteLog

    @property
    def label(self) -> str:
        return " ".join(filter(None, self.key)) or "the table"

    def run(self, routine: str, arrays: Mapping[str, Array | float], **settings: float | str) -> Arrays:
        outputs = Runner(self.engine).require_by_position(
            routine, [[Label(self.label, *self.key)]], remedy=None, **arrays, **settings
        )
        return {name: values[0] for name, values in outputs.items()}

    def note(self, level: Level, message: Message) -> None:
        self.note_log.add(level, message, self.key[0])


def table_functions(context: Context, table: Quotients) -> Arrays:
    """Returns qx, lx, dx, Lx, Tx and ex of each interval."""
    tables = context.settings.tables
    decimals = {"q_decimals": tables.q_decimals, "l_decimals": tables.l_decimals}
    if not table.in_groups and set(decimals.values()) == {None}:
        return {"qx": table.q, **context.run("life_table", {"q": table.q, "ax": table.ax}, radix=tables.radix)}
    arrays = {name: table.by_single_age(getattr(table, name)) for name in ("q", "ax", "width")}
    rounding = {name: np.nan if value is None else value for name, value in decimals.items()}
    found = context.run("interval_table", arrays, radix=tables.radix, **rounding)
    return {name: values[table.cells] for name, values in found.items() if name != "status"}
