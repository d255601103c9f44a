"""The rounding that a column of an old system's figures shows."""

from decimal import Decimal

import numpy as np
import pandas as pd

RELIABLE_DIGITS = 15
# So many values must show a coarser rounding. Each does so by chance one time in ten at most.
WITNESSES = 3


def figures_of(texts: pd.Series) -> pd.DataFrame:
    """Returns `old`, `rounding` and `rounded_to` for a column in plain digits, in which an empty text is no figure.

    The rounding is half a unit of the last digit kept. One value cannot tell it, since writers drop trailing zeros.
    A column is rounded to the most decimals that it shows, unless enough values show the looser significant digits.
    """
    codes, distinct = pd.factorize(texts)
    values, decimals, digits, point_zero = np.array([_written(text) for text in distinct]).reshape(-1, 4)[codes].T
    figures = pd.DataFrame({"old": values}, texts.index)
    if np.isnan(values).all():
        return figures.assign(rounding=np.nan, rounded_to="")
    # Many programs write every whole number as 12.0, but in a few figures that zero may be a decimal.
    few = 0 < len(np.unique(values[point_zero == 1])) < WITNESSES
    places, most = max(int(decimals.max()), int(few)), int(digits.max())
    places = places or -_zeros(values)
    unit = 10.0**-places
    with np.errstate(divide="ignore"):
        by_digits = 10 ** (np.floor(np.log10(np.abs(values))) + 1 - most)
    if len(np.unique(values[(digits == most) & (by_digits > 2 * unit)])) >= WITNESSES:
        return figures.assign(rounding=np.maximum(unit, by_digits) / 2, rounded_to=f"{most} significant digits")
    rounded_to = {0: "whole numbers", 1: "1 decimal"}.get(places, f"{places} decimals")
    return figures.assign(rounding=unit / 2, rounded_to=f"multiples of {unit:,.0f}" if places < 0 else rounded_to)


def _zeros(values: np.ndarray) -> int:
    """Returns how many zeros end every one of some whole numbers, if there are enough to rule out chance."""
    distinct = np.unique(values[np.isfinite(values) & (values != 0)])
    return sum(not (distinct % 10**zeros).any() for zeros in (1, 2, 3)) if len(distinct) >= 2 * WITNESSES else 0


def _written(text: str) -> tuple[float, int, int, bool]:
    """Returns a figure's value, decimals and significant digits, and whether it ends in .0."""
    if not text:
        return np.nan, 0, 0, False
    value, bare = float(text), text.removesuffix(".0") or "0"
    written = Decimal(bare)
    if len(written.as_tuple().digits) > RELIABLE_DIGITS:  # 0.30000000000000004 was rounded to 0.3
        written = Decimal(f"{value:.{RELIABLE_DIGITS}g}")
    # The zeros that end a whole number may only fill places; 1e+05 is how R writes 100000.
    _, digits, exponent = (written if "." in bare else written.normalize()).as_tuple()
    return value, max(-int(exponent), 0), len(digits) if value else 0, bare != text
