"""The words that statistical offices use for sexes, ages, dates and totals."""

import re
import unicodedata
from collections.abc import Collection

from pyrlt.data import fields
from pyrlt.data.fields import OPEN, UNKNOWN
from pyrlt.importing.figures import ALL_AGES, OPEN_CLASS


def plain(text: str) -> str:
    """Lower case, with no accents or stray spaces."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("\N{EN DASH}", "-"))
    return " ".join("".join(letter for letter in letters if not unicodedata.combining(letter)).split())


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split("|"))


_TOTALS = _words("total|totals|tot|all|todos|todas|i alt|totalt|totalt, samtliga|insgesamt|ensemble|totale|yhteensa")
_SEXES = {
    "male": _words("male|males|man|men|boys|h|homem|homens|masculino|hombre|hombres|varon|varones|mænd|menn|hommes"),
    "female": _words(
        "female|females|woman|women|girls|f|mulher|mulheres|feminino|femenino|mujer|mujeres|kvinnor|kvinder|kvinner"
        "|femmes"
    ),
    "total": _TOTALS | _words("t|hm|mf|both|both sexes|ambos sexos|ambos os sexos|ambos"),
    "unknown": _words("unk|unknown|ignorado|desconhecido|desconocido|no consta"),
}
_YEARS = re.compile(r"(?<![a-z])(years? old|years?|yrs?|anos?|ans?|ar|jahre?|de idade|de edad|of age)\b")
_AGES = (
    (r"(?:y_ge|>=|≥) ?(\d+)", r"\1+"),
    (r"(?:de )?(\d+) ?(?:(?:e|ou|y|o|and|or|et) (?:mais|mas|over|more|older|above|plus)|\+)", r"\1+"),
    (r"(?:y_lt|less than|under|menos de|menores de|menor de) ?(\d+)", r"<\1"),
    (r"(?:y|from |de )?(\d+) ?(?:-|to|a) ?(\d+)", r"\1-\2"),
    (r"y(\d+)", r"\1"),
)
_NEW_YEAR = r"\b0?1(st|\.|o)?( de| of)? jan(uary|eiro|uari?|vier)?\b|\bjanuary 1(st)?\b|\b0?1 de enero"
_YEAR_END = r"\b31(st|\.)?( de| of)? (de[cz](ember|embro)?|diciembre)\b|\bdecember 31"


def is_total(label: str) -> bool:
    return plain(label) in _TOTALS


def is_sex(label: str) -> bool:
    return plain(label) == "m" or any(plain(label) in words for words in _SEXES.values())


def sex(label: str, others: Collection[str]) -> str:
    """One of SEXES, or `unknown`. M is a man beside F, and a woman beside H."""
    word = plain(label)
    if word == "m":
        beside = {plain(other) for other in others}
        english, iberian = bool(beside & {"f", "mf"}), bool(beside & {"h", "hm"})
        if english == iberian:
            raise ValueError("'M' may be a man or a woman (mulher, mujer). Give --label M=male or --label M=female.")
        return "male" if english else "female"
    for name, words in _SEXES.items():
        if word in words:
            return name
    raise ValueError(f"'{label}' is not a sex that pyrlt knows. Give --label '{label}=male', =female or =total.")


def age(label: str) -> tuple[int, int]:
    """The first and the last age."""
    word = plain(label)
    if word in _TOTALS or word in ("all ages", "todas as idades", "todas las edades"):
        return ALL_AGES, ALL_AGES
    if word in ("y_open", "open-ended age class"):
        return OPEN_CLASS, OPEN
    if word in _SEXES["unknown"] or word in ("ignorada", "idade ignorada", "desconhecida", "desconocida"):
        return UNKNOWN, UNKNOWN
    word = " ".join(_YEARS.sub(" ", word).split())
    for pattern, ours in _AGES:
        if match := re.fullmatch(pattern, word):
            word = match.expand(ours)
            break
    try:
        return fields.age_range(word)
    except ValueError:
        raise ValueError(
            f"'{label}' is not an age that pyrlt knows. Say what it is, as in --label '{label}=85-89' "
            "(or 7, <15, 100+, unknown, total), or leave it out with --exclude."
        ) from None


def is_age(label: str) -> bool:
    try:
        age(label)
    except ValueError:
        return False
    return True


def day_named(text: str) -> str:
    """`01-01` or `12-31` if the text names just one of them."""
    days = [day for day, words in (("01-01", _NEW_YEAR), ("12-31", _YEAR_END)) if re.search(words, plain(text))]
    return days[0] if len(days) == 1 else ""


def year_in(label: str) -> int | None:
    found = re.findall(r"(?<![0-9])(?:1[5-9]|2[0-4])[0-9]{2}(?![0-9])", label)
    return int(found[0]) if len(found) == 1 else None


def bare_year(label: str) -> int | None:
    """PORDATA marks a break in a series before the year."""
    match = re.fullmatch(r"[┴⊥]?\s*([0-9]{4})(\.0*)?\s*\*?", label.strip())
    return year_in(match[1]) if match else None


def new_year(label: str) -> int | None:
    """The year whose 1 January a date is or precedes; None for any other day."""
    year, day = year_in(label), day_named(label)
    if year and day:
        return year + (day == "12-31")
    try:
        return fields.new_year(label)
    except ValueError:
        return None
