"""An old system's figures as one long table, each with the rounding that its column shows."""

import re
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd

from pyrlt.data import fields
from pyrlt.data.source import Source, column_name
from pyrlt.errors import InputError
from pyrlt.verification.old_files import open_tables
from pyrlt.verification.subject import View

MISSING = ("", "na", "nan", "null", ".", "-")
RELIABLE_DIGITS = 15


@dataclass(frozen=True)
class OldResults:
    path: Path
    sha256: str
    # For each view: its keys (None where the file has no such column), quantity, old, rounding and place.
    cells: dict[View, pd.DataFrame]
    ignored: list[str]  # tables in the file that hold none of our quantities

    def values_of(self, key: str) -> list[str]:
        return sorted({value for cells in self.cells.values() if key in cells for value in cells[key].dropna()})


def read_old_results(path: Path, views: tuple[View, ...]) -> OldResults:
    sources, sha256 = open_tables(path)
    parts: dict[View, list[pd.DataFrame]] = {}
    ignored = []
    for source in sources:
        if "LX" in source.cells:
            raise InputError(f"{source.name}: the column 'LX' may be lx or Lx. Rename it to one of the two.")
        found = {view: _cells(source, view) for view in views if view.by_age <= ("age" in source.cells)}
        # A quantity that has views with and without ages belongs to the one with ages, if the table has them.
        by_age = {name for view, cells in found.items() if view.by_age and cells for name in view.quantities}
        found = {v: [c for c in cells if v.by_age or c["quantity"].iloc[0] not in by_age] for v, cells in found.items()}
        for view, cells in found.items():
            parts.setdefault(view, []).extend(cells)
        if not any(found.values()):
            ignored.append(source.name)
    cells_by_view = {view: pd.concat(cells, ignore_index=True) for view, cells in parts.items() if cells}
    if not cells_by_view:
        wanted = "; or ".join(f"{', '.join(v.keys)} and any of {', '.join(v.quantities)}" for v in views)
        raise InputError(f"{path} has nothing in common with the results. It needs a table with the columns {wanted}.")
    return OldResults(path, sha256, cells_by_view, ignored)


def _period(text: str) -> str:
    if not (match := re.fullmatch(r"([0-9]{4})\s*[-\N{EN DASH}/_]\s*([0-9]{4})", text)):
        raise ValueError(f"'{text}' is not a period. Write its first and last year, such as 2016-2018.")
    return f"{match[1]}-{match[2]}"


_KEY_PARSERS = {
    "sex": lambda text: fields.SEXES[fields.sex(text)],
    "period": _period,
    "year": lambda text: str(fields.year(text)),
    "age": lambda text: fields.age_label(*fields.age_range(text)),
    "region": fields.code,
}


def _cells(source: Source, view: View) -> list[pd.DataFrame]:
    """A frame for each quantity, from a column of its own or from the columns `indicator` and `value`."""
    columns = {name: (name, np.ones(len(source.cells), dtype=bool)) for name in view.quantities if name in source.cells}
    if not columns and {"indicator", "value"} <= set(source.cells):
        indicator = source.parse("indicator", column_name, object)
        columns = {name: ("value", indicator == name) for name in view.quantities}
    frames = []
    for name, (column, rows) in columns.items():
        part = Source(source.name, source.cells[rows], source.sha256, source.typed)
        old, rounding = _numbers(part, column)
        if np.isnan(old).all():
            continue
        keys = {
            k: part.parse(k, _KEY_PARSERS.get(k, str.lower), object) if k in part.cells else None for k in view.keys
        }
        place = f"{source.name}, row " + part.cells.index.astype(str)
        frame = pd.DataFrame(keys | {"quantity": name, "old": old, "rounding": rounding, "place": place})
        frames.append(frame[~np.isnan(old)])
    return frames


def _numbers(source: Source, column: str) -> tuple[np.ndarray, np.ndarray]:
    """The values, and half a unit of the last digit that their column keeps.

    Writers drop trailing zeros, so one value cannot tell its rounding. A column is rounded either to decimals or to
    significant digits; the most of each that it shows bound both cases.
    """
    texts = [text.strip() for text in source.cells[column].cat.remove_unused_categories().cat.categories.tolist()]
    comma = any("," in text for text in texts) and not any("." in text for text in texts)
    if comma and all(re.fullmatch(r"[1-9][0-9]{0,2}(,[0-9]{3})*|0|", text) for text in texts):
        position = int(np.flatnonzero(source.cells[column].astype(str).str.contains(","))[0])
        source.refuse(position, column, "the comma may separate thousands or decimals. Save with a decimal point.")

    def parse(text: str) -> tuple[float, float, float]:
        if text.lower() in MISSING:
            return np.nan, -np.inf, 0
        text = text.replace(",", ".") if comma else text
        value = fields.number(text)
        written = Decimal(text)
        if len(written.as_tuple().digits) > RELIABLE_DIGITS:  # 0.30000000000000004 was rounded to 0.3
            written = Decimal(f"{value:.{RELIABLE_DIGITS}g}")
        # 1e+05 is how R writes the whole number 100000.
        decimals = max(-int(written.as_tuple().exponent), 0)
        return value, decimals, written.adjusted() + 1 + decimals if value else 0

    if not len(source.cells):
        return np.empty(0), np.empty(0)
    value, decimals, digits = source.parse(column, parse).T
    with np.errstate(divide="ignore"):
        by_digits = 10 ** (np.floor(np.log10(np.abs(value))) + 1 - digits.max())
    return value, np.maximum(10 ** -decimals.max(), by_digits) / 2
