"""The old system's figures as arrays, pyrlt's in the same layout, and how far apart they are."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyrlt.data.ages import WIDTH
from pyrlt.methods.arrays import Array, Arrays, Mask, ratio
from pyrlt.methods.contract import ITERATED
from pyrlt.methods.terms import INDICATORS
from pyrlt.reading import fields

# "q" is qx where the file has it, and else what its lx implies.
QUANTITIES = ("q", "mx", "ax", "lx", "dx", "Lx", "Tx", "ex", "ex_lower", "ex_upper")
AT = {name: row for row, name in enumerate(QUANTITIES)}
AGE = np.arange(WIDTH)
OLD_AGE = 65  # no closure starts earlier, but for rare settings
Key = tuple[str, str, str]  # region, sex and period


class Old(NamedTuple):
    """The figures of one series or of several: quantity x age, missing where the file has none."""

    value: Array
    rounding: Array
    end: Array  # by age: where the interval that starts there ends, which is WIDTH for an open group
    implied: Mask  # the figures that were worked out from others

    @property
    def given(self) -> Mask:
        return ~np.isnan(self.value)

    @classmethod
    def stacked(cls, series: Iterable["Old"]) -> "Old":
        return cls(*map(np.array, zip(*series, strict=True)))  # type: ignore[arg-type]


def old_figures(cells: pd.DataFrame) -> dict[Key, Old]:
    """Lays out the cells of a comparison by series."""
    cells = cells[np.isfinite(cells["old"])]
    found: dict[Key, Old] = {}
    ages = cells["age"].fillna("") if "age" in cells else [""] * len(cells)
    keys = zip(cells["region"], cells["sex"], cells["period"], strict=True)
    for key, quantity, label, value, rounding in zip(
        keys, cells["quantity"], ages, cells["old"], cells["rounding"], strict=True
    ):
        indicator, _, limit = quantity.partition("_")
        if indicator in INDICATORS:
            quantity, first, last = "_".join(filter(None, ("ex", limit))), INDICATORS[indicator], None
        else:
            quantity, (first, last) = "q" if quantity == "qx" else quantity, fields.age_range(label)
        if quantity not in AT or first < 0:
            continue
        if key not in found:
            shape = len(QUANTITIES), WIDTH
            found[key] = Old(
                np.full(shape, np.nan), np.zeros(shape), (AGE + 1).astype(float), np.zeros(shape, dtype=bool)
            )
        old = found[key]
        old.value[AT[quantity], first], old.rounding[AT[quantity], first] = value, rounding
        if last is not None:
            old.end[first] = min(last + 1, WIDTH)
    for old in found.values():
        _imply(old)
    return found


def _imply(old: Old) -> None:
    """Works out q from l, and a(0) from L(0), where the file lacks them. Each is as coarse as its sources make it."""
    (alive, blur), (lived, lived_blur) = ((old.value[AT[name]], old.rounding[AT[name]]) for name in ("lx", "Lx"))
    later, later_blur = (np.append(values, np.nan)[old.end.astype(int)] for values in (alive, blur))
    died = alive - later
    implied = {
        "q": (ratio(died, alive), ratio(blur + later_blur, alive)),
        "ax": (np.where(AGE == 0, ratio(lived - later, died), np.nan), ratio(lived_blur + blur + later_blur, died)),
    }
    for name, (value, rounding) in implied.items():
        if not old.given[AT[name]].any():
            old.value[AT[name]], old.rounding[AT[name]], old.implied[AT[name]] = value, rounding, True


def laid_out(table: Arrays, width: Array, end: Array) -> Array:
    """Returns some tables' figures as series x quantity x age, for the old system's intervals of age.

    `table` has the columns of QUANTITIES that are known, with `qx` for q.
    """
    new = np.full((len(end), len(QUANTITIES), WIDTH), np.nan)
    for name, values in table.items():
        if (row := AT.get("q" if name == "qx" else name)) is not None:
            new[:, row, : values.shape[1]] = values
    own_end = AGE + np.pad(width, ((0, 0), (0, WIDTH - width.shape[1])), constant_values=1)
    summed = (end != own_end) & (new[:, AT["q"]] < 1)
    if "lx" in table and summed.any():
        alive, ahead = new[:, AT["lx"]], new[:, AT["Tx"]]
        later, ahead_later = (
            np.take_along_axis(np.pad(np.nan_to_num(values), ((0, 0), (0, 1))), end.astype(int), axis=1)
            for values in (alive, ahead)
        )
        died, lived = alive - later, ahead - ahead_later
        sums = {"q": ratio(died, alive), "mx": ratio(died, lived), "dx": died, "Lx": lived}
        for name, values in (sums | {"ax": ratio(lived - (end - AGE) * later, died)}).items():
            new[:, AT[name]] = np.where(summed, values, new[:, AT[name]])
    # Nobody is left past an open group, so the table has no such rows.
    return np.where(new[:, [AT["lx"]]] == 0, np.nan, new) if (width == 0).any() else new


def excess(old: Old, new: Array) -> Array:
    """Gives each figure's relative difference beyond its rounding, at most 1. One that pyrlt lacks counts 1."""
    size = np.abs(old.value)
    beyond = np.maximum(np.abs(new - old.value) - old.rounding - ITERATED.rtol * size, 0)
    return np.where(old.given, np.fmin(beyond / np.maximum(size + old.rounding, 1e-300), 1.0), 0.0)


def mean_by_series(errors: Array, cells: Mask) -> Array:
    """Gives the mean error of each series in some cells, and 0 for a series with none of them."""
    return (errors * cells).sum(axis=(1, 2)) / np.maximum(cells.sum(axis=(1, 2)), 1)
