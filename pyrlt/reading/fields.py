"""Parsers of single cells. Each raises ValueError with the problem and the remedy."""

import math
import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from pyrlt.languages import words
from pyrlt.reading.dates import date_parts, is_spoilt_age
from pyrlt.reading.table import CELL_ERROR

SEXES = ("male", "female", "total")
ADULT = 15  # tables that begin among the children have lost rows
OLDEST = 130
OPEN = OLDEST + 1  # the last age of an open group
UNKNOWN = -1
FIRST_YEAR, LAST_YEAR = 1500, 2500
MID_YEAR_DAYS = ("06-30", "07-01")
SHARED_ENDS = (
    "each group of ages ends with the next one's first age, as 0-5 and 5-10 do. If that age belongs to the next group, "
    "give --label 'age:#-#=#-<#'."
)
SHARED_ENDS_ANSWER = {"age": {"#-#": "#-<#"}}
NEGATIVE_RATE = "is negative, and no rate is. If these are logarithms, give exp() of each; if not, correct it."
_DAYS = {(1, 1): "01-01", (12, 31): "12-31", (6, 30): "06-30", (1, 7): "07-01"}

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_WHOLE = re.compile(r"([0-9]{1,9})([.,]0*)?")
OVER = re.compile(rf"(?:>|more than|{words.any_label('over')}) ?([0-9]{{1,3}})")
_UNDER_A_YEAR = re.compile(rf"[0-9] ?{words.any_label('under_a_year')}$")


def shown(text: str) -> str:
    return f"'{' '.join(text[:60].splitlines())}'" if text else "an empty cell"


def parses(parser: Callable[[str], object], text: str) -> bool:
    """Says whether one of these parsers takes the text."""
    try:
        parser(text)
    except ValueError:
        return False
    return True


def number(text: str) -> float:
    if not _NUMBER.fullmatch(text) or not math.isfinite(value := float(text)):
        raise ValueError(
            f"{shown(text)} is not a number. Write digits alone, such as 1234 or 1234.5"
            + ("." if text else "; write 0 if there were none.")
        )
    return value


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


class PopulationDate(NamedTuple):
    year: int  # 31 December counts as the next 1 January
    day: str

    @property
    def is_mid_year(self) -> bool:
        return self.day in MID_YEAR_DAYS


def population_date(text: str) -> PopulationDate:
    """Reads a date at the turn or in the middle of a year.

    The day and the month may come in either order, unless the year stands first or the month has a name.
    """
    written = date_parts(text)
    parts = sorted(written)
    if len(parts) == 3 and FIRST_YEAR <= parts[2] <= LAST_YEAR and (day := _DAYS.get((parts[0], parts[1]))):
        named_january = any(words.MONTHS.get(word) == 1 for word in re.findall(r"[a-z]+", words.plain(text)))
        if day != "07-01" or not (written == [parts[2], 1, 7] or named_january):
            return PopulationDate(parts[2] + (day == "12-31"), day)
    cause = ""
    if re.fullmatch(r"[0-9]{5}(\.0*)?", text):
        cause = ": it may be a count of days, which programs start from different years"
    elif len(parts) == 3 and parts[-1] < 100:
        cause = " of a year in four digits"
    raise ValueError(
        f"{shown(text)} is not 1 January or 31 December, nor 30 June or 1 July{cause}. "
        "Write it as 2018-01-01 or 2018-06-30."
    )


def new_year(text: str) -> int:
    """Returns the year whose 1 January the date is, or precedes."""
    date = population_date(text)
    if date.is_mid_year:
        raise ValueError(f"{shown(text)} is not 1 January or 31 December.")
    return date.year


def sex_word(text: str) -> str:
    return words.plain(text).removesuffix(".")


def meaning_of_m(column: Iterable[str], setting: str | None = None) -> str | None:
    """Returns the sex that M stands for among a column's labels: a man beside F, and a woman beside H."""
    beside = set(map(sex_word, column))
    english, iberian = bool(beside & {"f", "w"}), bool(beside & {"h", "v"})
    if not (english or iberian or setting):
        english, iberian = "mf" in beside, "hm" in beside
    return setting if english == iberian else "male" if english else "female"


def dutch_initials(heading: str) -> dict[str, str]:
    """Returns what M and V stand for under a Dutch heading, where they are the reverse of the Spanish."""
    return {"m": "male", "v": "female"} if words.heading(heading) in words.headings("v_is_female") else {}


def sex(text: str) -> int:
    """Returns the position of a label in SEXES. `M` is not known here: only its column can tell what it means."""
    label = sex_word(text)
    for number, name in enumerate(SEXES):
        if label in words.SEXES[name]:
            return number
    if label == "m":
        raise ValueError(f"'{text}' is ambiguous: it is a man beside F, and a woman beside H. Write male or female.")
    raise ValueError(f"{shown(text)} is not a sex. Write male, female or total.")


def age_range(text: str) -> tuple[int, int]:
    """Returns the first and the last age."""
    if words.plain(text) in words.UNKNOWN:
        return UNKNOWN, UNKNOWN
    label = words.age_in_signs(text)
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
    elif match := OVER.fullmatch(label):
        age = int(match[1])
        raise ValueError(f"{shown(text)} is ambiguous: it may include age {age} or not. Write {age}+ or {age + 1}+.")
    elif is_under_a_year(text):
        raise ValueError(f"{shown(text)} is not an age in years. Add up the rows of the first year, as age 0.")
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


def is_under_a_year(text: str) -> bool:
    """Says whether a label is an age in hours, days, weeks or months."""
    return bool(_UNDER_A_YEAR.search(words.plain(text)))


def age_label(first: int, last: int) -> str:
    if first == UNKNOWN:
        return "unknown"
    return f"{first}+" if last == OPEN else str(first) if first == last else f"{first}-{last}"


def code(text: str) -> str:
    if not text:
        raise ValueError("the cell is empty. Write the region's code.")
    if CELL_ERROR.fullmatch(text):
        raise ValueError(f"'{text}' is a spreadsheet's error. Correct the formula, or write its value.")
    return text


def are_first_ages_of_groups(first: np.ndarray, last: np.ndarray) -> bool:
    """Says whether single ages run as 0, 1, 5, 10 ... do in the column x of an abridged table."""
    steps = np.diff(np.delete(first, 1) if first[:2].tolist() == [0, 1] else first)
    return len(steps) > 2 and bool((steps == 5).all()) and lack_last_ages(first, last)


def last_ages_of_groups(first: np.ndarray) -> np.ndarray:
    """Ends each group before the next one's first age, and leaves the last one open."""
    return np.array([*(first[1:] - 1), OPEN])


def lack_last_ages(first: np.ndarray, last: np.ndarray) -> bool:
    """Says whether the only gaps among some ages follow single ones, as in 0, 1-4, 5, 10."""
    has_gap = last[:-1] + 1 != first[1:]
    return bool(has_gap.any() and (first == last)[:-1][has_gap].all())


def share_their_ends(first: np.ndarray, last: np.ndarray) -> bool:
    return len(first) > 2 and bool((last[1:-1] == first[2:]).all())
