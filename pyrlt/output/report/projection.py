"""The report on a projection."""

import json
from typing import Any

import numpy as np
import pandas as pd

from pyrlt.output.charts import DECIMALS, Chart, ProjectionCharts
from pyrlt.output.cube import Cube
from pyrlt.output.model_charts import model_region, parameter_charts, residual_charts
from pyrlt.output.report.assumptions import COMPONENT_OF, Assumption, assumptions
from pyrlt.output.report.packing import packed_pyramids
from pyrlt.output.report.page import Card, json_numbers, packed, render_report
from pyrlt.output.view import ResultView, projection_heading, projection_marks

MOST_REGIONS = 400


def projection_report(view: ResultView) -> str:
    words, charts = view.words, ProjectionCharts(view)
    codes, marks = charts.regions[:MOST_REGIONS], projection_marks(view, charts.regions)
    caps = []
    if len(codes) < len(charts.regions):
        caps.append(words("cap_regions", shown=words.number(len(codes)), count=words.number(len(charts.regions))))
    laid_down, tested = assumptions(view, codes), _backtests(view)
    regions = (_region(view, charts, code, laid_down[code]) | {"backtest": tested.get(code, [])} for code in codes)
    data = {
        "regions": [[code, view.name(code), marks[code]] for code in codes],
        "variants": [[words.term(charts.variant, name), charts.colour(name)] for name in charts.variants],
        "years": charts.years,
        "parameters": [_plain(chart) for chart in parameter_charts(view)],
        "residuals": packed(json.dumps([_plain(chart) for chart in residual_charts(view)]).encode()),
        "packs": [packed(json.dumps(region, separators=(",", ":")).encode()) for region in regions],
        "pyramids": [_pyramids(charts.people, code) for code in codes if charts.people],
    }
    nation = view.name(fitted) if (fitted := model_region(view)) else ""
    context: dict[str, Any] = {
        "caps": caps,
        "charts": charts,
        "nation": nation,
        "fit": _fit(view),
    }
    return render_report("projection", view, data, ["projection_pyramids"], **context, **_summary(view, charts, marks))


def _summary(view: ResultView, charts: ProjectionCharts, marks: dict[str, str]) -> dict[str, Any]:
    """Returns what heads the page: the first region in the last year."""
    words, code, cards = view.words, charts.regions[0], []
    for name, figure in zip(charts.variants, charts.outcomes(charts.main, code), strict=True):
        details = []
        if charts.people:
            first, *_, last = charts.people.at("population", region=code, scenario=name).sum(axis=(1, 2))
            if first > 0:
                change = ("+" if last > first else "") + words.number(100 * (last / first - 1), 1) + "%"
                details.append(words("since", change=change, year=view.record["base_year"]))
        cards.append(Card(words.term(charts.variant, name), figure, details, charts.colour(name), marks[code]))
    return {
        "heading": projection_heading(view),
        "headline": f"{charts.outcome_title(charts.main)}: {view.name(code)}, {view.settings.projection.to}",
        "cards": cards,
        "legend": view.legend(marks.values()),
    }


def _region(view: ResultView, charts: ProjectionCharts, code: str, laid_down: dict[str, Assumption]) -> dict[str, Any]:
    flags = {component: each.flag for component, each in laid_down.items()}
    own_groups = view.settings.projection.age_groups
    quantities = [
        {
            "title": charts.outcome_title(quantity),
            "flag": "" if quantity in own_groups else flags.get(COMPONENT_OF.get(quantity.split()[0], ""), ""),
            "figures": charts.figures(quantity, code),
            "observed": charts.observed_figures(quantity, code),
            "limits": charts.limits(quantity, code),
            "chart": _plain(chart),
        }
        for quantity, chart in zip(charts.paths.values, charts.over_time(code), strict=True)
    ]
    return {
        "quantities": quantities,
        "assumptions": laid_down,
        "fertility": [_plain(chart) for chart in charts.fertility(code)],
    }


def _pyramids(people: Cube, code: str) -> dict[str, Any]:
    return packed_pyramids(people.at("population", region=code).swapaxes(1, 2))


def _plain(chart: Chart) -> dict[str, Any]:
    lines = [
        vars(line) | {"x": list(line.x), "y": _drawn(line.y), "upper": line.upper is not None and _drawn(line.upper)}
        for line in chart.lines
    ]
    return vars(chart) | {"lines": lines}


def _drawn(values: np.ndarray) -> list[Any]:
    """Returns the values with no more digits than a chart can show."""
    finite = np.isfinite(values)
    spread = np.ptp(values[finite]) if finite.any() else 0
    rounded = values.round(3 - int(np.floor(np.log10(spread)))) if spread > 1e-9 else values
    return json_numbers(rounded)


def _fit(view: ResultView) -> list[list[str]]:
    """Returns a heading and each sex's row of the mortality model's fit, or nothing if it has no likelihood."""
    if (fit := view.frames.get("mortality_fit")) is None or fit["deviance"].isna().all():
        return []
    words, figures = view.words, [name for name in ("deviance", "aic", "bic") if name in fit]
    rows = [
        [words(row["sex"]), row["years"], row["ages"], *(words.number(row[name], 1) for name in figures)]
        for row in fit.to_dict("records")
    ]
    return [[words(key) for key in ("sex", "years", "ages", *figures)], *rows]


def _backtests(view: ResultView) -> dict[str, list[list[str]]]:
    """Returns, by region, a row for each series that was observed after the base year."""
    if (summary := view.frames.get("backtest_summary")) is None:
        return {}
    words = view.words
    rows: dict[str, list[list[str]]] = {}
    for row in summary.to_dict("records"):
        name, held = row["indicator"], row["limits_held"]
        title = words.all.get(name, name) + ("" if row["sex"] == "total" else f", {words(row['sex']).lower()}")
        errors = [words.number(row[error], DECIMALS.get(name, 0)) for error in ("mean_error", "mean_abs_error")]
        share = "" if pd.isna(held) else words.percent(round(held, 2))
        rows.setdefault(row["region"], []).append([title, str(row["years"]), *errors, share])
    return rows
