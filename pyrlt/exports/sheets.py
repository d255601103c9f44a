"""The cells of an export, as text."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyrlt.errors import InputError
from pyrlt.exports.figures import FIGURE, Figures
from pyrlt.exports.texts import TIMES, common_fields, filled, filled_rows, with_fields
from pyrlt.settings.exports import Column, Export


class Sheet(NamedTuple):
    """One table of an export: a whole text file, or a sheet of a workbook."""

    export: Export
    file: str
    name: str
    above: list[list[str]]
    columns: list[Column]  # each block repeated, and the headings filled in
    rows: pd.DataFrame  # the labels of each row
    cells: pd.DataFrame  # with a decimal point; missing where there is no figure
    below: list[list[str]]

    @property
    def headings(self) -> list[list[str]]:
        depth = max(len(column.heading) for column in self.columns)
        return [[column.heading[at] for column in self.columns if at < len(column.heading)] for at in range(depth)]


def sheets_of(export: Export, figures: Figures) -> list[Sheet]:
    labels = figures.rows(export)
    columns = list(_repeated(export.columns, labels, figures))
    across = {key for column in columns for key in column.of}
    rows = labels[[key for key in labels if key not in across]].drop_duplicates(ignore_index=True)
    if rows.columns.empty:
        rows = rows.head(1)
    _check_labelled(export, rows, figures)
    values, fields = _values(export, columns, rows, figures), with_fields(rows, figures.regions)
    if "region" in rows:
        fields["spelling"] = rows["region"].replace(export.spellings)
    parts = rows.groupby(export.each, sort=False).indices.values() if export.each else [np.arange(len(rows))]
    fields["row"] = (rows.groupby(export.each).cumcount() + 1 if export.each else rows.index + 1).astype(str)
    own = (_cells(column, fields, values.get(at)) for at, column in enumerate(columns))
    cells = pd.DataFrame(dict(enumerate(own)), dtype=object)
    of_all, sheets = common_fields(with_fields(labels, figures.regions)), []
    of_all |= {} if figures.base_year is None else {"base": str(figures.base_year)}
    for part in parts:
        common = of_all | common_fields(fields.iloc[part])
        above, below = ([[filled(text, common) for text in row] for row in own] for own in (export.above, export.below))
        headed = [_headed(column, common, figures) for column in columns]
        names = filled(export.file, common), filled(export.sheet, common)
        sheets.append(Sheet(export, *names, above, headed, rows.iloc[part], cells.iloc[part], below))
    return sheets


def _repeated(columns: list[Column], labels: pd.DataFrame, figures: Figures) -> Iterator[Column]:
    """Yields each block of columns for each period or year."""
    time = next((key for key in TIMES if key in labels), None)
    for block, members in groupby(columns, lambda column: column.block):
        own = list(members)
        if block is None or time is None:
            yield from own
        else:
            for label in labels[time].unique():
                yield from (column.model_copy(update={"of": column.of | {time: label}}) for column in own)


def _headed(column: Column, common: dict[str, str], figures: Figures) -> Column:
    own = common | (common_fields(with_fields(pd.DataFrame([column.of]), figures.regions)) if column.of else {})
    return column.model_copy(update={"heading": [filled(text, own) for text in column.heading]})


def _check_labelled(export: Export, rows: pd.DataFrame, figures: Figures) -> None:
    """Refuses rows that a reader could not tell apart, as when the data gain a region and no column has it."""
    fields = with_fields(rows, figures.regions)
    labelling = (column for column in export.columns if column.is_computed and not column.figure)
    shown = [_cells(column, fields) for column in labelling if column.text != "{row}"]
    shown += [rows[key].to_numpy() for key in export.each]
    if len(set(zip(*shown, strict=True)) or [()]) < len(rows):
        several = [key for key in rows if rows[key].nunique() > 1]
        raise InputError(
            f"its columns do not tell all its rows apart, which differ in {', '.join(several)}. Give it a column for "
            "each of those, or narrow the run or its `select`."
        )


def _values(export: Export, columns: list[Column], rows: pd.DataFrame, figures: Figures) -> dict[int, np.ndarray]:
    """Returns the figures of each column that has any. Each table of results is asked once."""
    values: dict[int, np.ndarray] = {}
    for table in {column.table or export.table for column in columns if column.figure}:
        own = {at: each for at, each in enumerate(columns) if each.figure and (each.table or export.table) == table}
        named = ({} if column.figure == "*" else {FIGURE: column.figure} for column in own.values())
        asked = pd.concat([rows.assign(**each.of | name) for each, name in zip(own.values(), named, strict=True)])
        if FIGURE not in asked or asked[FIGURE].isna().any():
            raise InputError('a column has the figure "*", so its `select` needs figure = [...]. Add that.')
        which, names = pd.factorize(asked[FIGURE])
        found = figures.at(figures.view(table), asked, list(names)).to_numpy()[np.arange(len(asked)), which]
        values |= dict(zip(own, found.reshape(len(own), -1), strict=True))
    return values


def _numbers(values: np.ndarray, column: Column, rows: pd.DataFrame) -> list[str | None]:
    def spelt(value: float, decimals: int | None) -> str:
        if decimals is None:
            return np.format_float_positional(value + 0.0, column.digits, fractional=False, trim="-")
        text = f"{round(value, decimals):z.{max(decimals, 0)}f}"
        return text if column.padded or decimals <= 0 else text.rstrip("0").rstrip(".")

    names = rows.get(FIGURE, [column.figure] * len(rows))
    decimals = map(column.decimals.get, names) if isinstance(column.decimals, dict) else [column.decimals] * len(rows)
    pairs = zip((values * column.scale).tolist(), decimals, strict=True)
    return [spelt(value, places) if np.isfinite(value) else None for value, places in pairs]


def _cells(column: Column, fields: pd.DataFrame, values: np.ndarray | None = None) -> np.ndarray:
    if values is not None:
        texts = np.array(_numbers(values, column, fields), dtype=object)
    else:
        texts = np.full(len(fields), None, dtype=object) if column.text is None else filled_rows(column.text, fields)
    if column.key is None:
        return texts
    if column.key not in fields:
        raise InputError(f"its rows have no label '{column.key}'. Correct the key of that column.")
    is_spelt = fields[column.key].isin(column.labels).to_numpy()
    for label in fields[column.key][~is_spelt].head(int(column.text is None and not column.figure)):
        heading = " ".join(column.heading)
        raise InputError(f"the column '{heading}' has no label for the {column.key} {label}. Add it to its `labels`.")
    return np.where(is_spelt, fields[column.key].map(column.labels), texts)
