"""Compares an export, as it is written, with the old file, cell by cell."""

from collections import Counter

import numpy as np
import pandas as pd

from pyrlt.errors import InputError
from pyrlt.exports.figures import FIGURE
from pyrlt.exports.sheets import Sheet
from pyrlt.validating.against import own_tolerance
from pyrlt.validating.production import numbers
from pyrlt.validating.production.layout import Layout
from pyrlt.validating.production.old_sheets import OldSheet
from pyrlt.validating.rounding import figures_of

SAME, CLOSE, ACCEPTED, EMPTY, OMITTED = "same", "close", "accepted", "empty", "rows omitted"


def compare_cells(old: Layout, new: OldSheet, sheet: Sheet, accepted: pd.DataFrame) -> Counter[str]:
    """Counts the cells by how they agree, and raises at the first that does not.

    `new` is `sheet` as it was read back, and `accepted` has the labels of the figures that differ as accepted.
    """
    margins = [*old.above, *old.header], old.below
    top, counts = len(sheet.above) + len(sheet.headings), Counter[str]()
    body = new.cells.iloc[top : top + len(sheet.rows)].fillna("")
    if body.shape != old.body.shape:
        raise InputError(f"it has {_size(old.body)}, and pyrlt would write {_size(body)}")
    for rows, own in zip(margins, (new.cells.index[:top], new.cells.index[top + len(body) :]), strict=True):
        for at, row in enumerate(rows):
            theirs = ["" if text in old.blanked else text for text in old.sheet.row(row)]
            ours = new.row(own[at]) if at < len(own) else []
            if "\t".join(theirs).rstrip("\t") != "\t".join(ours).rstrip("\t"):
                raise InputError(f"row {row} is '{', '.join(theirs)}', and pyrlt would write '{', '.join(ours)}'")
            counts[SAME] += sum(map(bool, theirs))
    for at, column in enumerate(sheet.columns):
        theirs, ours = old.body[at], body[at].set_axis(old.body.index)
        if not column.is_computed:
            counts[EMPTY] += len(theirs)
            continue
        kinds = np.where(theirs.str.strip() == ours.str.strip(), SAME, "").astype(object)
        if column.figure and (kinds != SAME).any():
            labels = sheet.rows.assign(**column.of | ({} if column.figure == "*" else {FIGURE: column.figure}))
            kinds = np.where(kinds == SAME, SAME, _kinds(theirs, ours, old.decimal, labels, accepted))
        for row in theirs.index[kinds == ""][:1]:
            place = f"row {row}, column '{' '.join(column.heading)}'"
            raise InputError(f"{place} is '{theirs[row]}', and pyrlt would write '{ours[row]}'")
        counts.update(kinds.tolist())
    filled = old.sheet.cells.fillna("").map(str.strip).ne("").any(axis=1)
    counts[OMITTED] = int(filled.drop([*margins[0], *margins[1], *old.body.index]).sum())
    return counts


def _size(cells: pd.DataFrame) -> str:
    return f"{len(cells):,} rows of {cells.shape[1]} cells"


def _kinds(
    theirs: pd.Series, ours: pd.Series, decimal: str, labels: pd.DataFrame, accepted: pd.DataFrame
) -> np.ndarray:
    """Says how figures agree whose texts differ, as 1e+05 and 100000 do."""
    digits = numbers.plain(theirs, decimal)
    old, new = (numbers.as_numbers(each).to_numpy() for each in (digits, numbers.plain(ours, decimal)))
    gap, is_close = np.abs(old - new), np.zeros(len(old), dtype=bool)
    for name, at in labels.reset_index().groupby(FIGURE).indices.items():
        # Figures within the tolerance of each other may be rounded to either side, and are then a whole unit apart.
        (rtol, atol), unit = own_tolerance(str(name)), 2 * figures_of(digits.iloc[at])["rounding"].to_numpy()
        units = np.rint(gap[at] / unit)
        allowed = atol + rtol * np.abs(old[at]) + unit * np.isclose(gap[at], units * unit, rtol=1e-3, atol=0)
        is_close[at] = gap[at] <= allowed
    keys = [key for key in labels if key in accepted]
    is_accepted = labels.merge(accepted[keys].drop_duplicates(), how="left", indicator=True)["_merge"] == "both"
    is_same = (old == new) | (np.isnan(old) & np.isnan(new))
    return np.select([is_same, is_close, is_accepted], [SAME, CLOSE, ACCEPTED], "")
