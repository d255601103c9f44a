"""The comparison of two results, cell by cell, and its running record."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyrlt.engines.engine import Call
from pyrlt.languages import Message
from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.axes import AGE_AXES, age_of, cell_label
from pyrlt.methods.catalogue import REPLACEABLE
from pyrlt.methods.contract import Output, Tolerance

COLUMNS = [
    "routine",
    "series",
    "quantity",
    "max_abs",
    "max_rel",
    "tolerance",
    "ok",
    "atol",
    "compared",
    "at",
    "r",
    "python",
]


class Divergence(NamedTuple):
    """The first cell of a series in which a quantity is out of tolerance."""

    routine: str
    series: str
    quantity: str
    at: str
    r: float
    python: float
    cell: tuple[int, ...]  # its position in the output, series first

    @property
    def message(self) -> Message:
        fields = self._asdict() | {"r": self._shown(self.r), "python": self._shown(self.python)}
        del fields["cell"]
        return Message("mismatch.cell" if self.at else "mismatch.series", **fields)

    def __str__(self) -> str:
        return self.message

    def _shown(self, value: float) -> Message:
        if self.quantity != "status":
            return Message("mismatch.no-value") if np.isnan(value) else Message("mismatch.value", value=value)
        if not value:
            return Message("mismatch.done")
        return Message("mismatch.refused", status=value, reason=REPLACEABLE[self.routine].reason(value))


class Mismatch(NamedTuple):
    """A call on which the engines disagree, with the first output that does."""

    divergence: Divergence
    call: Call
    rows: list[int]  # the positions of the series that differ
    lengths: str = ""  # a sentence, if an output is longer in one engine


@dataclass
class Comparison:
    overrides: Mapping[tuple[str, str], Tolerance] = field(default_factory=dict)
    mismatches: list[Mismatch] = field(default_factory=list)  # in the order that they arose
    left_out: dict[tuple[str, str], None] = field(default_factory=dict)  # diagnostic outputs that a script left out
    let_pass: Counter[tuple[str, str]] = field(default_factory=Counter)  # values that needed an override
    _by_age: dict[tuple[str, str], dict[int, float]] = field(default_factory=dict)
    _columns: dict[str, list[np.ndarray]] = field(default_factory=dict)  # a part for each quantity of each call

    @property
    def passed(self) -> bool:
        return bool(self._columns) and all(part.all() for part in self._columns["ok"])

    @property
    def by_age(self) -> dict[tuple[str, str], pd.Series]:
        """The largest difference over the tolerance at each age, by routine and quantity."""
        return {key: pd.Series(worst) for key, worst in self._by_age.items()}

    def to_frame(self) -> pd.DataFrame:
        """One row a routine, series and quantity. `at`, `r` and `python` show the first bad cell, else the worst."""
        if not self._columns:
            return pd.DataFrame(columns=COLUMNS)
        return pd.DataFrame({name: np.concatenate(parts) for name, parts in self._columns.items()})

    def add_call(self, call: Call, r: Arrays, python: Arrays) -> list[str]:
        """Compares every output of a call. Returns the series whose unchosen candidate models differ."""
        routine = call.routine
        done = (r["status"] == 0) & (python["status"] == 0)
        failed: dict[int, Divergence] = {}
        lengths = ""
        candidates_differ = np.zeros(len(done), dtype=bool)
        needed = [o.name for o in routine.outputs if not o.diagnostic] or [o.name for o in routine.outputs]
        # Two results with no figure in them are no agreement.
        blank = np.ones(len(done), dtype=bool)
        for name in set(needed) & set(r):
            blank &= ~np.isfinite(r[name]).reshape(len(done), -1).any(axis=1)
        for output in routine.results:
            if output.name not in r or output.name not in python:
                self.left_out[routine.name, output.name] = None
                continue
            tolerance = self.overrides.get((routine.name, output.name), output.tolerance)
            lengths = lengths or _unequal_lengths(routine.name, output, r[output.name], python[output.name])
            a, b = _same_shape(r[output.name], python[output.name])
            counts = np.ones(a.shape, dtype=bool)
            if routine.choice and output.axes[:1] == ("model",):
                model = np.arange(1, a.shape[1] + 1)
                chosen = sum(model == side[routine.choice][:, None] for side in (r, python) if routine.choice in side)
                counts &= np.asarray(chosen, dtype=bool).reshape(a.shape[:2] + (1,) * (a.ndim - 2))
                candidates_differ |= done & (_disagree(a, b, tolerance) & ~counts).reshape(len(a), -1).any(axis=1)
            rows = np.arange(len(done)) if output.name == "status" else np.flatnonzero(done)
            series = [call.series[row] for row in rows.tolist()]
            required = blank[rows] & (output.name in needed)
            divergences = self.add(routine.name, output, tolerance, series, a[rows], b[rows], counts[rows], required)
            for row, found in divergences.items():
                failed.setdefault(int(rows[row]), found._replace(cell=(int(rows[row]), *found.cell[1:])))
        if failed:
            self.mismatches.append(Mismatch(next(iter(failed.values())), call, sorted(failed), lengths))
        return [call.series[row] for row in np.flatnonzero(candidates_differ).tolist()]

    def add(
        self,
        routine: str,
        output: Output,
        tolerance: Tolerance,
        series: Sequence[str],
        r: Array,
        python: Array,
        counts: np.ndarray | None = None,
        required: np.ndarray | bool = False,
    ) -> dict[int, Divergence]:
        """Records one quantity. Returns where each failing series, by position, first diverges.

        `counts` marks the cells to compare, and `required` the series that must have a value in all of them.
        """
        if not len(series):
            return {}
        r, python = _same_shape(r, python)
        shape, counts = r.shape, np.ones(r.shape, dtype=bool) if counts is None else counts
        a, b, counts = (values.reshape(len(series), -1) for values in (r, python, counts))
        both = counts & np.isfinite(a) & np.isfinite(b)
        bad = counts & (_disagree(a, b, tolerance) | ~both & np.reshape(required | output.finite, (-1, 1)))
        if tolerance != output.tolerance:
            self.let_pass[routine, output.name] += int((counts & ~bad & _disagree(a, b, output.tolerance)).sum())
        with np.errstate(all="ignore"):
            gap = np.where(both, np.abs(a - b), 0.0)
            relative = np.where(gap > 0, gap / np.abs(b), 0.0)
            share = np.where(gap > 0, gap / (tolerance.atol + tolerance.rtol * np.abs(b)), 0.0)

        rows = np.arange(len(series))
        cell = np.where(bad.any(axis=1), bad.argmax(axis=1), np.where(both, share, -1).argmax(axis=1))
        sizes = shape[1:]
        labels = {c: cell_label(routine, output.axes, np.unravel_index(c, sizes), sizes) for c in set(cell.tolist())}
        compared = both.sum(axis=1)
        values = (
            *(routine, list(series), output.name),
            *(np.where(compared > 0, differences.max(axis=1), np.nan) for differences in (gap, relative)),
            *(tolerance.rtol, ~bad.any(axis=1), tolerance.atol, compared),
            *([labels[c] for c in cell.tolist()], a[rows, cell], b[rows, cell]),
        )
        for name, value in zip(COLUMNS, values, strict=True):
            part = np.asarray(value, dtype=object if isinstance(value, str | list) else None)
            self._columns.setdefault(name, []).append(np.broadcast_to(part, len(series)))
        self._track_ages(routine, output, np.where(both, share, np.nan).reshape(shape))
        found = {}
        for row in np.flatnonzero(bad.any(axis=1)).tolist():
            at = (row, *map(int, np.unravel_index(cell[row], shape[1:])))
            found[row] = Divergence(routine, series[row], output.name, labels[cell[row]], r[at], python[at], at)
        return found

    def _track_ages(self, routine: str, output: Output, share: Array) -> None:
        if output.axes and output.axes[-1] in AGE_AXES and output.tolerance.rtol > 0:
            now = np.fmax.reduce(share.reshape(-1, share.shape[-1]))
            worst = self._by_age.setdefault((routine, output.name), {})
            ages = [age_of(output.axes[-1], index) for index in range(len(now))]
            worst.update(zip(ages, np.fmax(now, [worst.get(age, np.nan) for age in ages]).tolist(), strict=True))


def _unequal_lengths(routine: str, output: Output, r: Array, python: Array) -> str:
    if r.shape == python.shape:
        return ""
    in_r, in_python = (cell_label(routine, output.axes, np.subtract(v.shape[1:], 1).tolist()) for v in (r, python))
    return f"In {routine}, R's {output.name} ends at {in_r} and Python's at {in_python}."


def _same_shape(a: Array, b: Array) -> tuple[Array, Array]:
    """Pads the shorter with missing values, so that tables with another omega disagree where one of them ends."""
    if a.shape == b.shape:
        return a, b
    shape = np.maximum(a.shape, b.shape)
    a, b = (np.pad(v, [(0, int(gap)) for gap in shape - v.shape], constant_values=np.nan) for v in (a, b))
    return a, b


@np.errstate(invalid="ignore")
def _disagree(a: Array, b: Array, tolerance: Tolerance) -> np.ndarray:
    close = np.isfinite(a) & np.isfinite(b) & (np.abs(a - b) <= tolerance.atol + tolerance.rtol * np.abs(b))
    return ~(close | (np.isnan(a) & np.isnan(b)))
