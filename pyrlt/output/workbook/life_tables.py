"""The sheets of life tables."""

import math

import pandas as pd

from pyrlt.methods.indicators import indicators_of
from pyrlt.output.ages import KEYS, expectancies_in, open_ages, stays_in_groups, table_of
from pyrlt.output.methods import describe_methods
from pyrlt.output.view import ResultView, table_marks, tables_heading
from pyrlt.output.workbook.content import (
    TWO_DECIMALS,
    WHOLE,
    Column,
    Content,
    Sheet,
    blocks_of,
    mark_column,
    published,
    region_columns,
    sexes_across,
    style_of,
)

LAST_AGE = 100  # of a table that has no open group
RATE = "0.000000"


def life_table_content(view: ResultView) -> Content:
    frames, words = view.frames, view.words
    tables = frames["life_expectancy"].assign(mark=table_marks(frames["life_expectancy"]))
    sheets = [
        _life_expectancy(view, tables),
        _by_age(view, "complete", _single_ages(frames["life_tables"], tables), tables),
        _by_age(view, "abridged", frames["abridged"], tables),
    ]
    refused = [
        f"{view.name(row.region)} ({row.region}), {words(row.sex).lower()}, {row.period}: "
        + view.reasons.get(row.reason, row.reason)
        for row in frames["refused"].itertuples()
    ]
    methods = describe_methods(view)
    if (open_ages(tables).isna() & ~stays_in_groups(view, tables)).any():
        methods.append(words("about_last_row"))
    if (tables["basis"] == "central").any():
        methods.append(words("about_mx"))
    return Content(*tables_heading(view), sheets, methods, refused)


def _single_ages(by_age: pd.DataFrame, tables: pd.DataFrame) -> pd.DataFrame:
    """Returns the rows to publish, with the age of an open group written as 105+."""
    open_age = open_ages(tables).to_numpy()[table_of(by_age, tables)]
    rows = by_age.assign(open=by_age["age"] == open_age)[(by_age["age"] <= LAST_AGE) | pd.notna(open_age)]
    labels = rows["age"].astype(object)
    labels[rows["open"]] = [f"{age}+" for age in labels[rows["open"]]]
    return rows.assign(first_age=rows["age"], age=labels)


def _life_expectancy(view: ResultView, tables: pd.DataFrame) -> Sheet:
    words = view.words
    rows, by_sex = sexes_across(published(view, tables, "life_expectancy"), ["region", "period"])
    rows = _in_order(view, rows)
    figures = []
    for sex, part in by_sex.items():
        part = part.loc[rows.index]
        for name in expectancies_in(tables):
            figures.append(Column(words(f"{name}_short"), part[name], TWO_DECIMALS, words(sex)))
            for side in ("lower", "upper"):
                if (limit := part[f"{name}_{side}"]).notna().any():
                    figures.append(Column(words(side), limit, "limit", words(sex)))
        figures += [
            Column(words(name), part[name], style_of(name), words(sex)) for name in indicators_of("observed_table")
        ]
        figures += mark_column(view, part["mark"], words(sex))
    labels = [*region_columns(view, rows["region"]), Column(words("period"), rows["period"], "key")]
    levels = rows["region"].map(lambda code: view.regions[code].level)
    blocks = blocks_of(rows, ["region"]) if rows["period"].nunique() > 1 else levels
    return Sheet("life_expectancy", rows["region"], labels, figures, blocks, own_title="e65" if view.first_age else "")


def _by_age(view: ResultView, key: str, frame: pd.DataFrame, tables: pd.DataFrame) -> Sheet:
    words, styles = view.words, _styles(view)
    further = _further_columns(view, frame, tables)
    keys = ["region", "period", "age", "first_age"]
    frame = published(view, frame[[*keys, "sex", *styles, *further]], key).merge(tables[[*KEYS, "mark"]], on=KEYS)
    rows, by_sex = sexes_across(frame, keys)
    # The sexes may end at different ages. One's 85+ then comes after the other's 85, or 85-89.
    rows = _in_order(view, rows.assign(open=rows["age"].astype(str).str.endswith("+")), "first_age", "open")
    by_sex = {sex: part.loc[rows.index] for sex, part in by_sex.items()}
    figures = []
    for sex, part in by_sex.items():
        figures += [Column(f"{words(name)}\n{name}", part[name], style, words(sex)) for name, style in styles.items()]
        figures += mark_column(view, part["mark"], words(sex))
    # These come last, so that the columns above have the same places under every method.
    for sex, part in by_sex.items():
        group = words("further", sex=words(sex))
        figures += [Column(title, part[name], style, group) for name, (title, style) in further.items()]
    labels = region_columns(view, rows["region"])
    labels += [Column(words(name), rows[name], "key") for name in ("period", "age")]
    return Sheet(
        key, rows["region"], labels, figures, blocks_of(rows, ["region", "period"]), paged=True, page_per_group=True
    )


def _styles(view: ResultView) -> dict[str, str]:
    """Returns the number formats. A table that was rounded as it was made shows the decimals that it kept."""
    chosen = view.settings.tables
    usual = max(0, 5 - math.floor(math.log10(chosen.radix)))  # as many digits as a table of 100,000 births has
    people = WHOLE + _decimals(usual if chosen.l_decimals is None else chosen.l_decimals)
    q = RATE if chosen.q_decimals is None else "0" + _decimals(chosen.q_decimals)
    return {"qx": q, "lx": people, "dx": people, "Lx": people, "Tx": people, "ex": TWO_DECIMALS}


def _decimals(count: int) -> str:
    return "." * bool(count) + "0" * count


def _further_columns(view: ResultView, frame: pd.DataFrame, tables: pd.DataFrame) -> dict[str, tuple[str, str]]:
    """Returns the title and style of m and a, for central rates, and of the limits, if every age has them."""
    words, columns = view.words, {}
    if (tables["basis"] == "central").any():
        columns["mx"] = (f"{words('death_rate')}\nmx", RATE)
        columns["ax"] = (f"{words('lived_by_dying')}\nax", TWO_DECIMALS)
    if frame["ex_lower"].notna().any():
        columns |= {f"ex_{side}": (words(f"ex_{side}"), "limit") for side in ("lower", "upper")}
    return columns


def _in_order(view: ResultView, rows: pd.DataFrame, *within: str) -> pd.DataFrame:
    """Sorts rows by region and period. First appearance will not do, as the sexes may have different periods."""
    rank = {code: number for number, code in enumerate(view.regions)}
    return rows.assign(rank=rows["region"].map(rank)).sort_values(["rank", "period", *within])
