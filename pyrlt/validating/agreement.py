"""How far an old system's files agree with pyrlt's results, and the sentences that say so."""

import shlex
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pyrlt.errors import listed
from pyrlt.validating.accepted import Acceptance
from pyrlt.validating.withholding import Withholding

OUTSIDE, NO_SERIES, NO_AGE = "outside the selection", "no such series in the run", "no such age in pyrlt's table"
NO_FIGURE, NO_FIGURES = "pyrlt gives no such figure with these settings", "the column is empty for this series"
ABSENT, CUT_OFF = "a selected series is absent", "the series lacks this age"
BLANK, UNREAD = "blank or NaN where pyrlt has a figure", "figures under a name that pyrlt cannot compare"
NOT_GIVEN = "the files have this quantity for other series only"
ONLY_INPUT = "the file has only the run's own input, and what any table has"
# By reason: what is counted, and the remedy.
_SHORTFALLS = {
    NO_SERIES: (
        "Rows",
        "Say what its labels mean with --label THEIRS=OURS, or leave it out with --select, --region or --period",
    ),
    NO_AGE: ("Rows", "Use settings that give those ages, such as closure.omega"),
    NO_FIGURE: ("Cells", "Set it aside with {}, unless other settings give it"),
    NOT_GIVEN: (
        "Cells",
        "Give it for every series, or set it aside with {}, or select only the series that have it, with --region, "
        "--sex or --period",
    ),
    NO_FIGURES: ("Cells", "Fill the column, or set it aside with --ignore"),
    ABSENT: (
        "Rows",
        "Add the series, or select only those of the file, with --region, --sex or --period",
    ),
    CUT_OFF: (
        "Rows",
        "Give every age, and write a last age that is an open group with a plus, as in 100+. If the old program "
        "covers some ages only, name them, as in --ages 60-99",
    ),
    BLANK: ("Cells", "Fill the cells, or set their column aside with --ignore"),
    UNREAD: ("Columns or sheets", "Give them pyrlt's names, in the file or by --column, or set them aside with {}"),
    ONLY_INPUT: ("Files", "Give a file of results"),
}
# A projection has other options and settings.
_PROJECTION_REMEDIES = {
    NO_SERIES: "Say what its labels mean with --label THEIRS=OURS, or leave it out with --select or --region",
    NO_AGE: "Give rates by single age, and no age within pyrlt's open group; or name the others, as in --ages 0-99",
    NO_FIGURE: (
        "Use settings that give it, such as annuities.ages for annuities, or projection.observed_years for the base "
        "year's indicators, or --ignore its column"
    ),
    ABSENT: (
        "Add the series, or select only those of the file, with --region, --to or the setting projection.scenarios. "
        "If a table has some years only, name them as it does, as in --years 2025,2035"
    ),
}
INCOMPLETE = tuple(_SHORTFALLS)
UNMATCHED = (NO_SERIES, NO_AGE, NO_FIGURE, NO_FIGURES, NOT_GIVEN)  # those that --allow-unmatched permits
BLURRED = ", and the rates' rounding"


@dataclass(frozen=True)
class Agreement:
    """The comparison of pyrlt's results with an old system's files.

    `cells` has a row for each figure compared. `unmatched` has one for each row on one side only, and, with its
    quantity, for each cell that only one side fills; those that are not `ok` fail the validation.
    """

    names: list[str]
    cells: pd.DataFrame
    unmatched: pd.DataFrame
    lacking: pd.DataFrame  # their figures of the run's series to which these settings give no counterpart
    radixes: dict[str, list[float]] = field(default_factory=dict)  # by file, those that are not ours
    accepted: list[Acceptance] = field(default_factory=list)
    let_pass: dict[tuple[str, str], int] = field(default_factory=dict)  # the figures that needed a looser tolerance
    withheld: Withholding = field(default_factory=Withholding)
    of_projection: bool = False

    @property
    def name(self) -> str:
        return listed(self.names)

    @property
    def passed(self) -> bool:
        return bool(self.cells["ok"].all() and self.unmatched["ok"].all())

    @property
    def failures(self) -> list[str]:
        """Names in a few words each thing that fails the comparison."""
        differing = self.cells.loc[~self.cells["ok"], "quantity"].unique()
        lost = self.unmatched[~self.unmatched["ok"]].drop_duplicates("reason")
        reasons = [f"{row['reason']} (first: {located(row)})" for _, row in lost.iterrows()]
        return [f"figures of {listed(differing)} differ"] * bool(len(differing)) + reasons

    @property
    def still_incomplete(self) -> list[str]:
        """The sentence, if any, on what fails the comparison even once its figures agree."""
        reasons = "; ".join(self.unmatched.query("not ok")["reason"].unique())
        return [f"Even so, the validation fails until the comparison is complete: {reasons}."] if reasons else []

    @property
    def is_complete(self) -> bool:
        return bool((self.unmatched["reason"] == OUTSIDE).all())

    @property
    def findings(self) -> list[str]:
        bad, series = self.cells[~self.cells["ok"]], self.cells["series"].nunique()
        figures = f"{len(self.cells):,} figures that {series:,} series have in common with {self.name}"
        if self.cells.empty:
            lines = [f"No figure of {self.name} was compared."]
        elif not bad.empty:
            first = bad.iloc[0]
            new = "no figure" if np.isnan(first["new"]) else f"{first['new']:.12g}"
            lines = [
                f"{len(bad):,} of the {figures} differ. First: {_named(first)}: "
                f"{first['old']:.12g} there ({first['place']}), {new} here.{_scale_hint(self.cells)}"
            ]
        elif accepted := int((self.cells["accepted"] != "").sum()):
            lines = [f"Of the {figures}, {len(self.cells) - accepted:,} agree and {accepted:,} differ as accepted."]
        else:
            lines = [f"All {figures} agree."]
        lines += self.withheld.findings(self.name)
        is_short = ~self.unmatched["ok"] & self.unmatched["reason"].isin(INCOMPLETE)
        for reason, rows in self.unmatched[is_short].groupby("reason", sort=False):
            what, remedy = _SHORTFALLS[reason]
            remedy = _PROJECTION_REMEDIES.get(reason, remedy) if self.of_projection else remedy
            names = rows["quantity"].unique()
            if reason == NO_FIGURE and any(name.endswith(("_lower", "_upper")) for name in names):
                remedy += ", as intervals.method does for limits"
            lines.append(
                f"{what} that could not be compared, which fails the validation: {_counted(rows)}. "
                f"{remedy.format(' '.join(f'--ignore {shlex.quote(name)}' for name in names))}; "
                "or give --allow-partial to pass in part."
            )
        return lines + self._allowances()

    def _allowances(self) -> list[str]:
        if self.cells.empty:
            return []
        cells = self.cells.assign(rounded_to=self.cells["rounded_to"].str.removesuffix(BLURRED))
        roundings = cells.groupby("rounded_to", sort=False)["quantity"].unique()
        told = "; ".join(f"{', '.join(names)} to {rounded_to}" for rounded_to, names in roundings.items())
        largest = cells.groupby("quantity", sort=False)["allowed"].max()
        sizes = (f"{name} {value:{'.3g' if value < 100 else ',.0f'}}" for name, value in largest.items())
        blurred = self.cells["rounded_to"].str.endswith(BLURRED).any()
        parts = "that rounding, the effect of the rounding of the given rates," if blurred else "that rounding"
        return [
            f"Rounding allowed for: {told}.",
            f"With {parts} and the tolerance, a figure may differ by up to: {', '.join(sizes)}.",
        ]

    @property
    def gaps(self) -> list[str]:
        """Returns sentences on what was not compared, and did not fail the validation."""
        lines = []
        for reason, rows in self.unmatched[self.unmatched["ok"]].groupby("reason", sort=False):
            if reason == OUTSIDE:
                series = listed(rows["series"].unique(), 3)
                told = f"rows only in {self.name}, outside the run's selection ({len(rows):,}, in {series})"
            else:
                told = f"{_SHORTFALLS[reason][0].lower()} that make the validation partial: {_counted(rows)}"
            lines.append(f"Not compared: {told}; see unmatched.csv.")
        return lines


def _counted(rows: pd.DataFrame) -> str:
    first = rows.iloc[0]
    return f"{len(rows):,} ({first['reason']}). First: {located(first)}"


def located(row: pd.Series) -> str:
    """Names a row of `unmatched`."""
    name, place = _named(row), row["place"]
    return f"{name} ({place})" if name and place else name or place


def _named(row: pd.Series) -> str:
    what = " ".join(filter(None, (row["quantity"], f"at age {row['age']}" if row["age"] else "")))
    return ", ".join(filter(None, (row["series"], what)))


def _scale_hint(cells: pd.DataFrame) -> str:
    rates = cells[cells["quantity"].isin(("qx", "mx")) & (cells["old"] > 0) & (cells["new"] > 0)]
    powers = np.log10((rates["old"] / rates["new"]).astype(float).groupby(rates["quantity"]).median())
    off = powers[(powers.round().abs() >= 2) & ((powers - powers.round()).abs() <= 0.1)].round()
    if off.empty:
        return ""
    factor = f"{10 ** off.iloc[0]:,.10g} times ours"
    if powers.round().nunique() == 1:
        return f" The rates look {factor}: see --scale, which is 0.001 for rates per thousand."
    return (
        f" Its {off.index[0]} looks {factor}. The file has qx and mx in different units, and both take the same "
        f"--scale, so set one aside, as with --ignore {off.index[0]}."
    )
