"""Whether an old system withholds the same series as pyrlt, and the rule that would withhold its own."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations

import pandas as pd

from pyrlt.data.completion import Completion
from pyrlt.data.dataset import Dataset
from pyrlt.data.provisional import scaled_up
from pyrlt.errors import listed
from pyrlt.exports.views import Frames
from pyrlt.notes import NoteLog
from pyrlt.settings import Settings
from pyrlt.settings.given import KEYS, QUANTITIES
from pyrlt.tables.areas import find_areas
from pyrlt.tables.series import Period, Series
from pyrlt.tables.suppression import FLAWS, LIMITS, STEP, caught, measured

Key = tuple[str, str, str]  # region, sex and period
Rule = dict[str, float | bool]  # settings, such as {"suppression.person_years": 5000}
RuleFinder = Callable[[Collection[Key], Collection[Key]], Rule]

THEIRS_ONLY, OURS_ONLY = "withheld there, and published by pyrlt", "published there, and withheld by pyrlt"


def rule_for(dataset: Dataset, settings: Settings, withheld: Collection[Key], published: Collection[Key]) -> Rule:
    """Returns the settings to lay over these, so that just the first series are withheld; or none if no rule will do.

    It adds the fewest rules, each with the roundest limit, and sets to False those that withhold too much.
    """
    view = Completion(scaled_up(dataset, settings.provisional), NoteLog())
    areas = find_areas(dataset, settings, NoteLog())
    series = [Series(areas[region], sex, Period.parse(period)) for region, sex, period in (*withheld, *published)]
    # Regions that are the same people share a series.
    place = {each: row for row, each in enumerate(dict.fromkeys(series))}
    measures = measured(view, settings, list(place)).iloc[[place[each] for each in series]]
    hidden, shown = measures[: len(withheld)], measures[len(withheld) :]
    harmless: Rule = {}
    for name in LIMITS:
        least = shown[name].min() if len(shown) else math.inf
        if (below := hidden[name] < least).any():
            harmless[name] = _roundest(hidden.loc[below, name].max(), least)
    harmless |= {name: True for name in FLAWS if not shown[name].any()}
    rules = settings.suppression.rules
    kept = {name: limit for name, limit in rules.items() if not caught(shown, {name: limit}).any()}
    choices = (dict(more) for count in range(len(harmless) + 1) for more in combinations(harmless.items(), count))
    if (found := next((more for more in choices if caught(hidden, kept | more).all()), None)) is None:
        return {}
    off = {name: False for name in rules if name not in kept}
    return {f"suppression.{name}": value for name, value in (off | found).items()}


def _roundest(low: float, high: float) -> float:
    """Returns a number of few digits, from `low` and below `high`."""
    for places in range(-len(f"{low:.0f}") + 1, 7):
        if (rounded := round(math.ceil(low * 10.0**places) / 10.0**places, max(places, 0))) < high:
            return int(rounded) if places <= 0 else rounded
    return low


@dataclass(frozen=True)
class Withholding:
    """The series that either side withholds."""

    agreed: list[Key] = field(default_factory=list)
    theirs_only: dict[Key, str] = field(default_factory=dict)  # each with its place in the file
    ours_only: dict[Key, str] = field(default_factory=dict)
    rule: Rule = field(default_factory=dict)  # which would make the two sides agree, if they do not

    def unmatched(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Returns the rows of unmatched.csv, with just one for each series that only one side withholds."""
        sides = ((self.theirs_only, "new", THEIRS_ONLY), (self.ours_only, "old", OURS_ONLY))
        own = [
            {**dict(zip(KEYS, key, strict=True)), "series": " ".join(key), "only_in": side, "reason": why, "place": at}
            for series, side, why in sides
            for key, at in series.items()
        ]
        if not own:
            return rows
        others = rows[~rows["series"].isin([row["series"] for row in own])]
        return pd.concat([pd.DataFrame(own).reindex(columns=rows.columns), others], ignore_index=True).fillna("")

    def findings(self, name: str) -> list[str]:
        lines = [f"{_counted(self.agreed)} withheld both by pyrlt and in {name}: {_named(self.agreed)}."]
        lines *= bool(self.agreed)
        for series, how in (
            (self.theirs_only, f"withheld in {name} and published by pyrlt"),
            (self.ours_only, f"published in {name} and withheld by pyrlt"),
        ):
            if series:
                first = next(iter(series.values()))
                lines.append(f"{_counted(series)} {how}, which fails the validation: {_named(series)} (see {first}).")
        if self.rule:
            flags = " ".join(f"--set {key}={str(value).lower()}" for key, value in self.rule.items())
            lines.append(f"To withhold the same series as {name}, give {flags}.")
        elif self.theirs_only or self.ours_only:
            lines.append(
                f"No rule of suppression withholds just the series that have no figures in {name}. Add the figures "
                "that it lacks, or leave those series out with --region, --sex or --period."
            )
        return lines


def compare_withheld(
    given: Sequence[Mapping[str, pd.DataFrame]], frames: Frames, finder: RuleFinder | None
) -> Withholding:
    """Compares the run with the old files. `given` has each file's cells of the run's series, by their frame.

    A file withholds a series if it has rows for it with no result, unless another file of the same kind has one.
    """
    parts = [
        cells.assign(file=file, kind=kind)
        for file, own in enumerate(given)
        for kind, cells in own.items()
        if set(KEYS) <= set(cells)
    ]
    if not parts:
        return Withholding()
    cells, keys = pd.concat(parts, ignore_index=True), list(KEYS)
    # Programs often print the counts of a series that they withhold.
    is_result = cells["quantity"].isin(QUANTITIES)
    is_result |= ~is_result.groupby(cells["file"]).transform("any")
    cells["filled"] = cells["old"].notna() & is_result
    in_file, in_kind = (cells.groupby([by, *keys])["filled"].transform("any") for by in ("file", "kind"))
    blank, theirs = _places(cells[~in_file & ~in_kind]), _places(cells[cells["filled"]])
    published, withheld = _keys(frames["life_expectancy"]), _keys(withheld_by_us(frames))
    covered = {key[1:] for key in theirs}  # the sexes and periods that the files have
    found = Withholding(
        [key for key in withheld if key not in theirs],
        {key: blank[key] for key in published if key in blank},
        {key: theirs[key] for key in withheld if key in theirs},
    )
    absent = [key for key in published if key not in theirs and key not in blank and key[1:] in covered]
    if not finder or not (found.theirs_only or found.ours_only or absent):
        return found
    hidden = [*(key for key in found.agreed if key in blank), *found.theirs_only]
    shown = [key for key in (*published, *withheld) if key in theirs]
    lacked = [*(key for key in found.agreed if key not in blank and key[1:] in covered), *absent]
    # Series may also be absent because the files cover only some regions.
    rule = finder([*hidden, *lacked], shown) or (finder(hidden, shown) if lacked else {})
    return replace(found, rule=rule)


def withheld_by_us(frames: Frames) -> pd.DataFrame:
    """Returns the rows of `refused` that a rule of suppression put there."""
    refused = frames.get("refused", pd.DataFrame())
    return refused[refused["step"] == STEP] if "step" in refused else pd.DataFrame(columns=list(KEYS))


def _keys(rows: pd.DataFrame) -> list[Key]:
    return list(rows[list(KEYS)].astype(str).itertuples(index=False, name=None))


def _places(cells: pd.DataFrame) -> dict[Key, str]:
    first = cells.drop_duplicates(list(KEYS))
    return dict(zip(_keys(first), first["place"], strict=True))


def _counted(series: Collection[Key]) -> str:
    return f"{len(series):,} series {'is' if len(series) == 1 else 'are'}"


def _named(series: Collection[Key]) -> str:
    return listed(map(" ".join, series), 3)
