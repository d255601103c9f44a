"""Finds how an old file writes its figures, and which figure a column holds that was set aside."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from pyrlt.methods.contract import ITERATED_STATISTIC
from pyrlt.reading import fields
from pyrlt.reading.numbers import in_plain_digits, is_number
from pyrlt.settings.exports import MOST_DECIMALS
from pyrlt.validating.rounding import RELIABLE_DIGITS, figures_of

_FEWEST_VALUES = 10  # different ones, by which a column is recognised
_UNROUNDED = 1e-9  # a column that is so near ours was not rounded, however few digits it shows


def plain(texts: pd.Series, decimal: str) -> pd.Series:
    """Returns the numbers of a column in plain digits, and nothing for its other cells."""
    digits = {text: in_plain_digits(text.strip(), "comma" if decimal == "," else "point") for text in texts.unique()}
    return texts.map({text: own if fields.parses(fields.number, own) else "" for text, own in digits.items()})


def as_numbers(digits: pd.Series) -> pd.Series:
    return digits.mask(digits == "").astype(float)


def scale_between(theirs: np.ndarray, read: np.ndarray) -> float | None:
    """Returns the factor by which the cells of a column are the figures that were read, if there is one."""
    known = np.isfinite(read) & (read != 0)
    scale = float(f"{np.median(theirs[known] / read[known]):.12g}") if known.any() else 1.0
    is_same = scale > 0 and np.allclose(theirs, read * scale, rtol=1e-9, atol=0, equal_nan=True)
    return scale if is_same else None


def thousands_mark(texts: Iterable[str], decimal: str) -> str:
    marks = (re.match(r"-?[0-9]{1,3}([^0-9eE])[0-9]{3}", text) for text in texts if is_number(text))
    return next((found[1] for found in marks if found and found[1] != decimal), "")


def rounding_lines(digits: pd.Series, ours: np.ndarray) -> dict[str, Any]:
    """Returns the lines that round our figures as a column's are."""
    is_given = (digits != "").to_numpy()
    if not is_given.any():
        return {}
    places = digits[is_given].str.partition(".")[2].str.len()
    is_padded = places.nunique() == 1 and digits.str.contains(r"\..*0$").any()
    is_padded &= not digits[is_given].str.endswith(".0").all()  # as some programs write whole numbers
    if is_padded and places.iloc[0] <= MOST_DECIMALS:
        return {"decimals": int(places.iloc[0]), "padded": True}
    if np.allclose(as_numbers(digits)[is_given], ours[is_given], rtol=_UNROUNDED, atol=0):
        longest = digits.str.replace(r"^[-0.]*|\.|[eE].*", "", regex=True).str.len().max()
        return {} if longest > RELIABLE_DIGITS else {"digits": RELIABLE_DIGITS}
    shown = figures_of(digits)
    if "significant" in (rounded_to := shown["rounded_to"].iloc[0]):
        return {"digits": int(rounded_to.split()[0])}
    decimals = -round(np.log10(2 * shown["rounding"].max()))
    return {"decimals": decimals} if decimals <= MOST_DECIMALS else {}


def recognised(digits: pd.Series, candidates: pd.DataFrame) -> tuple[str, float] | None:
    """Returns the figure that gives every cell of a column, with its scale, which is a power of ten."""
    shown = figures_of(digits)
    theirs, rounding = shown["old"].to_numpy(), shown["rounding"].to_numpy()
    if shown["old"].nunique() < _FEWEST_VALUES:
        return None
    allowed, largest = rounding + ITERATED_STATISTIC.rtol * np.abs(theirs), np.nanargmax(np.abs(theirs))
    for name, column in candidates.items():
        ours = column.to_numpy()
        if np.isfinite(ours[largest]) and ours[largest] != 0:
            scale = 10.0 ** round(np.log10(abs(theirs[largest] / ours[largest])))
            if ((np.abs(ours * scale - theirs) <= allowed) | (np.isnan(ours) & np.isnan(theirs))).all():
                return str(name), scale
    return None
