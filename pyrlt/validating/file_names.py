"""Which region the name of a file stands for, as le_New_York_2018.csv does for New York."""

import os
import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import combinations
from pathlib import PurePosixPath
from typing import NamedTuple

from pyrlt.data.codes import loosely
from pyrlt.languages.words import plain
from pyrlt.reading import fields
from pyrlt.reading.recipe import Recipe
from pyrlt.validating.placing import Selection

_WORD = re.compile(r"[^\W_]+")
_SHORT = 3  # so few letters may stand in a name by chance, as lt and in do


class Mention(NamedTuple):
    """A region's code or name in the name of a file."""

    text: str  # as it stands there
    words: range
    codes: tuple[str, ...]  # several, if they share the name
    is_sure: bool  # whether it cannot be there by chance


def regions_named(names: Sequence[str], selection: Selection, recipe: Recipe) -> list[list[Mention]]:
    """Returns the mentions that tell each file's region. Those of a well named file have one code among them.

    The words with which all the names start or end tell no file from another, so the others count first.
    """
    index, stems = _index(selection), [_stem(name) for name in names]
    words = [[plain(word) for word in _WORD.findall(stem)] for stem in stems]
    head, tail = (len(os.path.commonprefix([own[::step] for own in words])) for step in (1, -1))  # noqa: RUF071
    between = [range(head, len(own) - tail) for own in words]
    whole = [_longest(list(_mentions(stem, index, selection, recipe))) for stem in stems]
    own = [[one for one in found if set(one.words) & set(span)] for found, span in zip(whole, between, strict=True)]
    # Short codes are no chance if they are what differs between the files.
    are_codes = len({found[0].codes for found in own if found}) > 1
    own = [_sure(found) or (found if are_codes else []) for found in own]
    differ = any(own)
    chosen = (
        found if differ and span else _sure(every) for found, every, span in zip(own, whole, between, strict=True)
    )
    return [_narrowest(found, selection) for found in chosen]


def _stem(name: str) -> str:
    return unicodedata.normalize("NFC", str(PurePosixPath(name.removesuffix(".gz")).with_suffix("")))


def _key(text: str) -> str:
    """Spells New_York and NewYork alike, but keeps PT1_1 from PT11."""
    return re.sub(r"(?<=\D) (?=\D)", "", " ".join(map(loosely, _WORD.findall(unicodedata.normalize("NFC", text)))))


def _index(selection: Selection) -> dict[str, dict[str, str]]:
    """Returns the regions that each key stands for, with the code or the name that gives it."""
    index: dict[str, dict[str, str]] = {}
    for code in selection.regions:
        for label in (selection.regions[code].name, code):
            index.setdefault(_key(label), {})[code] = label
    return index


def _mentions(stem: str, index: dict[str, dict[str, str]], selection: Selection, recipe: Recipe) -> Iterator[Mention]:
    words = list(_WORD.finditer(stem))
    for first, end in combinations(range(len(words) + 1), 2):
        text = stem[words[first].start() : words[end - 1].end()]
        label = recipe.renamed(text, "region")
        if found := index.get(_key(label or text)):
            placed = {selection.code_of(own) for own in found.values()} if len(found) > 1 else set(found)
            exact = {label or text} & set(found)
            codes = exact or (placed if placed <= set(found) else set(found))
            yield Mention(text, range(first, end), tuple(sorted(codes)), bool(label) or not _may_be_chance(text))


def _may_be_chance(text: str) -> bool:
    is_short = len(text) < _SHORT or (len(text) == _SHORT and text.isalpha())
    return is_short or not any(map(str.isalpha, text)) or fields.parses(fields.sex, text)


def _longest(found: list[Mention]) -> list[Mention]:
    """Leaves out Virginia within West Virginia."""
    return [one for one in found if not any(set(one.words) < set(other.words) for other in found)]


def _sure(found: list[Mention]) -> list[Mention]:
    return [one for one in found if one.is_sure]


def _narrowest(found: list[Mention], selection: Selection) -> list[Mention]:
    """Leaves out a region that another of them lies in, as the first in Portugal_Norte."""
    above = {own for one in found if len(one.codes) == 1 for own in selection.regions.ancestors(one.codes[0])}
    return [one for one in found if not set(one.codes) <= above]
