"""An old system's life tables as figures to compare, each with the rounding that its column shows."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pyrlt.data.regions import Regions
from pyrlt.errors import InputError
from pyrlt.languages import Message
from pyrlt.languages.words import plain
from pyrlt.notes import NoteLog
from pyrlt.reading import fields
from pyrlt.reading.labels import bare_year, mentioned_in, period_named
from pyrlt.reading.recipe import Recipe
from pyrlt.settings.given import KEYS
from pyrlt.tables.given.reader import GivenTables
from pyrlt.tables.views import EXPECTANCIES, NAMING_REGIONS, TABLES
from pyrlt.validating.old_results import OldResults
from pyrlt.validating.placing import Selection
from pyrlt.validating.rounding import figures_of

_LONGEST_HEADING = 40  # that a place names; the series tells the column as well
_COLUMNS = ["table", "row", "column", "place", "quantity", "old", "rounding", "rounded_to"]


def old_tables(tables: GivenTables, regions: Regions) -> OldResults:
    """Lays out what was read from a file of life tables."""
    name, rows = tables.name, figures_in(tables, regions, KEYS)
    by_age, whole = rows[rows["first_age"] != fields.UNKNOWN], rows[rows["first_age"] == fields.UNKNOWN]
    by_age = by_age.assign(age=list(map(fields.age_label, by_age["first_age"], last_ages(by_age, KEYS))))
    cells = {
        view: part[[*view.keys, *_COLUMNS]].assign(**{key: part[key].mask(part[key] == "") for key in KEYS})
        for view, part in ((TABLES, by_age), (EXPECTANCIES, whole))
        if len(part)
    }
    return OldResults(name, tables.sha256, cells, tables.unread, tables.notes, unread_figures(tables), tables.set_aside)


def figures_in(tables: GivenTables, regions: Regions, keys: Sequence[str]) -> pd.DataFrame:
    """Returns the given rows with their rounding and their `place`. A column that may be one of `keys` is refused."""
    _refuse_unread_labels(tables, regions, keys)
    rows = with_rounding(tables)
    if rows["old"].isna().all():
        raise InputError(f"{tables.name} has nothing in common with the results: its columns hold no figures.")
    side_by_side = rows.groupby(["table", "quantity"])["column"].transform("nunique") > 1
    side_by_side &= rows["column"].str.len() <= _LONGEST_HEADING
    place = rows["table"].astype(str) + ", row " + rows["row"].astype(str)
    return rows.assign(place=place.mask(side_by_side, place + ", column '" + rows["column"].astype(str) + "'"))


def unread_figures(tables: GivenTables) -> list[tuple[str, str]]:
    return [(table, name) for table, name in tables.unread_figures if name not in NAMING_REGIONS]


def with_rounding(tables: GivenTables) -> pd.DataFrame:
    """Adds `old`, `rounding` and `rounded_to` to given rows. A quantity has one rounding throughout a sheet."""
    rows = tables.rows
    shown = pd.concat(figures_of(texts) for _, texts in rows.groupby(["table", "quantity"])["text"]).loc[rows.index]
    shown["rounding"] *= rows["scale"]
    shown.loc[rows["scale"] != 1, "rounded_to"] += " before scaling"
    return rows.join(shown).assign(old=rows["value"])


def with_sheet_regions(tables: GivenTables, regions: Regions, recipe: Recipe, note_log: NoteLog) -> GivenTables:
    """Gives each table that has no region the name of its sheet, provided that some such sheet names a known region."""
    rows = tables.rows
    sheets = rows.loc[(rows["region"] == "") & (rows["sheet"] != ""), ["table", "sheet"]].drop_duplicates()
    names = {table: recipe.label(sheet, "region") for table, sheet in sheets.to_numpy()}
    # A sheet called 1 or 2018, or named after a sex, may match a code by chance.
    telling = [name for name in names.values() if not name.isdigit() and not mentioned_in([name])]
    known = {plain(regions[code].name) for code in regions}  # which several regions may share
    if not any(Selection(regions).code_of(name) in regions or plain(name) in known for name in telling):
        return tables
    # The other sheets too, so that a misspelt one is an unknown region and is not taken for the run's own.
    for table, name in names.items():
        note_log.add("info", Message("reading.from-title", file=table, role="region", value=name))
    return replace(tables, rows=rows.assign(region=rows["table"].map(names).fillna(rows["region"])))


def last_ages(rows: pd.DataFrame, keys: Sequence[str]) -> np.ndarray:
    """Returns each row's last age. Ages that run as 0, 1, 5, 10 and so on are the first ages of groups."""
    first, last = rows["first_age"].to_numpy(), rows["last_age"].to_numpy().copy()
    # A row with no figure at all, such as one below the end of a shorter table, says nothing of the groups.
    has_figure = (rows.groupby(["table", "row", *keys])["old"].transform("count") > 0).to_numpy()
    tables = (at[has_figure[at]] for at in rows.groupby(["table", *keys]).indices.values())
    for at in filter(len, tables):
        ages, where, position = np.unique(first[at], return_index=True, return_inverse=True)
        # A summary may give lx or ex at every fifth age, but only groups have a q of 1 at the last.
        of_last = rows.iloc[at[first[at] == ages[-1]]].set_index("quantity")["old"]
        if fields.are_first_ages_of_groups(ages, last[at][where]) and (of_last[of_last.index == "qx"] >= 1).all():
            last[at] = fields.last_ages_of_groups(ages)[position]
    return last


def _refuse_unread_labels(tables: GivenTables, regions: Regions, keys: Sequence[str]) -> None:
    """Refuses a table that seems to name its series under an unknown heading, lest it be taken for the run's own."""
    names = {plain(text) for code in regions for text in (code, regions[code].name) if not text.isdigit()}
    looks_like: dict[str, Callable[[str], object]] = {
        "region": lambda text: plain(text) in names,
        "sex": lambda text: fields.parses(fields.sex, text) and not fields.is_total(text) and not text.isdigit(),
        "period": period_named,
        "year": bare_year,
    }
    for table, rows in tables.rows.groupby("table", sort=False):
        for key in (key for key in keys if (rows[key] == "").all()):
            for heading, texts in tables.unread_texts[table].items():
                if (filled := [text for text in texts if text]) and all(map(looks_like[key], filled)):
                    raise InputError(
                        f"{table}: the column '{heading}' seems to give the {key}, as in '{filled[0]}'. If it does, "
                        f"give --column '{key}={heading}'; if not, give --fill {key}=VALUE."
                    )
