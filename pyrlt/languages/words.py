"""The words that pyrlt knows in the files that it reads: the section `input` of every word file, taken together."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from importlib import resources

from pyrlt.languages import own_words

_ACCENTS_AND_INVISIBLE = re.compile("[\u0300-\u036f\u200b-\u200f\ufeff]")
_DASHES = re.compile("[\u2010-\u2015\u2212]")
_FILES = sorted(file.name for file in resources.files(__package__).iterdir() if file.name.endswith(".toml"))
_SECTIONS = [own_words(name.removesuffix(".toml")).get("input", {}) for name in _FILES]


def plain(text: str) -> str:
    """Returns the text in lower case, with no accents, one kind of dash and of apostrophe, and single spaces."""
    if not text.isascii():
        # Not the compatibility form, which would make a digit of a footnote's superscript.
        text = _DASHES.sub("-", _ACCENTS_AND_INVISIBLE.sub("", unicodedata.normalize("NFD", text)))
        text = text.replace("\u2019", "'")
    return " ".join(text.lower().split())


def labels(*keys: str) -> frozenset[str]:
    """Returns the words of all languages under these keys, as `plain` spells them."""
    return frozenset(plain(word) for section in _SECTIONS for key in keys for word in section.get(key, ()))


def any_of(spellings: Iterable[str]) -> str:
    """Returns a regular expression that matches any of the spellings, the longest first."""
    return f"(?:{'|'.join(map(re.escape, sorted(spellings, key=len, reverse=True)))})"


def any_label(*keys: str) -> str:
    """Returns a regular expression that matches any word under these keys."""
    return any_of(labels(*keys))


def pattern(key: str) -> str:
    """Returns the regular expressions of all languages under a key, as one. With none, it matches nothing."""
    found = [each for section in _SECTIONS for each in section.get("patterns", {}).get(key, ())]
    return f"(?:{'|'.join(found) or '(?!)'})"


_UNIT = re.compile(rf"\((n\.? ?[o\u00ba\u00b0]?\.?|{any_label('persons', 'years')})\)")


def heading(text: str) -> str:
    """Returns the name of a column, file or sheet as plain words, less a unit that changes nothing."""
    return " ".join(re.sub(r"[-_.:]", " ", _UNIT.sub("", plain(text))).split())


def headings(*keys: str) -> frozenset[str]:
    """Returns the words of all languages under these keys, as `heading` spells them."""
    return frozenset(map(heading, labels(*keys)))


_TABLES = ("regions", "deaths", "population", "births", "exposure", "births_by_age", "immigration", "emigration")
TABLES = {
    table: headings(table) for table in (*_TABLES, "former_population", "fertility_rates", "death_rates", "moves")
}
COUNTS = TABLES | {"births_by_age": TABLES["births"], "former_population": TABLES["population"]}
ANY_COUNT = headings("count") | {"n"}

COLUMNS = {column: [headings(column)] for column in ("sex", "year", "age_reached", "cohort", "level", "parent")}
# Of two columns that could be meant, the one under the earlier key is.
COLUMNS["region"] = [headings("code"), headings("region")]
COLUMNS |= {side: [headings(side)] for side in ("origin", "destination")}
COLUMNS["date"] = [headings("date"), headings("year")]
COLUMNS["age"] = [headings("age"), headings("age_group")]
COLUMNS["name"] = [headings("name"), headings("region")]
HEADINGS = frozenset().union(*COUNTS.values(), ANY_COUNT, *(each for sets in COLUMNS.values() for each in sets))

TOTAL, UNKNOWN, NOT_AVAILABLE = labels("total"), labels("unknown"), labels("not_available")
SEXES = {"male": labels("male"), "female": labels("female"), "total": labels("both_sexes", "total")}
MONTHS = {
    spelling: number
    for section in _SECTIONS
    for number, spellings in enumerate(section.get("months", ()), 1)
    for spelling in plain(spellings).split()
}

_YEARS_OLD = re.compile(rf"(?<![a-z]){any_label('years', 'age_filler')}\b")
_TO, _UNDER = any_label("to"), any_label("under")


def _last_age(group: re.Match[str]) -> str:
    """Reads a group whose end may be its last age or the next group's first. Groups end before a multiple of five."""
    first, end = int(group[1]), int(group[2])
    if end % 5 == 0 or end == first + 1:
        return f"{first}-{end - 1}"
    return f"{first}-{end}" if end % 5 == 4 else group[0]


_AGE_SIGNS: tuple[tuple[re.Pattern[str], str | Callable[[re.Match[str]], str]], ...] = (
    (re.compile(rf"(?<= ){any_label('one')}$"), "1"),
    (re.compile(rf"^([0-9]+)-? ?(?:{_TO}|-) ?(?:{_UNDER}|<) ?([0-9]+)$"), lambda age: f"{age[1]}-{int(age[2]) - 1}"),
    (re.compile(rf"^([0-9]+)-? {any_label('to_or_below')} ([0-9]+)$"), _last_age),
    (re.compile(rf"^{any_label('up_to')} ([0-9]+)$"), r"0-\1"),
    (re.compile(rf"^{_UNDER}\b"), "<"),
    (re.compile(rf"\b{any_label('and', 'or')} ({any_label('over')}|\+)$|\bplus$"), "+"),
    (re.compile(rf"^(?:>=|\u2265|{any_label('onwards')}) ?([0-9]+)$"), r"\1+"),
    (re.compile(rf"(- )?\b{_TO}\b"), "-"),
)


def age_in_signs(text: str) -> str:
    """Rewrites 'Menos de 1 ano' as '<1', 'De 5 a 9 años' as '5-9' and '100 and over' as '100+'."""
    label = " ".join(_YEARS_OLD.sub(" ", plain(text).replace(" & ", " and ")).split())
    for phrase, sign in _AGE_SIGNS:
        label = phrase.sub(sign, label)
    return re.sub(r"\s*([-+<])\s*", r"\1", label)
