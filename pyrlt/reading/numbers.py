"""Cells that hold figures: their marks and flags, and which of the point and the comma is the decimal mark."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyrlt.languages import words

MARKS = {"point": ".", "comma": ","}
_SPACES = " \u00a0\u2009\u202f'\u2019"  # all separate thousands, and nothing else
_MINUS = "\u2212"  # as typeset tables have it
_EITHER_WAY = re.compile(rf"[+{_MINUS}-]?[1-9][0-9]{{0,2}}[.,][0-9]{{3}}")
_SHORT_DECIMAL = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{0,2}")
_UNGROUPED = re.compile(r"[+-]?[0-9]{5}")  # Spanish and Portuguese leave four digits ungrouped
_PLAIN = re.compile(r"[0-9]+\.?[0-9]*(?:e-?[0-9]+)?")
_LONG_DECIMAL = re.compile(r"\.[0-9]{4}")
_WITNESSES = 3
# A dash means none in some offices and not known in others, so it is missing too. PORDATA puts a 0 after its marks.
_MISSING = re.compile(r"|\.{1,6}|-+|(x|//|\.\.\.)( ?0)?")
_SIGNS = r"┴|⊥|§|\*+|&|\(R\)|Pro|Pre|Po|Pe|Rv|Rc"  # INE's and PORDATA's
_FLAGGED = re.compile(
    rf"(?P<before>(?:(?:{_SIGNS}) ?)*)(?P<number>.+?)"
    rf"(?P<after>(?: ?(?:{_SIGNS})| (?:\(?[bcdefimnprsuvz]{{1,4}}\)?|@C))*)"
)


def _style(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:(?:[{thousands}][0-9]{{3}})+|(?:[{_SPACES}][0-9]{{3}})+)"
    grouped += "(?!.*[eE])"  # 9,358e-05 has a decimal comma
    start = f"[+{_MINUS}-]?(?=[{decimal}]?[0-9])"  # so that e0 is no number
    return re.compile(rf"{start}(?:[0-9]*|{grouped})(?:[{decimal}][0-9]*)?(?:[eE][+-]?[0-9]+)?")


_STYLES = {"point": _style(".", ","), "comma": _style(",", ".")}
_TO_PLAIN = {
    "point": str.maketrans(_MINUS, "-", "," + _SPACES),
    "comma": str.maketrans(_MINUS + ",", "-.", "." + _SPACES),
}


class Unsettled(ValueError):
    """The decimal mark of a column cannot be told. `text` is a number that shows the problem."""

    def __init__(self, text: str, problem: str, **answer: str) -> None:
        super().__init__(problem)
        self.text, self.answer = text, answer


class Hint(NamedTuple):
    """What a reader knows of a column beyond its cells."""

    mark: str | None = None  # the decimal mark, where the cells cannot tell
    is_small: bool = False  # its figures never reach a thousand
    by_option: bool = False  # the user gives the mark as --decimal, and not as a setting


class Decimal(NamedTuple):
    mark: str  # point or comma
    example: str = ""  # a number that the other mark would have changed


def is_number(text: str) -> bool:
    return any(style.fullmatch(text) for style in _STYLES.values())


def is_missing(text: str) -> bool:
    """Says whether a cell stands for a figure that is not there. Every table has the same marks for that."""
    return bool(_MISSING.fullmatch(words.plain(text))) or words.plain(text) in words.NOT_AVAILABLE


def split_flags(text: str) -> tuple[str, str]:
    """Returns a cell's number or mark, and the flags beside it."""
    match = _FLAGGED.fullmatch(" ".join(text.split())) if not text.isdigit() and len(text) < 60 else None
    if not match or is_missing(text) or not (match["number"] == ":" or is_number(match["number"])):
        return text, ""
    return match["number"], (match["before"] + match["after"]).strip(" ()")


def is_figure(text: str) -> bool:
    """Says whether a cell is a number, with or without flags."""
    return is_number(split_flags(text)[0])


def holds_figures(texts: Collection[str]) -> bool:
    """Says whether at least half of a column's distinct texts are numbers, apart from those for a missing one."""
    filled = [is_number(text) for text in texts if not is_missing(text)]
    return any(filled) and 2 * sum(filled) >= len(filled)


def mark_among(texts: Collection[str]) -> str | None:
    """Returns the one mark that some numbers have, which is the decimal one if they never reach a thousand."""
    marks = [name for name, mark in MARKS.items() if any(mark in text for text in texts if is_number(text))]
    return marks[0] if len(marks) == 1 else None


def in_plain_digits(text: str, mark: str) -> str:
    """Rewrites '1.234,5' as '1234.5'. What is no number stays as it is, for the message that refuses it."""
    is_plain = (text.replace(".", "") if mark == "point" else text).isdigit()
    if is_plain or not _STYLES[mark].fullmatch(text):
        return text
    return text.translate(_TO_PLAIN[mark])


def are_plain_decimals(texts: Collection[str]) -> bool:
    """Says whether all are plain numbers, some with long decimals. It is quick, as such a column may have millions."""
    return all(map(_PLAIN.fullmatch, texts)) and any(map(_LONG_DECIMAL.search, texts))


def find_decimal(texts: Collection[str], setting: str | None, hint: Hint) -> Decimal:
    """Finds the decimal mark of a column.

    1.234 can be read either way; 0.234, 1234.5, 1.234,5 and 1.234.567 cannot, and so speak for their column.
    """
    open_texts, telling = _sort_out(texts)
    if len(telling) > 1:
        fewer, more = sorted(telling.values(), key=len)
        problem = f"'{fewer[0]}' and '{more[0]}' do not have the same decimal mark. Use one throughout the column."
        raise Unsettled(fewer[0], problem)
    shown = next(iter(telling), None)
    if not open_texts:
        return Decimal(shown or "point")
    example = open_texts[0]
    if setting and shown and setting != shown:
        text = telling[shown][0]
        raise Unsettled(
            text,
            f"'{text}' goes with a decimal {shown}, but {'the decimal mark' if hint.by_option else 'input.decimal'} is "
            f"\"{setting}\", so '{example}' could be read either way. Correct the number or the setting.",
        )
    if setting:
        return Decimal(setting, example)
    if shown and _settles(shown, telling[shown], open_texts, texts):
        return Decimal(shown, example)
    if (mark := mark_among(texts) if hint.is_small else hint.mark) and shown in (None, mark):
        return Decimal(mark, example)
    used, other = ("point", "comma") if "." in example else ("comma", "point")
    remedy = (
        "Give --decimal {} to read {}, or --decimal {}"
        if hint.by_option
        else 'Set input.decimal = "{}" to read {}, or "{}"'
    )
    raise Unsettled(
        example,
        f"'{example}' is ambiguous: the {used} may separate thousands or decimals. "
        f"{remedy.format(other, example.replace(MARKS[used], ''), used)} to read decimals.",
        decimal=other,
    )


def check_stored_numbers(values: np.ndarray, setting: str | None, hint: Hint) -> None:
    """Refuses stored numbers that look like thousands taken for decimals.

    A program that took thousands for decimals leaves true numbers, such as 987, 1.234 and 12.34.
    """
    if setting == "point" or hint.is_small or values.max(initial=0) >= 10_000:
        return
    distinct = pd.unique(values)
    decimals = distinct[distinct % 1 > 0]
    has_three = decimals != decimals.round(2)
    could_be = ((decimals >= 1) & (decimals < 1000) & (decimals == decimals.round(3))).all()
    # Published estimates have decimals throughout, where that program leaves the counts below 1000 whole.
    is_estimate = hint.by_option and len(distinct) - len(decimals) <= len(decimals) / 10
    if could_be and not is_estimate and has_three.sum() >= max(_WITNESSES, (~has_three).sum() + 1):
        remedy = "give --decimal point" if hint.by_option else 'set input.decimal = "point"'
        raise Unsettled(
            example := str(decimals[has_three][0]),
            f"{example} is ambiguous: the column looks like thousands that were taken for decimals when it was "
            f"made. Make it again from its source; if these are decimals, {remedy}.",
            decimal="point",
        )


def _sort_out(texts: Collection[str]) -> tuple[list[str], dict[str, list[str]]]:
    """Returns the numbers that can be read either way, and by mark those that can only be read with it."""
    open_texts: list[str] = []
    telling: dict[str, list[str]] = {}
    for text in texts:
        if "." not in text and "," not in text:
            continue
        if _EITHER_WAY.fullmatch(text):
            open_texts.append(text)
        elif mark := next((mark for mark, style in _STYLES.items() if style.fullmatch(text)), None):
            telling.setdefault(mark, []).append(text)
    return open_texts, telling


def _settles(mark: str, telling: list[str], open_texts: list[str], texts: Collection[str]) -> bool:
    as_thousands = any(MARKS[mark] not in text for text in open_texts)
    if as_thousands and any(map(_UNGROUPED.match, texts)):
        return False
    if all(MARKS[mark] not in text for text in open_texts):
        return True
    # A few such as 12.34 prove nothing: a spreadsheet makes that of 12.340.
    return len(telling) >= len(open_texts) or not all(map(_SHORT_DECIMAL.fullmatch, telling))
