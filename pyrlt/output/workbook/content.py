"""What a workbook holds, apart from how it looks."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from pyrlt.methods.indicators import INDICATORS
from pyrlt.output.view import SEXES, ResultView

WHOLE, ONE_DECIMAL, TWO_DECIMALS = "#,##0", "#,##0.0", "0.00"


class Column(NamedTuple):
    title: str
    values: pd.Series
    style: str = "label"  # a number format, or: label, for words; key, for years and ages; mark
    group: str = ""  # the heading over neighbouring columns


@dataclass(frozen=True)
class Sheet:
    key: str  # the word file has its name and its title under this
    regions: pd.Series  # of each row
    labels: list[Column]  # these stay in view
    figures: list[Column]
    blocks: pd.Series  # a number for each row; a rule is drawn where it changes
    paged: bool = False  # whether printed pages break between blocks
    page_per_group: bool = False  # whether each group of columns is printed on a page of its own
    own_title: str = ""  # the key of another title than the usual one

    @property
    def title(self) -> str:
        return self.own_title or f"title_{self.key}"


@dataclass(frozen=True)
class Content:
    title: str
    subtitle: str
    sheets: list[Sheet]
    methods: list[str]
    refused: list[str] = field(default_factory=list)


def published(view: ResultView, frame: pd.DataFrame, sheet: str) -> pd.DataFrame:
    """Returns the rows that the settings publish at their region's level. A frame with no sexes is of both."""
    publish = view.settings.publish
    if not publish.levels:
        return frame
    levels = {code: view.regions[code].level for code in frame["region"].unique()}
    level, sex = frame["region"].map(levels), frame.get("sex", pd.Series("total", frame.index))
    kept = pd.Series(False, frame.index)
    for each in set(levels.values()):
        if sheet in publish.at(each).sheets:
            kept |= (level == each) & sex.isin(publish.at(each).sexes)
    return frame[kept]


def sexes_across(frame: pd.DataFrame, keys: list[str]) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
    """Returns the distinct keys in the frame's order, and each sex's figures in line with them."""
    rows = frame[keys].drop_duplicates().reset_index(drop=True)
    parts = {sex: frame[frame["sex"] == sex] for sex in SEXES}
    return rows, {sex: rows.merge(part, "left", keys) for sex, part in parts.items() if len(part)}


def region_columns(view: ResultView, codes: pd.Series) -> list[Column]:
    names = {code: view.name(code) for code in codes.unique()}
    return [Column(view.words("code"), codes), Column(view.words("region"), codes.map(names))]


def mark_column(view: ResultView, marks: pd.Series, group: str = "") -> list[Column]:
    """Returns the column of marks, or no column where nothing is marked."""
    return [Column(view.words("mark"), marks, "mark", group)] if marks.fillna("").ne("").any() else []


def blocks_of(rows: pd.DataFrame, keys: Sequence[str]) -> pd.Series:
    return rows.groupby(list(keys), sort=False).ngroup()


def style_of(name: str) -> str:
    return f"{WHOLE}.{'0' * INDICATORS[name].decimals}".rstrip(".")
