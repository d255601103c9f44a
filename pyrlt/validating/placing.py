"""Which of the run's series a row of an old system's file belongs to, or why it belongs to none."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pyrlt.data.codes import loosely
from pyrlt.data.completion import Completion
from pyrlt.data.dataset import Dataset
from pyrlt.data.provisional import scaled_up
from pyrlt.data.regions import Regions
from pyrlt.errors import InputError, listed
from pyrlt.exports.views import Frames, View
from pyrlt.languages.words import plain
from pyrlt.notes import NoteLog
from pyrlt.projection.views import PARAMETERS
from pyrlt.reading.fields import age_range
from pyrlt.reading.labels import period_named
from pyrlt.settings import Settings
from pyrlt.settings.section import with_values
from pyrlt.tables.areas import find_areas
from pyrlt.tables.plan import make_plan
from pyrlt.validating.old_results import OldResults


@dataclass(frozen=True)
class Selection:
    """What a run was asked for. A row that it leaves out is no fault of the file; any other must be placed."""

    regions: Regions = field(default_factory=lambda: Regions([]))
    asked: dict[str, Collection[str]] = field(default_factory=dict)  # by key; empty for all that the data cover
    others: dict[str, Collection[str]] = field(default_factory=dict)  # by key, more labels that are known
    ages: range | None = None  # those of --ages
    years: Collection[int] = ()  # those of --years, which are as the files write them
    other_tables: Collection[str] = ()  # the frames that --only leaves out
    stocks: Collection[str] = ()  # the quantities that describe a projection's population on one day

    def leaves_out(self, key: str, label: str) -> bool:
        if not self.asked.get(key) or label in self.asked[key]:
            return False
        if key == "period":
            return period_named(label) is not None
        is_known = label in self.others.get(key, ()) or (key == "region" and label in self.regions)
        return is_known or key in ("sex", "year")

    def outside(self, rows: pd.DataFrame, view: View) -> pd.Series:
        """Marks the rows that the run was asked to leave out."""
        marks = pd.Series(False, rows.index)
        for key in view.series:
            labels = [label for label in rows[key].unique() if self.leaves_out(key, label)]
            if key == "year" and view in PARAMETERS:  # a fitted year that we lack shows another fit
                labels = [label for label in labels if label > max(self.asked[key])]
            marks |= rows[key].isin(labels)
        return marks

    def in_due_years(self, ours: pd.DataFrame, cells: pd.DataFrame, base_year: int | None) -> pd.Series:
        """Marks our figures of the years that a projection's table with these cells must hold."""
        years = ours["year"].astype(int)
        is_due = years != base_year  # whose population is input
        if not self.years:
            return is_due
        theirs = cells[["quantity", "year", "written_year"]].drop_duplicates()
        written = pd.to_numeric(theirs["written_year"].str[:4], errors="coerce").fillna(theirs["year"].astype(int))
        is_projected = [year != str(base_year) and not self.leaves_out("year", year) for year in theirs["year"]]
        if not written[is_projected].isin(self.years).all():
            return is_due
        later = (written - theirs["year"].astype(int)).groupby(theirs["quantity"]).max()  # by 1, for 1 January
        return is_due & (years + ours["quantity"].map(later)).isin(self.years)

    def at_other_ages(self, rows: pd.DataFrame, view: View) -> np.ndarray:
        """Marks the rows whose first age is not among the ages that were asked for."""
        if (ages := self.ages) is None or not view.by_age:
            return np.zeros(len(rows), dtype=bool)
        return np.asarray(rows["age"].isin([age for age in rows["age"].unique() if age_range(age)[0] not in ages]))

    def code_of(self, label: str) -> str:
        """Returns the code of the region that has this code or name, or the label itself if no one region has."""
        if label in self.regions:
            return label
        found = [code for code in self.regions if loosely(code) == loosely(label)]
        found = found or [code for code in self.regions if plain(self.regions[code].name) == plain(label)]
        chosen = [code for code in found if not self.leaves_out("region", code)]
        # A region and its only part often share a name, and are the same people.
        if chosen and all(self._is_only_part(code, chosen[0]) for code in chosen[1:]):
            return chosen[0]
        return label if chosen or not found else found[0]

    def _is_only_part(self, code: str, whole: str) -> bool:
        while len(parts := self.regions.children(whole)) == 1 and whole != code:
            whole = parts[0]
        return whole == code


def with_region_codes(old: OldResults, selection: Selection) -> OldResults:
    codes = {label: selection.code_of(label) for label in old.values_of("region")}
    return replace(old, cells={view: c.assign(region=c["region"].map(codes)) for view, c in old.cells.items()})


def with_hypotheses(old: OldResults, frames: Frames) -> OldResults:
    """Gives figures with no hypothesis the one that the run's scenarios use, if they use one alone."""
    cells = dict(old.cells)
    for view, rows in old.cells.items():
        asked = frames.get(f"asked {view.frame}")
        if "hypothesis" in view.keys and view.frame in frames and asked is not None:
            used = asked["hypothesis"].unique()
            if len(used) == 1 and (frames[view.frame]["hypothesis"] == used[0]).any():
                cells[view] = rows.assign(hypothesis=rows["hypothesis"].mask(rows["hypothesis"].isna(), used[0]))
    return replace(old, cells=cells)


def covered_periods(dataset: Dataset, settings: Settings, olds: list[OldResults]) -> list[str]:
    """Returns the periods of the old files that the data cover, and refuses files that have only others."""
    periods = sorted({text for old in olds for text in old.values_of("period") if period_named(text)})
    view = Completion(scaled_up(dataset, settings.provisional), NoteLog())
    areas, problems = find_areas(dataset, settings, NoteLog()), {}
    for period in periods:
        try:
            if period[:4] > period[-4:]:
                raise InputError(f"The period {period} ends before it starts. Correct it.")
            make_plan(view, areas, with_values(settings, "tables", periods=[period]), NoteLog())
        except InputError as problem:
            problems[period] = problem
    if periods and len(problems) == len(periods):
        names = listed(old.name for old in olds if old.values_of("period"))
        hint = f" If {periods[-1]} stands for several years, say which, as in --label {periods[-1]}=FIRST-LAST."
        raise InputError(
            f"No table can be built for the periods of {names} ({listed(periods, 3)}). {problems[periods[-1]]}"
            + hint * ("-" not in periods[-1])
        )
    return [period for period in periods if period not in problems]


def complete_keys(cells: pd.DataFrame, view: View, ours: pd.DataFrame) -> pd.DataFrame:
    """Fills a key that the file lacks, if the run has just one value for it, and drops repeats of a figure."""
    for key in view.series:
        if (missing := cells[key].isna()).any():
            values = ours[key].astype(str).unique()
            if len(values) != 1:
                other_way = f", or ask for one {key} only" if key in ("region", "period", "scenario") else ""
                raise InputError(
                    f"{cells['place'][missing].iloc[0]}: there is no column '{key}', and the run has {listed(values)}. "
                    f"Add the column, or give --fill {key}=VALUE{other_way}."
                    + " A file of one region may also be named after it." * (key == "region")
                    + " A file of one sex may also be named after it, as mx_female.csv is."
                    * (key == "sex" and "period" not in view.series)
                )
            cells = cells.assign(**{key: cells[key].astype(object).mask(missing, values[0])})
    if "scenario" in view.series:  # a user names them, in any case
        names = {name.lower(): name for name in ours["scenario"].unique()}
        known = cells["scenario"].isin(ours["scenario"].unique())
        respelt = cells["scenario"].str.lower().map(names).fillna(cells["scenario"])
        cells = cells.assign(scenario=cells["scenario"].where(known, respelt))
    cells = cells.astype(dict.fromkeys(view.keys, str)).drop_duplicates([*view.keys, "quantity", "old"])
    given = cells.groupby([*view.keys, "quantity"])["old"].transform("count") > 0
    cells = cells[cells["old"].notna() | ~given]
    if (twice := cells[cells.duplicated([*view.keys, "quantity"])]).size:
        row = twice.iloc[0]
        raise InputError(
            f"{row['place']}: a second, different {row['quantity']} for {' '.join(row[view.keys])}. Keep one of them, "
            f"or tell them apart by the columns {', '.join(view.keys)}."
        )
    return cells
