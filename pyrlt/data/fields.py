"""Parsers of single cells. Each raises ValueError with the problem and the remedy."""

import math
import re

from pyrlt.data import words
from pyrlt.data.dates import date_parts, is_spoilt_age

SEXES = ("male", "female", "total")
OLDEST = 130
OPEN = OLDEST + 1  # the last age of an open group
UNKNOWN = -1
FIRST_YEAR, LAST_YEAR = 1500, 2500

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_WHOLE = re.compile(r"([0-9]{1,9})([.,]0*)?")
_YEARS_OLD = re.compile(r"\b(de|from|aged?|idade|edad|of age|old)\b|(?<![a-z])(years?|yrs?|anos?)\b")
_AGE_SIGNS = (
    (re.compile(r"^(menos|menor|menores|under|less than|inferior a)\b"), "<"),
    (re.compile(r"\b(e|ou|y|o|and|or) (mais|mas|over|more|older|above|\+)$|\bplus$"), "+"),
    (re.compile(r"^(?:>=|\u2265) ?([0-9]+)$"), r"\1+"),
    (re.compile(r"\b(a|to)\b"), "-"),
)


def shown(text: str) -> str:
    return f"'{' '.join(text[:60].splitlines())}'" if text else "an empty cell"


def number(text: str) -> float:
    if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        raise ValueError(
            f"{shown(text)} is not a number. Write digits alone, such as 1234 or 1234.5"
            + ("." if text else "; write 0 if there were none.")
        )
    return float(text)


def count(text: str) -> float:
    value = number(text)
    if value < 0:
        raise ValueError(f"{shown(text)} is negative. A count is zero or more: correct it.")
    if value > 1e11:
        raise ValueError(f"{shown(text)} is more than there are people. Correct it.")
    return value


def whole(text: str) -> int:
    if not (match := _WHOLE.fullmatch(text)):
        raise ValueError(f"{shown(text)} is not a whole number. Write one, such as 2.")
    return int(match[1])


def year(text: str) -> int:
    match = _WHOLE.fullmatch(text)
    if not match or not FIRST_YEAR <= int(match[1]) <= LAST_YEAR:
        raise ValueError(f"{shown(text)} is not a year. Write one calendar year in four digits, such as 2018.")
    return int(match[1])


def is_total(text: str) -> bool:
    return words.plain(text) in words.TOTAL


def cohort(text: str) -> int:
    return UNKNOWN if words.plain(text) in ("", "na", *words.UNKNOWN) else year(text)


def new_year(text: str) -> int:
    """The year whose 1 January the date is, or precedes. Neither of the two days can be misread in any order."""
    parts = sorted(date_parts(text))
    if parts[:-1] in ([1, 1], [12, 31]) and FIRST_YEAR <= parts[-1] <= LAST_YEAR:
        return parts[-1] + (parts[:-1] == [12, 31])
    cause = ""
    if re.fullmatch(r"[0-9]{5}(\.0*)?", text):
        cause = ": it may be a count of days, which programs start from different years"
    elif len(parts) == 3 and parts[-1] < 100:
        cause = " of a year in four digits"
    raise ValueError(f"{shown(text)} is not 1 January or 31 December{cause}. Write it as 2018-01-01 or 2017-12-31.")


def sex(text: str) -> int:
    """`M` is not known here: only its column can tell what it means."""
    label = words.plain(text).removesuffix(".")
    for number, name in enumerate(SEXES):
        if label in words.SEXES[name]:
            return number
    if label == "m":
        raise ValueError(f"'{text}' is ambiguous: it is a man beside F, and a woman beside H. Write male or female.")
    raise ValueError(f"{shown(text)} is not a sex. Write male, female or total.")


def _age_in_signs(text: str) -> str:
    """'Menos de 1 ano' as '<1', 'De 5 a 9 años' as '5-9', '100 e mais anos' as '100+'."""
    label = " ".join(_YEARS_OLD.sub(" ", words.plain(text)).split())
    for phrase, sign in _AGE_SIGNS:
        label = phrase.sub(sign, label)
    return re.sub(r"\s*([-+<])\s*", r"\1", label)


def age_range(text: str) -> tuple[int, int]:
    """The first and the last age."""
    if words.plain(text) in words.UNKNOWN:
        return UNKNOWN, UNKNOWN
    label = _age_in_signs(text)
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
    elif match := re.fullmatch(r"(?:>|over|more than|mais|mas) ?([0-9]{1,3})", label):
        age = int(match[1])
        raise ValueError(f"{shown(text)} is ambiguous: it may include age {age} or not. Write {age}+ or {age + 1}+.")
    elif is_spoilt_age(text):
        raise ValueError(
            f"{shown(text)} is not an age but a date, which a spreadsheet makes of a group such as 5-9. "
            "Write the group in a cell formatted as text."
        )
    else:
        raise ValueError(f"{shown(text)} is not an age. Write 7, 85-89, <15, 100+ or unknown.")
    if not first <= last <= OLDEST:
        raise ValueError(f"{shown(text)} is not an age or a rising range up to {OLDEST}. Correct it, or write unknown.")
    return first, last


def age_label(first: int, last: int) -> str:
    if first == UNKNOWN:
        return "unknown"
    return f"{first}+" if last == OPEN else str(first) if first == last else f"{first}-{last}"


def code(text: str) -> str:
    if not text:
        raise ValueError("the cell is empty. Write the region's code.")
    return text
