"""The record of everything that a run assumed, completed or left out."""

import functools
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Literal, NamedTuple, cast

from pyrlt.errors import InputError, listed
from pyrlt.languages import Message, Wording, word_file

Level = Literal["warning", "completion", "info"]
LEVELS: tuple[Level, ...] = ("warning", "completion", "info")

# The names that the setting `accept` takes.
COMPLETION_RULES: dict[str, str] = word_file("en")["rules"]
# The warnings about counts that a strict run refuses, which are the names that `screening.accept` takes.
SCREENED = (
    "impossible-deaths",
    "deaths-by-age",
    "deaths-drop",
    "deaths-rise",
    "cumulated-deaths",
    "swapped-sexes",
    "break",
    "spike",
    "heaped-ages",
    "cohort-jump",
    "old-cohorts",
    "copied-year",
    "death-level",
    "death-rate",
    "sex-ratio",
    "tables-disagree",
    "unbalanced",
    "last-age",
    "one-triangle",
)


class Note(NamedTuple):
    level: Level
    kind: str
    region: str
    message: str
    cells: int = 0
    years: str = ""


def year_spans(years: Iterable[int]) -> str:
    """2001, 2002, 2003 and 2007 as '2001-2003, 2007'."""
    spans: list[list[int]] = []
    for year in sorted(set(years)):
        if spans and year == spans[-1][1] + 1:
            spans[-1][1] = year
        else:
            spans.append([year, year])
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in spans)


def years_in(spans: str) -> list[int]:
    """Returns the years that `year_spans` wrote."""
    ends = (span.split("-") for span in spans.split(", ") if span)
    return [year for end in ends for year in range(int(end[0]), int(end[-1]) + 1)]


class Group(NamedTuple):
    level: Level
    kind: str
    text: str

    def title(self, lang: str = "en") -> str:
        """Returns the kind in words."""
        return word_file(lang)["kinds"].get(self.kind, self.kind)


def grouped(notes: Iterable[Note], most: int = 4, wording: Wording | None = None) -> list[Group]:
    """Returns the notes in a few lines for each kind, by default worded as they are recorded. run.json has them all."""
    wording = wording or Wording()
    rules, words = word_file(wording.lang)["rules"], wording.words
    by_kind: dict[tuple[Level, str], list[Note]] = {}
    for note in _sexes_together(notes):
        by_kind.setdefault((note.level, note.kind), []).append(note)
    groups = []
    for (level, kind), members in sorted(by_kind.items(), key=lambda item: (LEVELS.index(item[0][0]), item[0][1])):
        by_message: dict[str, list[Note]] = {}
        for note in members:
            by_message.setdefault(rules[kind] if level == "completion" else note.message, []).append(note)
        for message, same in islice(by_message.items(), most):
            regions = dict.fromkeys(wording.field("region", note.region) for note in same if note.region)
            cells = words["cells"].format(count=wording.field("cells", sum(note.cells for note in same), ","))
            details = [wording.listed(list(regions), most)]
            details += [cells] if level == "completion" else [same[0].years] * (len(same) == 1)
            line = wording.text(message) + (f" [{'; '.join(filter(None, details))}]" if any(details) else "")
            groups.append(Group(level, kind, line))
        if len(by_message) > most:
            groups.append(Group(level, kind, words["more_of_kind"].format(count=len(by_message) - most)))
    return groups


def _sexes_together(notes: Iterable[Note]) -> Iterator[Note]:
    """Joins the notes that differ only in their field `sex`."""

    @functools.cache  # many regions have the same message
    def of_sexes(message: Message, *sexes: str) -> Message:
        return message.having(sex=list(sexes))

    alike: dict[tuple[Level, str, str, Message, str], list[Message]] = {}
    for note in notes:
        message = note.message
        if note.level != "completion" and isinstance(message, Message) and "sex" in message.fields:
            alike.setdefault((note.level, note.kind, note.region, of_sexes(message), note.years), []).append(message)
        else:
            yield note
    for (level, kind, region, _, years), messages in alike.items():
        sexes = [message.fields["sex"] for message in messages]
        yield Note(level, kind, region, of_sexes(messages[0], *sexes) if sexes[1:] else messages[0], 0, years)


@dataclass(slots=True)
class _Tally:
    cells: int = 0
    years: set[int] = field(default_factory=set)


class NoteLog:
    """Collects notes. Those with the same kind, region and message become one."""

    def __init__(self) -> None:
        self._tallies: dict[tuple[Level, str, str, str], _Tally] = defaultdict(_Tally)
        self._sorted: list[Note] | None = None  # until the next note is added

    def add(self, level: Level, message: Message, region: str = "", cells: int = 0, years: Iterable[int] = ()) -> None:
        """Records a note of the message's kind."""
        self._sorted = None
        tally = self._tallies[level, message.kind, region, message]
        tally.cells += cells
        tally.years.update(years)

    def add_reading(self, notes: Iterable[Note]) -> None:
        """The notes of a reader, which are about a file and so have no region, cells or years."""
        for note in notes:
            self._tallies.setdefault((note.level, note.kind, "", note.message), _Tally())
        self._sorted = None

    def add_groups(self, logs: Mapping[str, "NoteLog"]) -> None:
        """Takes over each group's notes. One that not all the groups have starts with the name of its group."""
        common = set.intersection(*(set(log._tallies) for log in logs.values()))
        for name, log in logs.items():
            for key, tally in log._tallies.items():
                level, _, region, text = key
                message = cast(Message, text)
                self.add(
                    level, message if key in common else message.having(of_group=name), region, tally.cells, tally.years
                )

    def reword(self, reworded: Callable[[str, Message], Message]) -> None:
        """Gives each note the message that a function makes of its region and its own."""
        tallies, self._tallies, self._sorted = self._tallies, defaultdict(_Tally), None
        for (level, _, region, text), tally in tallies.items():
            self.add(level, reworded(region, cast(Message, text)), region, tally.cells, tally.years)

    @property
    def notes(self) -> list[Note]:
        if self._sorted is None:
            spans = functools.cache(year_spans)
            notes = (Note(*key, tally.cells, spans(frozenset(tally.years))) for key, tally in self._tallies.items())
            self._sorted = sorted(notes, key=lambda note: (LEVELS.index(note.level), *note[1:4]))
        return self._sorted.copy()

    def forbid_odd_counts(self, accepted: Collection[str]) -> None:
        """Refuses a strict run whose counts have drawn a warning that is not accepted."""
        kinds = set(SCREENED).difference(accepted)
        notes = [note for note in self.notes if note.level == "warning" and note.kind in kinds]
        if notes:
            names = ", ".join(f'"{kind}"' for kind in dict.fromkeys([*accepted, *(note.kind for note in notes)]))
            raise InputError(
                "The run is strict, and the counts look wrong:\n"
                + "".join(f"  {group.kind}: {group.text}\n" for group in grouped(notes))
                + f"Correct them or, if they are right, accept them in pyrlt.toml: screening.accept = [{names}]"
            )

    def forbid_completion(self, accepted: Iterable[str]) -> None:
        """The check behind --strict."""
        refused: dict[str, list[Note]] = {}
        for note in self.notes:
            if note.level == "completion" and note.kind not in accepted:
                refused.setdefault(note.kind, []).append(note)
        if refused:
            lines = [
                f"  {rule}: {notes[0].message} ({listed(dict.fromkeys(note.region for note in notes))})"
                for rule, notes in refused.items()
            ]
            names = ", ".join(f'"{rule}"' for rule in refused)
            raise InputError(
                "The run is strict, and the data need completing:\n"
                + "\n".join(lines)
                + f"\nSupply the missing detail, or accept these rules in pyrlt.toml: accept = [{names}]"
            )
