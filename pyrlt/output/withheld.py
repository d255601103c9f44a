"""Keeps withheld levels out of all that is written for people, and the counts of withheld series out of the notes."""

from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from pyrlt.data.layouts import SIDES
from pyrlt.data.regions import Regions
from pyrlt.languages import REGION_FIELDS, Message, Reason
from pyrlt.notes import Note
from pyrlt.output.long_table import Frames
from pyrlt.settings.publish import Publish

TABLE = "withheld_notes"
NO_FIGURES = Message("suppression.figures")
# The columns of life_expectancy that name another region, and those that then tell of it.
_OTHERS = {"compared_with": ["e0_vs_parent", "e65_vs_parent"], "standard": []}


class _Withheld(Exception):
    """A message is about a withheld region."""


def withheld_regions(regions: Regions, publish: Publish) -> frozenset[str]:
    return frozenset(code for code in regions if publish.levels and publish.withholds(regions[code].level))


def public_label(label: str, withheld: frozenset[str]) -> str:
    """Returns the label of a region, or of several that are the same people, without the codes that are withheld."""
    return "" if label in withheld else "=".join(code for code in label.split("=") if code not in withheld)


class PublicFrames(Frames):
    """Frames without the rows of some regions. `stored` still has them, for callers that pick rows by their table."""

    def __init__(self, frames: Frames, withheld: frozenset[str]) -> None:
        self.data, self._frames, self._withheld = frames.data, frames, withheld

    def __getitem__(self, name: str) -> pd.DataFrame:
        frame = self._frames[name]
        for column in (column for column in ("region", *SIDES) if column in frame):
            frame = frame[~frame[column].isin(self._withheld)].reset_index(drop=True)
        for column in (column for column in _OTHERS if column in frame and name == "life_expectancy"):
            labels = frame[column].astype(object).fillna("")
            public = labels.map({label: public_label(label, self._withheld) for label in labels.unique()})
            blanked = {each: frame[each].astype(object).where(public != "") for each in _OTHERS[column]}
            frame = frame.assign(**{column: public}, **blanked)
        return frame


def split_notes(notes: Iterable[Note], withheld: frozenset[str], format: str = "csv") -> tuple[list[Note], list[Note]]:
    """Returns the notes as they may be published, and the whole of each one that was left out or cut."""
    if not withheld:
        return list(notes), []
    public, private = [], []
    for note in notes:
        try:
            region, message = _public("region", note.region, withheld), _public("", note.message, withheld)
        except _Withheld:
            private.append(note)
            if note.kind == "mismatch":  # which every reader must know of
                public.append(note._replace(message=Message("mismatch", first=Message("withheld.place"))))
            continue
        public.append(note._replace(region=region, message=message))
        private += [note] * (public[-1] != note)
    if private:
        warnings = sum(note.level == "warning" for note in private)
        message = Message("withheld", count=len(private), number=warnings, file=f"{TABLE}.{format}")
        public.append(Note("info", "withheld", "", message))
    return public, private


def quotes(regions: frozenset[str], region: str, message: Message) -> bool:
    """Tells whether a message about `region` may give the counts of one of these regions."""
    try:
        return region in regions or _public("", message, regions) != message
    except _Withheld:
        return True


def without_counts(regions: frozenset[str], region: str, message: Message) -> Message:
    """Returns a note less any counts of these regions, which have a withheld series. A file's row may be of any."""
    if message.kind == "totals-do-not-add-up":
        return Message("totals-do-not-add-up.withheld", **message.fields)
    if message.kind == "regions-do-not-add-up" and quotes(regions, region, message):
        return Message("regions-do-not-add-up.withheld", **message.fields)
    if "figures" in message.fields and quotes(regions, region, message):
        return message.having(figures=NO_FIGURES)
    return message


def _public(name: str, value: Any, withheld: frozenset[str]) -> Any:
    """Returns a message, or its field of this name, with no withheld code. It raises if nothing is then left."""
    if isinstance(value, Message):
        fields = {key: _public(key, each, withheld) for key, each in value.fields.items()}
        same = all(fields[key] is each for key, each in value.fields.items())
        return value if same else value.having(**fields)
    if isinstance(value, Reason):
        return Reason(*(_public("", part, withheld) for part in value))
    if name == "summed" and not withheld.isdisjoint(value):  # the regions whose counts a message adds up
        raise _Withheld
    if isinstance(value, list):
        if not (kept := list(_public_items(name, value, withheld))) and value:
            raise _Withheld
        return kept
    if isinstance(value, str) and value and name in REGION_FIELDS:
        if not (label := public_label(value, withheld)):
            raise _Withheld
        return value if label == value else label
    if isinstance(value, str) and name == "series":
        labels = value.replace("=", " ").split(" ")  # a code may itself have spaces
        runs = (" ".join(labels[start:stop]) for stop in range(len(labels) + 1) for start in range(stop))
        if not withheld.isdisjoint([*runs, *value.split(" ")]):
            raise _Withheld
    return value


def _public_items(name: str, items: list[Any], withheld: frozenset[str]) -> Iterator[Any]:
    for item in items:
        try:
            yield _public(name, item, withheld)
        except _Withheld:
            continue
