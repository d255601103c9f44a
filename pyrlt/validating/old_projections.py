"""An old system's projection as figures to compare, each in the view that its labels suit."""

import re
from collections.abc import Collection, Sequence

import pandas as pd

from pyrlt.data.regions import Regions
from pyrlt.errors import InputError
from pyrlt.exports.views import View
from pyrlt.languages import Message, words
from pyrlt.methods.indicators import INDICATORS
from pyrlt.notes import NoteLog
from pyrlt.projection.views import PARAMETER_NAMES, PARAMETERS
from pyrlt.reading import fields
from pyrlt.tables.given.reader import GivenTables
from pyrlt.validating.old_results import OldResults
from pyrlt.validating.old_tables import figures_in, last_ages, unread_figures
from pyrlt.validating.projection_sheet import KEYS

_COLUMNS = ["place", "quantity", "old", "rounding", "rounded_to", "table", "row", "column", "written_year"]
_LABELS = [*KEYS, "age"]
_COUNTED = ("population", "births", "deaths", "net_migration")
_OF_A_YEAR = ("tfr", "mean_age_at_birth", "net_migration", "births", "deaths", "e0", "e65", "e0_male", "e0_female")


def stocks_in(views: Collection[View]) -> set[str]:
    """Returns the quantities that describe the population on one day, and not the course of a year."""
    groups = (name for view in views if view.frame == "indicators" for name in view.extras)
    return {*INDICATORS, *groups} - set(_OF_A_YEAR)


def dated_places(olds: Sequence[OldResults]) -> set[str]:
    """Returns the places of the figures with a whole date, on which given.population_date has no bearing."""
    tables = (cells for old in olds for cells in old.cells.values())
    return {place for cells in tables for place in cells["place"][cells["written_year"].str.len() > 4]}


def old_projection(
    tables: GivenTables, regions: Regions, views: Sequence[View], on_1_january: bool, note_log: NoteLog
) -> OldResults:
    """Lays out what was read from a file. `on_1_january` says that its populations are those of that day."""
    rows = figures_in(tables, regions, ("region", "sex", "year"))
    rows = rows.assign(written_year=rows["year"])
    rows = rows.assign(year=_our_years(rows, stocks_in(views), on_1_january), age=_age_labels(rows, views))
    in_table = rows.groupby("table")["quantity"].unique()
    parts: dict[View, list[pd.DataFrame]] = {}
    unsuited, sex, is_named = [], _sex_in(tables.name), False
    for (table, quantity, *_), own in rows.groupby(
        ["table", "quantity", *(rows[key] != "" for key in _LABELS)], sort=False
    ):
        found = _candidates(quantity, own, set(in_table[table]), views)
        # Figures with no sex are those of both already, in a view that has no sexes.
        likely = found[:1] if sex == "total" else found
        takes_sex = bool(sex) and not own["sex"].iloc[0] and any("sex" in view.keys for view in likely)
        labelled, is_named = own.assign(sex=sex) if takes_sex else own, is_named or takes_sex
        for view in _candidates(quantity, labelled, set(in_table[table]), found):
            if (cells := _in_view(labelled, view)) is not None:
                parts.setdefault(view, []).append(cells)
                break
        else:
            unsuited.append((table, quantity))
    if not parts:
        table, quantity = unsuited[0]
        has = ", ".join(key for key in _LABELS if (rows.loc[rows["table"] == table, key] != "").any()) or "nothing"
        ways = "; or by ".join(", ".join(view.keys) for view in views if quantity in view.figures)
        raise InputError(
            f"{tables.name} has nothing in common with the results. Its {quantity} is by {has}, and pyrlt's is by "
            f"{ways}. Name those columns with --column, or give their labels with --fill."
        )
    if is_named:
        note_log.add("info", Message("reading.from-title", file=tables.name, role="sex", value=sex))
    by_view = {view: pd.concat(parts[view]).sort_index(ignore_index=True) for view in views if view in parts}
    unsuited = list(dict.fromkeys(unsuited))
    unread = [*tables.unread, *(f"{quantity} in {table}" for table, quantity in unsuited)]
    figures = [*unread_figures(tables), *unsuited]
    return OldResults(tables.name, tables.sha256, by_view, unread, tables.notes, figures, tables.set_aside)


def _sex_in(name: str) -> str:
    """Returns the one sex that a word of a file's name stands for, if any. A letter or two may be there by chance."""
    own = set(re.findall(r"[a-z]{3,}", words.plain(name)))
    found = [sex for sex in ("male", "female") if own.intersection(words.SEXES[sex])]
    if not found and own.intersection(words.SEXES["total"]):
        return "total"
    return found[0] if len(found) == 1 else ""


def _our_years(rows: pd.DataFrame, stocks: Collection[str], on_1_january: bool) -> pd.Series:
    """Returns the years as pyrlt has them, in which the population of 1 January is that of the year before."""
    is_dated, is_stock = rows["year"].str.len() > 4, rows["quantity"].isin(stocks)
    for row in rows[is_dated & ~is_stock].head(1).itertuples():
        raise InputError(f"{row.place}: {row.quantity} is that of a year, and not of a day. Write the year alone.")
    years = rows["year"].str[:4]
    earlier = {year: year and str(int(year) - 1) for year in years.unique()}
    is_january = rows["year"].str.endswith("-01-01") | (~is_dated & on_1_january)
    return years.mask(is_stock & is_january, years.map(earlier))


def _age_labels(rows: pd.DataFrame, views: Collection[View]) -> pd.Series:
    """Returns each row's age. Only numbers of people may be in groups that are named by their first ages."""
    ages = rows[["first_age", "last_age"]].copy()
    counts = [name for view in views if view.additive for name in view.quantities]
    is_count = rows["quantity"].isin(counts) & (rows["first_age"] != fields.UNKNOWN)
    ages.loc[is_count, "last_age"] = last_ages(rows[is_count], ())
    codes, spans = pd.MultiIndex.from_frame(ages).factorize()
    names = pd.Series(["" if first == fields.UNKNOWN else fields.age_label(first, last) for first, last in spans])
    return names[codes].set_axis(rows.index)


def _candidates(quantity: str, rows: pd.DataFrame, beside: set[str], views: Collection[View]) -> list[View]:
    """Returns the views that have a quantity, the likeliest first. `beside` are all the quantities of its table."""
    found = [view for view in views if quantity in view.figures]
    if quantity == "ax":  # which is a life table's column as well as a model's parameter
        of_model = beside & PARAMETER_NAMES - {"ax"}
        is_parameter = bool(of_model) or not (beside & {"qx", "mx"} or rows["year"].iloc[0])
        found = [view for view in found if (view in PARAMETERS) == is_parameter]
    has = {key for key in _LABELS if rows[key].iloc[0]}
    return sorted(found, key=lambda view: (len(has - set(view.keys)), len(view.keys)))


def _in_view(rows: pd.DataFrame, view: View) -> pd.DataFrame | None:
    """Returns rows that have the same kinds of label as a view's cells, or None if it cannot tell them apart."""
    has = {key for key in _LABELS if rows[key].iloc[0]}
    if "index" in has and view in PARAMETERS and view.keys[-1] not in has:  # as in our own files of parameters
        rows, has = rows.assign(**{view.keys[-1]: rows["index"]}), has - {"index"} | {view.keys[-1]}
    if "scenario" in has and "hypothesis" in set(view.keys) - has:
        rows, has = rows.assign(hypothesis=rows["scenario"].str.lower()), has - {"scenario"} | {"hypothesis"}
    if view.by_age and "age" not in has:
        return None
    if not all(_says_nothing(key, rows, view) for key in has - set(view.keys)):
        return None
    return rows[[*view.keys, *_COLUMNS]].assign(**{key: None for key in view.keys if key not in has})


def _says_nothing(key: str, rows: pd.DataFrame, view: View) -> bool:
    """Says whether a kind of label that a view lacks can be passed over."""
    if key == "sex":
        return set(rows[key]) == {"female" if view.frame == "fertility" else "total"}
    # e0 may be repeated beside every age, and a parameter beside anything. Counts beside ages are not totals.
    return view in PARAMETERS or (key == "age" and not view.additive and rows["quantity"].iloc[0] not in _COUNTED)
