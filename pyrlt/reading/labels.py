"""The labels and headings of published tables, beyond those that an input folder takes."""

import re
from collections import Counter
from collections.abc import Collection, Iterable

from pyrlt.errors import quoted
from pyrlt.languages import words
from pyrlt.languages.words import plain
from pyrlt.reading import fields
from pyrlt.reading.dates import date_parts, is_spoilt_age
from pyrlt.reading.fields import OPEN
from pyrlt.reading.table import column_name
from pyrlt.settings.given import QUANTITIES

ALL_AGES = -2  # as the first and last age: the stated total
OPEN_CLASS = -3  # Eurostat's open group, which begins wherever the other ages stop
YEAR = r"(?:1[5-9]|2[0-4])[0-9]{2}"

_FEWEST_AGES = 10  # a shorter run of numbers may well be codes
_EUROSTAT_AGES = ((r"y_ge([0-9]+)", r"\1+"), (r"y_lt([0-9]+)", r"<\1"), (r"y([0-9]+(-[0-9]+)?)", r"\1"))
_SYMBOL = re.compile(r"n?([qmaldeLT])(?:_?x|\(x\))", re.IGNORECASE)
_SYMBOL_IN_PROSE = re.compile(r"(?: - |[(\[])([qmaldeLT])(?:x|\(x\))(?:[)\]]| \(|$)")
_OTHER_SYMBOLS = {"ix": "lx", "lex": "ex"}  # in many fonts, l looks like I
_PERIOD = re.compile(rf"(?<![0-9])({YEAR})(?: ?[-/_:]? ?({YEAR}))?(?![0-9])")
_SHORT_PERIOD = re.compile(rf"(?<![0-9])({YEAR})[-/]([0-9]{{2}})(?![-/.]?[0-9])")
_LENGTH = re.compile(r" \(([0-9]{1,2})[ -]years?\b[a-z ]*\)$")
_DATED = re.compile(
    rf"{words.pattern('updated')}|{words.pattern('downloaded')}|modified|\b{words.any_of(words.MONTHS)}\b"
    rf"|\b{YEAR}([-/.][0-9]{{1,2}}){{2}}|\b([0-9]{{1,2}}[-/.]){{2}}{YEAR}"
)
_SEX_WORDS = {
    sex: re.compile(rf"(?<![a-z]){words.any_of(word for word in words.labels(key) if len(word) > 2)}(?![a-z])")
    for sex, key in zip(fields.SEXES, ("male", "female", "both_sexes"), strict=True)
}


def heading_key(text: str) -> str:
    """Returns a heading in the form in which two are compared. Case matters only between lx and Lx."""
    return "Lx" if column_name(text) == "Lx" else plain(text)


def label_option(role: str, theirs: str, ours: str) -> str:
    """Returns the option that reads a label as another. One that other columns may have too is aimed at its own."""
    return "--label " + quoted(f"{role}:" * (theirs.isdigit() or "#" in theirs) + f"{theirs}={ours}")


def is_sex(label: str) -> bool:
    return plain(label) in ("m", *words.UNKNOWN) or fields.parses(fields.sex, label)


def sex(label: str, others: Collection[str], heading: str = "", m_means: str | None = None) -> str:
    """Returns one of SEXES, or `unknown`. M is a man beside F, and a woman beside H."""
    if not (word := fields.sex_word(label)):
        raise ValueError('the cell is empty. Write the sex, or give a recipe with sex = "" under [exclude].')
    word = fields.dutch_initials(heading).get(word, word)
    if word in ("m", "v") and {"m", "v"} <= set(map(fields.sex_word, others)) and words.heading(heading) == "sex":
        raise ValueError(
            "M and V are a man and a woman in Dutch, and the reverse in Spanish. "
            "Give --label M=male --label V=female, or --label M=female --label V=male."
        )
    if word == "m":
        if meaning := fields.meaning_of_m(others, m_means):
            return meaning
        raise ValueError("'M' may be a man or a woman (mulher, mujer). Give --label M=male or --label M=female.")
    if is_sex(word):
        return "unknown" if word in words.UNKNOWN else fields.SEXES[fields.sex(word)]
    raise ValueError(
        f"'{label}' is not a sex that pyrlt knows. Give {label_option('sex', label, 'male')}, =female or =total."
    )


def age(label: str) -> tuple[int, int]:
    """Returns the first and the last age."""
    word = plain(label)
    if not word:
        raise ValueError('the cell is empty. Write the age, or give a recipe with age = "" under [exclude].')
    if word in words.TOTAL:
        return ALL_AGES, ALL_AGES
    if word in ("y_open", "open-ended age class"):
        return OPEN_CLASS, OPEN
    for pattern, ours in _EUROSTAT_AGES:
        if match := re.fullmatch(pattern, word):
            word = match.expand(ours)
    try:
        return fields.age_range(word)
    except ValueError:
        if over := fields.OVER.fullmatch(words.age_in_signs(word)):
            raise ValueError(
                f"'{label}' may include age {over[1]} or not. Give {label_option('age', label, f'{over[1]}+')}, "
                f"or the same with {int(over[1]) + 1}+."
            ) from None
        if is_sex(word):
            raise ValueError(
                f"'{label}' is a sex among the ages. If it heads the rows below it, list all such rows in a recipe, "
                f'under [sections], as in sex = ["{label}"].'
            ) from None
        cause = "a date, which a spreadsheet makes of a group such as 5-9" if is_spoilt_age(word) else "not a known age"
        raise ValueError(
            f"'{label}' is {cause}. Give {label_option('age', label, 'AGE')}, with an age such as 7, 85-89, <15, 100+, "
            f"unknown or total. If its row holds no count, leave it out with --exclude {quoted(f'age={label}')}."
        ) from None


def is_summary(label: str) -> bool:
    """Says whether a row among the ages is no count, but such as the median age."""
    return bool(re.fullmatch(words.pattern("summary"), words.heading(label)))


def year_in(label: str) -> int | None:
    found = re.findall(rf"(?<![0-9]){YEAR}(?![0-9])", label)
    return int(found[0]) if len(found) == 1 else None


def bare_year(label: str) -> int | None:
    """Returns the year that a label is, if it is nothing more.

    PORDATA marks a break in a series before the year, and R puts an X there.
    """
    match = re.fullmatch(r"[┴⊥X]?\s*([0-9]{4})([.,]0*)?\s*\*?", label.strip())
    return year_in(match[1]) if match else None


def is_other_day(label: str) -> bool:
    return len(date_parts(label)) == 3 and not fields.parses(fields.population_date, label)


def period_named(text: str) -> str | None:
    """Returns the period that a text is, spelt as in our output."""
    label = _with_full_years(text).removeprefix("x").removesuffix(".0")
    if not (match := _PERIOD.fullmatch(_LENGTH.sub("", label).replace(" to ", "-"))):
        return None
    # '(3 year aggregate)' may follow, if it says no more than the years do.
    length, years = _LENGTH.search(label), int(match[2] or match[1]) - int(match[1]) + 1
    return None if length and int(length[1]) != years else _spelt(*match.groups(""))


def _with_full_years(text: str) -> str:
    """Rewrites the period 2020-22 as 2020-2022. An end that is not one to nine years later is a month, and stays."""

    def full(period: re.Match[str]) -> str:
        years = (int(period[2]) - int(period[1])) % 100
        return f"{period[1]}-{int(period[1]) + years}" if 0 < years < 10 else period[0]

    return _SHORT_PERIOD.sub(full, plain(text))


def _spelt(first: str, last: str) -> str:
    return first if last in ("", first) else f"{first}-{last}"


def quantity_named(text: str) -> str | None:
    """Returns the quantity that a text is the symbol of, as qx, (qx), q(x) and nqx are."""
    name = text[1:-1] if text.startswith("(") and text.endswith(")") else text
    name = _OTHER_SYMBOLS.get(name.lower(), name)
    if symbol := _SYMBOL.fullmatch(name):
        name = column_name(name) if name == "LX" else f"{symbol[1]}x"
    return column_name(name) if column_name(name) in (*QUANTITIES, "LX") else None


def quantity_in(text: str) -> str | None:
    """Returns the quantity that a text is the symbol of, or has in prose such as 'Survivors (lx)'."""
    symbols = set(_SYMBOL_IN_PROSE.findall(text))
    return quantity_named(text) or (f"{symbols.pop()}x" if len(symbols) == 1 else None)


def mentioned_in(lines: Iterable[str], in_dates: bool = False) -> dict[str, str]:
    """Returns the indicator, sex and period that titles mention, each only if they mention no other.

    A date is more often that of a download or a revision than the table's, so its year counts only `in_dates`.
    """
    found: dict[str, set[str]] = {"indicator": set(), "sex": set(), "period": set()}
    for line in lines:
        found["indicator"] |= {quantity_in(line) or ""} - {""}
        found["sex"] |= {sex for sex, pattern in _SEX_WORDS.items() if pattern.search(plain(line))}
        if in_dates or not _DATED.search(plain(line)):
            found["period"] |= {_spelt(*years) for years in _PERIOD.findall(_with_full_years(line))}
    return {role: values.pop() for role, values in found.items() if len(values) == 1}


def role_of_label(text: str) -> str | None:
    if bare_year(text) or period_named(text) or fields.parses(fields.population_date, text):
        return "year"
    is_age = fields.parses(age, text) or fields.is_under_a_year(text)
    return "sex" if is_sex(text) else "age" if is_age else None


def role_by_labels(texts: Iterable[str], share: float = 1.0, by_digits: bool = False) -> str | None:
    """Tells the role of labels from the labels themselves, if this share of them have it.

    Whole numbers may be codes, so they are ages only `by_digits`, or if they count up from 0.
    """
    labels = [text for text in dict.fromkeys(texts) if text and not fields.is_total(text) and not is_summary(text)]
    parts = [text for text in labels if plain(text) not in words.UNKNOWN] or labels
    for role, count in Counter(filter(None, map(role_of_label, parts))).most_common(1):
        may_be_codes = role == "age" and all(text.isdigit() for text in parts if role_of_label(text) == "age")
        if count >= share * len(parts) and (by_digits or not may_be_codes or parts[:20] == [*map(str, range(20))]):
            return role
    return None


def are_adult_ages(texts: Iterable[str]) -> bool:
    """Says whether whole numbers run as adult ages do. Months, weeks, row numbers and most codes start at 1."""
    ages = [int(text) for text in map(without_x, dict.fromkeys(texts)) if text.isdecimal()]
    return len(ages) >= _FEWEST_AGES and ages[0] >= fields.ADULT and ages == [*range(ages[0], ages[0] + len(ages))]


def without_x(heading: str) -> str:
    """Takes off the X that R puts before a year or an age. It makes X100. of 100+, which must not pass as 100."""
    return heading[1:] if re.fullmatch(r"[xX]([0-9]+|[0-9]{4}\.[0-9]{2}\.[0-9]{2})", heading) else heading
