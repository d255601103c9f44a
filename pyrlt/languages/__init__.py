"""Makes text from keys and fields. Each language has one word file in this folder."""

import functools
import string
import tomllib
from collections.abc import Mapping
from importlib import resources
from typing import Any, NamedTuple, Self

LANGUAGES = ("en", "pt")
MOST_LISTED = 6
REGION_FIELDS = ("region", "regions", "donor", "parent", "counterpart")  # the fields that hold codes of regions
# What the fields of messages hold, where a reader needs other words than a program does.
_HOLDS = {
    **dict.fromkeys(REGION_FIELDS, "region"),
    **dict.fromkeys(("sex", "of_sex", "first_sex", "meaning"), "sex"),
    **dict.fromkeys(("hypothesis", "hypotheses", "order"), "hypothesis"),
    **dict.fromkeys(("scenario", "scenarios"), "scenario"),
    **dict.fromkeys(("role", "dimension"), "role"),
    **{name: name for name in ("table", "method", "closure", "task", "series")},
    "rules": "kind",
}


@functools.cache
def own_words(lang: str) -> dict[str, dict[str, Any]]:
    return tomllib.loads(resources.files(__name__).joinpath(f"{lang}.toml").read_text(encoding="utf-8"))


@functools.cache
def word_file(lang: str) -> dict[str, dict[str, Any]]:
    """Returns the sections of a language's word file, with English for whatever it leaves out."""
    own = own_words(lang)
    if lang == "en":
        return own
    return own | {section: english | own.get(section, {}) for section, english in word_file("en").items()}


@functools.cache
def _parts(template: str) -> list[tuple[str, str | None, str | None, str | None]]:
    return list(string.Formatter().parse(template))


class Message(str):
    """A key of the section `notes` and its fields. As a string it is the English text.

    A key is the kind of a note, followed by a dot and a name where a kind has several texts: "refused.table".
    A field is text, a number, another Message, or a list of these, which is shown shortened.
    Any message may have the field `of_group`, with which its text then starts.
    """

    __slots__ = ("fields", "key")
    key: str
    fields: dict[str, Any]

    def __new__(cls, key: str, /, **fields: Any) -> Self:
        message = super().__new__(cls, _FirstWording().render(key, fields))
        message.key, message.fields = key, fields
        return message

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, Any]]:
        return (self.key,), self.fields

    def having(self, **fields: Any) -> "Message":
        """Returns the same message with other values in some fields."""
        return Message(self.key, **self.fields | fields)

    @property
    def kind(self) -> str:
        return self.key.partition(".")[0]


class Reason(NamedTuple):
    """Why a series was refused, and what the user can do about it.

    Each part is a Message, or English text that the section `reasons` of a word file translates.
    """

    cause: str
    remedy: str = ""

    def __str__(self) -> str:
        return "; ".join(filter(None, self))


def format_number(value: float, spec: str, lang: str) -> str:
    """Formats a number with the language's decimal and thousands marks."""
    marks, text = word_file(lang)["numbers"], format(value, spec)
    return marks["decimal"].join([part.replace(",", marks["thousands"]) for part in text.split(".")])


class Wording:
    """Words messages as they are recorded, with the codes and names that programs and settings use."""

    def __init__(self, lang: str = "en") -> None:
        self.lang = lang
        self.words: dict[str, str] = word_file(lang)["words"]

    def text(self, message: object) -> str:
        """Returns the text of a Message or a Reason. Other text stays as it is."""
        if isinstance(message, Message):
            return self.render(message.key, message.fields)
        if isinstance(message, Reason):
            reasons = word_file(self.lang).get("reasons", {})
            return "; ".join(reasons.get(part) or self.text(part) for part in message if part)
        return str(message)

    def render(self, key: str, fields: dict[str, Any]) -> str:
        parts = _parts(word_file(self.lang)["notes"][key])
        group = f"{fields['of_group']}: " if "of_group" in fields else ""
        return group + "".join(
            [text + self.field(name, fields[name], spec) if name else text for text, name, spec, _ in parts]
        )

    def field(self, name: str, value: Any, spec: str | None = None) -> str:
        if isinstance(value, list):
            return self.listed([self.field(name, item, spec) for item in value])
        if spec and not isinstance(value, str):
            return format_number(value, spec, self.lang)
        return self.text(value)

    def listed(self, items: list[str], most: int = MOST_LISTED) -> str:
        more = " " + self.words["and_more"].format(count=len(items) - most) if len(items) > most else ""
        return ", ".join(items[:most]) + more


class _FirstWording(Wording):
    """Words a new message, whose inner messages have their text already."""

    def text(self, message: object) -> str:
        return message if isinstance(message, Message) else super().text(message)


class ReadersWording(Wording):
    """Words messages for the reader of a report: regions have their names, and internal names become words.

    The name of a field says what it holds, as `_HOLDS` lists.
    """

    def __init__(self, lang: str, region_names: Mapping[str, str]) -> None:
        super().__init__(lang)
        self._region_names = region_names

    def field(self, name: str, value: Any, spec: str | None = None) -> str:
        if not isinstance(value, str) or isinstance(value, Message) or name not in _HOLDS:
            return super().field(name, value, spec)
        holds = _HOLDS[name]
        if holds == "region":
            # An area is labelled by the codes of its regions, the largest first.
            return self._region_names.get(value) or self._region_names.get(value.partition("=")[0], value)
        if holds == "series":
            return ", ".join(self.field(self._label_of(label), label) for label in value.split(" "))
        if holds == "kind":
            return word_file(self.lang)["kinds"].get(value, value).lower()
        word = self.words.get(f"{holds}_{value.replace(' ', '_')}")
        return value if word is None else word if holds in ("method", "closure") else word.lower()

    def _label_of(self, label: str) -> str:
        """Returns what one of the labels of a series stands for."""
        return next(
            (holds for holds in ("sex", "hypothesis", "scenario") if f"{holds}_{label}" in self.words), "region"
        )
