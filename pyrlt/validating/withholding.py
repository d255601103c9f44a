"""Whether an old system withholds the same series as pyrlt, and what that shows of its rule."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from pyrlt.errors import listed
from pyrlt.exports.views import Frames
from pyrlt.settings.given import KEYS, QUANTITIES
from pyrlt.tables.suppression import STEP
from pyrlt.validating.fitting_rules import Fit, Key, Rule

RuleFinder = Callable[[Collection[Key], Collection[Key]], Fit]

THEIRS_ONLY, OURS_ONLY = "withheld there, and published by pyrlt", "published there, and withheld by pyrlt"


@dataclass(frozen=True)
class Withholding:
    """The series that either side withholds."""

    agreed: list[Key] = field(default_factory=list)
    theirs_only: dict[Key, str] = field(default_factory=dict)  # each with its place in the file
    ours_only: dict[Key, str] = field(default_factory=dict)
    rule: Rule = field(default_factory=dict)  # which would make the two sides agree, if they do not
    choices: tuple[str, ...] = ()  # the rules that fit the files, in words

    @property
    def flags(self) -> str:
        return " ".join(f"--set {key}={str(value).lower()}" for key, value in self.rule.items())

    def caution(self, name: str) -> list[str]:
        """Says what the files can show of the rule, if one is proposed or has withheld a series."""
        if not self.choices and not self.agreed:
            return []
        fits = f" As these settings count them, the same series are withheld by {'; or by '.join(self.choices)}."
        fits *= bool(self.choices)
        return [
            f"The rule of suppression cannot be proved from {name}.{fits} Take the rule from the old program's code: "
            "with other data, a rule that merely fits may publish figures that the old program would withhold."
        ]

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
            lines.append(f"To withhold the same series as {name} in these data, you could give {self.flags}.")
        elif self.theirs_only or self.ours_only:
            lines.append(
                f"No rule of suppression withholds just the series that have no figures in {name}. Add the figures "
                "that it lacks, or leave those series out with --region, --sex or --period."
            )
        return lines + self.caution(name)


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
    if not finder or not (found.theirs_only or found.ours_only or found.agreed or absent):
        return found
    hidden = [*(key for key in found.agreed if key in blank), *found.theirs_only]
    shown = [key for key in (*published, *withheld) if key in theirs]
    lacked = [*(key for key in found.agreed if key not in blank and key[1:] in covered), *absent]
    # Series may also be absent because the files cover only some regions.
    fit = finder([*hidden, *lacked], shown)
    if lacked and not any(fit):
        fit = finder(hidden, shown)
    return replace(found, rule=fit.rule, choices=fit.choices)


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
