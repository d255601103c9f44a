"""The report on life tables."""

from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from pyrlt.methods.indicators import indicators_of
from pyrlt.output.ages import KEYS, OPEN_WIDTH, expectancies_in, has_limits, open_ages
from pyrlt.output.charts import COLOURS
from pyrlt.output.methods import confidence_level, describe_methods, method_names
from pyrlt.output.report.packing import packed_curves, packed_life_tables
from pyrlt.output.report.page import Card, json_numbers, render_report
from pyrlt.output.view import SEXES, ResultView, periods_in_order, table_marks, tables_heading

PARTS = ("tables_data", "tables_ranking", "tables_region")
MOST_TABLES = 30_000
MOST_IN_FULL = 10_000  # tables whose every figure the page holds
TEST_LEVEL = 0.05  # for all the tests of a fit together
TESTS = ["chi_square_p", "signs_p", "runs_p", "box_pierce_p", "ljung_box_p"]
WORDS = ["sex", "period", "mark", "method", "basis", "model", "standard", "closure", "e0_vs_parent", "e65_vs_parent"]
WORDS += ["parent", "parent_name", "failed_tests"]
DECIMALS = {f"{name}{side}": 2 for name in ("e0", "e65") for side in ("", "_lower", "_upper")}
DECIMALS |= {"cut_age": 0, "open_age": 0, "person_years": 0, "old_age_ratio": 2, "alpha": 3, "beta": 3} | dict.fromkeys(
    TESTS, 5
)
FURTHER = {name: entry.decimals for name, entry in indicators_of("observed_table").items()}


def life_table_report(view: ResultView) -> str:
    words, everything = view.words, view.frames["life_expectancy"]
    periods = periods_in_order(everything["period"])
    sizes = everything["period"].value_counts()[periods[::-1]].cumsum()
    shown = periods[-max(1, int((sizes <= MOST_TABLES).sum())) :]
    tables = _with_fits(view, everything[everything["period"].isin(shown)])
    caps = [words("cap_periods", shown=len(shown), count=len(periods))] if len(shown) < len(periods) else []
    if len(tables) > MOST_TABLES:
        caps.append(words("cap_curves", shown=words.number(MOST_TABLES), count=words.number(len(tables))))
    in_full = _most_wanted(tables, shown)[:MOST_IN_FULL]
    if len(tables) > MOST_IN_FULL:
        caps.append(words("cap_in_full", shown=words.number(MOST_IN_FULL), count=words.number(len(tables))))
    tables = tables.assign(**_parents(view, tables), failed_tests=_failed_tests(tables))

    positions, codes = pd.factorize(tables["region"])
    columns: dict[str, Any] = {"region": positions.tolist()}
    for name, decimals in (DECIMALS | FURTHER).items():
        columns[name] = json_numbers(tables[name].to_numpy(float, na_value=np.nan).round(decimals))
    data = {
        "regions": [[code, view.name(code), view.regions[code].level] for code in codes],
        "sexes": [sex for sex in SEXES if (tables["sex"] == sex).any()],
        "periods": shown,
        "numbers": columns,
        "labels": {name: _labels(tables[name]) for name in WORDS},
        "indicators": expectancies_in(tables),
        "further": FURTHER,
        "tests": TESTS,
        "interval": _interval(view, tables),
        "curves": packed_curves(view, tables.head(MOST_TABLES)),
        "lifeTables": packed_life_tables(view, tables.iloc[in_full]) | {"positions": in_full.tolist()},
        "crosscheck": view.verdict,
        "openWidth": OPEN_WIDTH,
    }
    return render_report("tables", view, data, PARTS, caps=caps, methods=describe_methods(view), **_summary(view))


def _summary(view: ResultView) -> dict[str, Any]:
    """Returns what heads the page: the first region in its latest period."""
    words, tables = view.words, view.frames["life_expectancy"]
    tables = tables.assign(mark=table_marks(tables))
    first = tables[tables["region"] == tables["region"].iloc[0]]
    period = periods_in_order(first["period"])[-1]
    rows = {row["sex"]: row for row in first[first["period"] == period].to_dict("records")}
    cards, (main, *further) = [], expectancies_in(tables)
    for row in (rows[sex] for sex in SEXES if sex in rows):
        details = [f"{words(name)}: {words.number(row[name], 2)}" for name in further]
        if pd.notna(row[f"{main}_lower"]):
            limits = "\N{EN DASH}".join(words.number(row[f"{main}_{side}"], 2) for side in ("lower", "upper"))
            details.insert(0, f"{_interval(view, tables)}: {limits}")
        cards.append(Card(words(row["sex"]), words.number(row[main], 2), details, COLOURS[row["sex"]], row["mark"]))
    return {
        "heading": tables_heading(view),
        "headline": f"{words(main)}: {view.name(first['region'].iloc[0])}, {period}",
        "cards": cards,
        "legend": view.legend(tables["mark"]),
    }


def _interval(view: ResultView, tables: pd.DataFrame) -> str:
    if not has_limits(tables).any():
        return ""
    return view.words("interval", level=view.words.percent(confidence_level(tables, view.settings)))


def _with_fits(view: ResultView, tables: pd.DataFrame) -> pd.DataFrame:
    graduation = view.frames["graduation"]
    fits = graduation[graduation["chosen"]].reindex(
        columns=[*KEYS, "model", "scaled", "alpha", "beta", *TESTS, "edf", "penalty"]
    )
    scaled = fits["scaled"].fillna(False)
    fits = fits.assign(model=fits["model"].astype(object).mask(scaled, view.words("scaled_standard")))
    smoothed = fits[fits["penalty"].notna()]
    fits.loc[smoothed.index, "model"] = [
        view.words("smoothed", penalty=view.words.exact(float(f"{penalty:.4g}")), edf=view.words.number(edf, 1))
        for penalty, edf in zip(smoothed["penalty"], smoothed["edf"], strict=True)
    ]
    tables = tables.assign(mark=table_marks(tables), method=method_names(tables), open_age=open_ages(tables))
    return tables.merge(fits.astype(dict.fromkeys(KEYS, str)), "left", KEYS)


def _most_wanted(tables: pd.DataFrame, periods: list[str]) -> np.ndarray:
    """Returns the positions of the tables, with the latest period first, and in each period both sexes first."""
    period = pd.Index(periods).get_indexer(pd.Index(tables["period"]))
    return np.lexsort((tables["sex"] != "total", -period))


def _parents(view: ResultView, tables: pd.DataFrame) -> dict[str, pd.Series]:
    """Returns the code and the name of the region that each table was compared with."""
    labels, shown, codes = tables["compared_with"].astype(object).fillna(""), set(tables["region"]), {}
    for label in filter(None, labels.unique()):
        # Regions that are the same people share a label, and any of them that the page has will do.
        same = [label] if label in view.regions else [code for code in label.split("=") if code in view.regions]
        codes[label] = min(same, key=lambda code: code not in shown, default=None)
    names = {label: view.name(code) if code else label for label, code in codes.items()}
    return {"parent": labels.map(codes), "parent_name": labels.map(names)}


def _failed_tests(tables: pd.DataFrame) -> list[str]:
    """Names the tests that each fit fails. They share the level, or one true curve in five would fail some test."""
    p_values = tables[TESTS].to_numpy(float, na_value=np.nan)
    failed = p_values * np.isfinite(p_values).sum(axis=1, keepdims=True) < TEST_LEVEL
    return [" ".join(compress(TESTS, row)) for row in failed.tolist()]


def _labels(values: pd.Series) -> dict[str, list[Any]]:
    positions, distinct = pd.factorize(values.astype(object).fillna(""))
    return {"of": positions.tolist(), "distinct": distinct.tolist()}
