"""A run's results with what people need to read them: names, the verdict, the notes and the marks."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pyrlt.data.regions import Regions
from pyrlt.languages import MOST_LISTED, Message, ReadersWording
from pyrlt.notes import Note, grouped
from pyrlt.output.long_table import Frames
from pyrlt.output.withheld import PublicFrames, split_notes
from pyrlt.output.words import Words
from pyrlt.settings import Settings

SEXES = ("total", "male", "female")  # in the order that offices print them
MARKS = ("c", "p")


@dataclass(frozen=True)
class ResultView:
    """`frames` and `notes` leave out the `withheld` regions."""

    all_frames: Frames
    regions: Regions
    settings: Settings
    record: Mapping[str, Any]
    crosscheck: pd.DataFrame
    all_notes: list[Note]
    withheld: frozenset[str]
    first_age: int = 0  # of the data

    @cached_property
    def frames(self) -> Frames:
        return PublicFrames(self.all_frames, self.withheld) if self.withheld else self.all_frames

    @cached_property
    def notes(self) -> list[Note]:
        return split_notes(self.all_notes, self.withheld, self.settings.format)[0]

    @property
    def is_empty(self) -> bool:
        """Tells whether every region of the run is withheld."""
        return self.main_frame.empty

    @property
    def main_frame(self) -> pd.DataFrame:
        names = ("indicators", "life_expectancy", "fertility", "migration")
        return next(self.frames[name] for name in names if name in self.frames)

    @cached_property
    def observed(self) -> pd.DataFrame:
        """Returns the indicators of the years up to the base."""
        frame = self.frames["indicators"]
        return frame[frame["year"] <= self.record["base_year"]]

    def showing(self, region: str | None) -> "ResultView":
        """Returns the view for a plot or a notebook: the whole, if a withheld region is asked for or all are."""
        return replace(self, withheld=frozenset()) if region in self.withheld or self.is_empty else self

    @cached_property
    def words(self) -> Words:
        return Words(self.settings.publish.lang, self.settings.format)

    @property
    def verdict(self) -> str:
        return self.record["crosscheck"]

    @property
    def verdict_reason(self) -> str:
        words, check, r = self.words, self.crosscheck, self.record["versions"]["R"]
        paths = {name: words.number(count) for name, count in self.record.get("paths", {}).items()}
        repeated = " " + words("paths_why", **paths) if paths else ""
        if self.verdict in ("passed", "partial"):
            values, series = check["compared"].sum(), check["series"].nunique()
            alone = "".join(words("partial_why", routine=name) + " " for name in self.record.get("unchecked", ()))
            return alone + words("passed_why", r=r, values=words.number(values), series=words.number(series)) + repeated
        if self.verdict == "failed":
            return words("failed_why", series=words.number(check.loc[~check["ok"], "series"].nunique())) + repeated
        return words("not-run_why", engine="R" if r else "Python")

    @property
    def about_paths(self) -> str:
        return self.words("about_paths", count=self.words.number(self.record["paths"]["simulated"]))

    def indicator(self, name: str) -> str:
        """Returns an indicator's label. One of the user's age groups keeps its name, and gains its ages."""
        ages = self.settings.projection.age_groups.get(name)
        return f"{name} ({ages})" if ages else self.words(name)

    @property
    def imprint(self) -> str:
        return self.words("made_with", version=self.record["versions"]["pyrlt"], preset=self.settings.preset)

    @cached_property
    def wording(self) -> ReadersWording:
        """Returns the wording of notes. A name that several regions have is followed by the code."""
        names = {code: self.name(code) for code in self.regions}
        uses = Counter(names.values())
        distinct = {code: f"{name} ({code})" if uses[name] > 1 else name for code, name in names.items()}
        return ReadersWording(self.words.lang, distinct)

    @cached_property
    def note_sections(self) -> dict[str, list[str]]:
        """Returns the notes in the reader's language, each after its title, in a few lines under each heading."""
        sections: dict[str, list[str]] = {}
        for group in grouped(self.notes, MOST_LISTED, self.wording):
            text = group.text[:1].upper() + group.text[1:] if _is_prose(group.text) else group.text
            sections.setdefault(self.words(f"notes_{group.level}"), []).append(
                f"{group.title(self.words.lang)}. {text}"
            )
        return sections

    @cached_property
    def reasons(self) -> dict[str, str]:
        """Returns the reader's text for each reason in the frame of refused tables."""
        found = {}
        for note in self.all_notes:
            if isinstance(note.message, Message) and note.message.key == "refused.table":
                public: Any = split_notes([note], self.withheld)[0][0].message
                found[str(note.message.fields["reason"])] = self.wording.text(
                    public.fields.get("reason", Message("withheld.cause"))
                )
        return found

    def listed(self, names: Iterable[str], most: int = MOST_LISTED) -> str:
        distinct = list(dict.fromkeys(names))
        rest = len(distinct) - most
        more = " " + self.words("and_more", count=self.words.number(rest)) if rest > 0 else ""
        return ", ".join(distinct[:most]) + more

    def name(self, code: str) -> str:
        return self.regions[code].name

    def scope(self, codes: Iterable[str]) -> str:
        """Lists the names of the regions that no other of `codes` contains."""
        shown = dict.fromkeys(codes)
        tops = (code for code in shown if not any(ancestor in shown for ancestor in self.regions.ancestors(code)))
        return self.listed(map(self.name, tops), 3)

    def legend(self, marks: Iterable[str]) -> dict[str, str]:
        used = "".join(set(marks))
        return {mark: self.words(f"mark_{mark}") for mark in MARKS if mark in used}


def _is_prose(line: str) -> bool:
    """Tells whether a line starts with a word, and not with a file, a setting or a symbol, whose case matters."""
    first = line.split(" ")[0]
    return first.isalpha() and (len(first) > 1 or first in ("a", "o"))  # articles, unlike q


def of_scenarios(indicators: pd.DataFrame, base_year: int) -> pd.DataFrame:
    """Returns a projection's indicators without the observed years, whose label a user's scenario may share."""
    return indicators[indicators["year"] > base_year]


def table_marks(life_expectancy: pd.DataFrame) -> np.ndarray:
    """Returns each life table's marks: c if its counts were completed, p if it is provisional."""
    flags = life_expectancy[["completed", "provisional"]].to_numpy(bool)
    return np.array(["", "c", "p", "c p"], dtype=object)[flags @ [1, 2]]


def periods_in_order(periods: Iterable[str]) -> list[str]:
    return sorted(set(periods), key=lambda period: period.split("-")[::-1])


def projection_marks(view: ResultView, codes: Iterable[str]) -> dict[str, str]:
    """Returns c for each region that rests on completed counts.

    Regions are related and scaled to the nation, so they rest on its counts too; a sum rests on its parts.
    """
    regions, touched = view.regions, {note.region for note in view.all_notes if note.level == "completion"}
    above = {ancestor for code in touched if code in regions for ancestor in regions.ancestors(code)}
    bottom_up = view.settings.projection.consistency == "bottom-up"

    def completed(code: str) -> bool:
        summed = bottom_up or regions[code].parent is not None
        return bool(touched & {"", code, *regions.ancestors(code)}) or (summed and code in above)

    return {code: "c" if completed(code) else "" for code in codes}


def projection_heading(view: ResultView) -> tuple[str, str]:
    """Returns the title and the subtitle."""
    settings, main = view.settings.projection, view.main_frame
    title = view.words(f"projection_{settings.only}" if settings.only else "projection")
    span = f"{view.record['base_year']}-{settings.to}"
    return title, f"{view.scope(main['region'].unique())}, {span}" if len(main) else span


def tables_heading(view: ResultView) -> tuple[str, str]:
    """Returns the title and the subtitle."""
    tables = view.frames["life_expectancy"]
    periods = periods_in_order(tables["period"])
    if not periods:
        return view.words("life_tables"), ""
    span = periods[0] if len(periods) == 1 else f"{periods[0]} … {periods[-1]}"
    return view.words("life_tables"), f"{view.scope(tables['region'].unique())}, {span}"
