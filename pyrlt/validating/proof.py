"""Finds an old system's file whose agreement would prove nothing."""

import pandas as pd

from pyrlt.errors import InputError
from pyrlt.validating.radix import COUNTS

_EXPECTANCY = r"(cohort_)?e(x|0|65)(_.*)?"
_COARSEST = 0.1  # a figure must be known to this share of its value; 0.008 is, and 0.004 is not


def proves_something(name: str, pairs: pd.DataFrame, is_input: pd.Series) -> bool:
    """Says whether a file's compared figures are more than the run's own input. Too few digits are refused."""
    _refuse_zeros(pairs[~is_input])
    if not pairs["ok"].all():
        return True
    quantity, old = pairs["quantity"], pairs["old"].abs()
    # Every table has its radix, a last q of 1 with nobody after it, and half a year for those who die.
    fixed = is_input | ((quantity == "qx") & (old == 1)) | ((quantity == "ax") & (old == 0.5))
    fixed |= quantity.isin(COUNTS) & (old == 0) & (pairs["new"] == 0)
    fixed |= pairs["is_radix"].eq(True) if "is_radix" in pairs else False
    if fixed.all():
        return False
    in_whole_years = quantity.str.fullmatch(_EXPECTANCY) & (pairs["rounding"] >= 0.5)
    is_zero = (old == 0) & (pairs["new"] == 0)
    if (fixed | in_whole_years | ((pairs["rounding"] > _COARSEST * old) & ~is_zero)).all():
        first = pairs[~fixed].iloc[0]
        raise InputError(
            f"{name} has too few digits to prove anything: its {first['quantity']} of {first['old']:g} "
            f"({first['place']}) may be out by {first['rounding']:.2g}. Save the figures with more digits."
        )
    return True


def _refuse_zeros(pairs: pd.DataFrame) -> None:
    """Refuses a column that rounding turned into zeros, since it would agree with nearly any q."""
    pairs = pairs[~pairs["quantity"].isin(COUNTS) | (pairs["new"] != 0)]
    hidden = (pairs["old"] == 0) & (pairs["new"] != 0) & (pairs["new"].abs() <= pairs["rounding"])
    for quantity, share in hidden.groupby(pairs["quantity"]).mean().items():
        if share > 0.5:
            first = pairs[hidden & (pairs["quantity"] == quantity)].iloc[0]
            raise InputError(
                f"{first['place']}: {quantity} is rounded to {first['rounded_to']}, which turns most of it into 0 and "
                "can prove nothing. Save it with more digits, or leave it out."
            )
