"""Parsers of single cells. Each raises ValueError with the problem and the remedy."""

import math
import re

SEXES = ("male", "female", "total")
OLDEST = 130
OPEN = OLDEST + 1  # the last age of an open group
UNKNOWN = -1
FIRST_YEAR, LAST_YEAR = 1500, 2500

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_WHOLE = re.compile(r"([0-9]{1,9})(\.0*)?")
_DATE = re.compile(r"([0-9]{1,4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,4})(?:[ T]00:00(?::00(?:\.0+)?)?Z?)?")


def _shown(text: str) -> str:
    return f"'{text[:60]}'" if text else "an empty cell"


def number(text: str) -> float:
    if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        raise ValueError(
            f"{_shown(text)} is not a number. Write digits with a decimal point and no thousands separator"
            + ("." if text else "; write 0 if there were none.")
        )
    return float(text)


def count(text: str) -> float:
    value = number(text)
    if value < 0:
        raise ValueError(f"{_shown(text)} is negative. A count is zero or more: correct it.")
    if value > 1e11:
        raise ValueError(f"{_shown(text)} is more than there are people. Correct it.")
    return value


def whole(text: str) -> int:
    if not (match := _WHOLE.fullmatch(text)):
        raise ValueError(f"{_shown(text)} is not a whole number. Write one, such as 2.")
    return int(match[1])


def year(text: str) -> int:
    match = _WHOLE.fullmatch(text)
    if not match or not FIRST_YEAR <= int(match[1]) <= LAST_YEAR:
        raise ValueError(f"{_shown(text)} is not a year. Write one calendar year in four digits, such as 2018.")
    return int(match[1])


def cohort(text: str) -> int:
    return UNKNOWN if text.lower() in ("", "na", "unknown") else year(text)


def new_year(text: str) -> int:
    """The year whose 1 January the date is, or precedes. Neither of the two days can be misread in any order."""
    if match := _DATE.fullmatch(text):
        *day, written = sorted(map(int, match.groups()))
        if day in ([1, 1], [12, 31]) and FIRST_YEAR <= written <= LAST_YEAR:
            return written + (day == [12, 31])
    raise ValueError(f"{_shown(text)} is not 1 January or 31 December. Write it as 2018-01-01 or 2017-12-31.")


def sex(text: str) -> int:
    if text.lower() not in SEXES:
        raise ValueError(f"{_shown(text)} is not a sex. Write male, female or total.")
    return SEXES.index(text.lower())


def age_range(text: str) -> tuple[int, int]:
    """The first and the last age."""
    label = re.sub(r"\s*([-+<])\s*", r"\1", text.lower().replace("\N{EN DASH}", "-"))
    if label == "unknown":
        return UNKNOWN, UNKNOWN
    if match := re.fullmatch(r"([0-9]{1,3})\+", label):
        if int(match[1]) <= OLDEST:
            return int(match[1]), OPEN
        first = last = int(match[1])
    elif match := _WHOLE.fullmatch(label):
        first = last = int(match[1])
    elif match := re.fullmatch(r"([0-9]{1,3})-([0-9]{1,3})", label):
        first, last = int(match[1]), int(match[2])
    elif match := re.fullmatch(r"<([0-9]{1,3})", label):
        first, last = 0, int(match[1]) - 1
    else:
        raise ValueError(
            f"{_shown(text)} is not an age. Write 7, 85-89, <15, 100+ or unknown, and leave out rows for all ages."
        )
    if not first <= last <= OLDEST:
        raise ValueError(
            f"{_shown(text)} is not an age or a rising range up to {OLDEST}. Correct it, or write unknown."
        )
    return first, last


def age_label(first: int, last: int) -> str:
    if first == UNKNOWN:
        return "unknown"
    return f"{first}+" if last == OPEN else str(first) if first == last else f"{first}-{last}"


def code(text: str) -> str:
    if not text:
        raise ValueError("the cell is empty. Write the region's code.")
    return text
