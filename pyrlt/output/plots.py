"""Matplotlib figures of results."""

import math
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from pyrlt.errors import InputError, listed, suggest
from pyrlt.output.ages import OPEN_WIDTH, open_ages, stays_in_groups, table_of
from pyrlt.output.charts import BLUE, COLOURS, GREY, NAVY, ORANGE, TEAL, Chart, Line, ProjectionCharts, central
from pyrlt.output.model_charts import parameter_charts
from pyrlt.output.view import SEXES, ResultView, periods_in_order, projection_marks, table_marks
from pyrlt.output.words import Words, printable
from pyrlt.settings.life_tables import pair_as_text

MOST_RANKED = 60
STYLE: Any = {
    "text.parse_math": False,  # a name with dollar signs is not a formula
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "legend.frameon": False,
    "legend.fontsize": 8,
}
LINES: dict[str, dict[str, Any]] = {
    "line": {"linewidth": 1.6},
    "dash": {"linewidth": 1.2, "linestyle": "--"},
    "dots": {"linestyle": "none", "marker": "o", "markersize": 2.5, "alpha": 0.6},
}


@matplotlib.rc_context(STYLE)
def plot_life_tables(view: ResultView, region: str | None, sex: str | None, period: str | None) -> Figure:
    view = view.showing(region)
    words, tables = view.words, view.frames["life_expectancy"]
    tables = tables.assign(mark=table_marks(tables))
    codes = tables["region"].unique().tolist()
    if region is not None or len(codes) == 1:
        region = _chosen("region", region, codes, codes[0])
        tables = tables[tables["region"] == region]
    periods = periods_in_order(tables["period"])
    period = _chosen("period", pair_as_text(period), periods, periods[-1])
    tables = tables[tables["period"] == period]
    sexes = [each for each in SEXES if (tables["sex"] == each).any()]
    sex = _chosen("sex", sex, sexes, sexes[0])
    tables = tables[tables["sex"] == sex]
    if region is None:
        figure, title = _ranking(words, tables, COLOURS[sex]), words("e0")
    else:
        draw = _groups if stays_in_groups(view, tables).all() else _curves
        figure, title = draw(view, tables), view.name(region)
        title += "".join(f" ({mark})" for mark in tables["mark"] if mark)
    return _finished(figure, view, f"{title}, {words(sex).lower()}, {period}", tables["mark"])


@matplotlib.rc_context(STYLE)
def plot_projection(view: ResultView, region: str | None, scenario: str | None, year: int | None) -> Figure:
    view = view.showing(region)
    words, charts = view.words, ProjectionCharts(view)
    region = _chosen("region", region, charts.regions, charts.regions[0])
    if charts.people:
        years = charts.people.labels["year"]
        scenario = _chosen("scenario", scenario, charts.variants, central(charts.variants))
        year = _chosen("year", year, years, years[-1])
    elif scenario is not None or year is not None:
        raise InputError("scenario and year choose the pyramid, and this run has no population. Leave them out.")
    panels = charts.over_time(region) + charts.fertility(region) + ([] if charts.people else parameter_charts(view))
    count = len(panels) + bool(charts.people)
    columns = 4 if count == 8 or count > 9 else min(count, 3)
    rows = math.ceil(count / columns)
    figure = pyplot.figure(figsize=(3.7 * columns, 2.9 * rows + 0.6), layout="constrained")
    for number, chart in enumerate(panels, 1):
        _draw(figure.add_subplot(rows, columns, number), words, chart)
    for axes in figure.axes[1 : len(charts.paths.values)]:
        if legend := axes.get_legend():
            legend.remove()  # the first panel's serves for these
    if charts.people and scenario is not None:
        people = charts.people.at("population", region=region, scenario=scenario)
        title = f"{words.term('scenario', scenario)}, {year}"
        _pyramid(figure.add_subplot(rows, columns, count), words, title, people[years.index(year)], people[0], years[0])
    mark = projection_marks(view, [region])[region]
    return _finished(figure, view, view.name(region) + (f" ({mark})" if mark else ""), [mark])


def _chosen(what: str, asked: Any, known: Sequence[Any], default: Any) -> Any:
    if asked is None:
        return default
    for each in known:
        if str(each) == str(asked):
            return each
    hint = suggest(str(asked), map(str, known))
    raise InputError(f"These results have no {what} '{asked}'.{hint} Use one of {listed(known)}.")


def _ranking(words: Words, tables: pd.DataFrame, colour: str) -> Figure:
    """Draws the regions in the order of their e0; of many, only the highest and the lowest."""
    ranked = tables.sort_values("e0", kind="stable")
    names = [f"{row.name[:40]} ({row.mark})" if row.mark else row.name[:40] for row in ranked.itertuples()]
    values = ranked[["e0", "e0_lower", "e0_upper"]].to_numpy(float)
    if len(names) > MOST_RANKED:
        half, gap = MOST_RANKED // 2, "… " + words("show_more", count=words.number(len(names) - MOST_RANKED))
        names, values = [*names[:half], gap, *names[-half:]], np.vstack([values[:half], [np.nan] * 3, values[-half:]])
    figure, axes = pyplot.subplots(figsize=(7.5, 1.6 + 0.22 * len(names)), layout="constrained")
    places = np.arange(len(names))
    axes.hlines(places, values[:, 1], values[:, 2], color=colour, alpha=0.3, linewidth=4)
    axes.plot(values[:, 0], places, "o", color=colour, markersize=4)
    axes.set_yticks(places, [printable(name) for name in names], fontsize=9)
    axes.set(xlabel=words("years"), ylim=(-0.7, len(names) - 0.3))
    axes.xaxis.set_major_formatter(_numbers(words))
    axes.grid(axis="x", alpha=0.25)
    return figure


def _groups(view: ResultView, table: pd.DataFrame) -> Figure:
    """Draws a step of m for each age group, since q would leap wherever the width changes."""
    words, frame = view.words, view.frames["abridged"]
    rows = frame[table_of(frame, table) == 0]
    firsts = rows["first_age"].tolist()
    edges = np.repeat([*firsts, firsts[-1] + OPEN_WIDTH], 2)[1:-1].tolist()
    steps = Line(words("final_qx"), edges, np.repeat(rows["mx"].where(rows["mx"] > 0).to_numpy(), 2), NAVY)
    figure, axes = pyplot.subplots(figsize=(7.5, 4.8), layout="constrained")
    _draw(axes, words, Chart(words("m_chart"), words("age_last_step", age=firsts[-1]), [steps], log=True))
    return figure


def _curves(view: ResultView, table: pd.DataFrame) -> Figure:
    words, frame, open_age = view.words, view.frames["life_tables"], open_ages(table).item()
    # An open group's q of 1 is not the risk of one year, and would read as a leap.
    rows = frame[(table_of(frame, table) == 0) & (frame["age"] != open_age)]
    x_label = words("age") if math.isnan(open_age) else words("age_without_open", age=int(open_age))
    rows, groups = (
        rows[["age", "crude_qx", "standard_qx", "fitted_qx", "qx", "residual"]],
        rows.dropna(subset="group_width"),
    )
    ages, q, fitted = rows["age"].tolist(), rows.where(rows > 0), rows["residual"].notna().any()
    crude = Line(words("crude_qx"), ages, q["crude_qx"].to_numpy(), BLUE, "dots")
    residuals = Chart(words("residuals"), words("age"), [Line("", ages, rows["residual"].to_numpy(), GREY, "bars")])
    if len(groups):  # the single ages are then our own split of what was reported
        crude, residuals = _reported_groups(words, groups)
    lines = [
        crude,
        Line(words("standard"), ages, q["standard_qx"].to_numpy(), ORANGE, "dash"),
        *([Line(words("fitted_qx"), ages, q["fitted_qx"].to_numpy(), TEAL, "dash")] if fitted else []),
        Line(words("final_qx"), ages, q["qx"].to_numpy(), NAVY),
    ]
    figure = pyplot.figure(figsize=(7.5, 6.2 if fitted else 4.8), layout="constrained")
    grid = figure.add_gridspec(1 + fitted, height_ratios=[3, 1][: 1 + fitted])
    above = figure.add_subplot(grid[0])
    _draw(above, words, Chart(words("q_chart"), x_label, lines, log=True))
    if fitted:
        _draw(figure.add_subplot(grid[1], sharex=above), words, residuals)
    return figure


def _reported_groups(words: Words, groups: pd.DataFrame) -> tuple[Line, Chart]:
    """Returns a level stretch of crude q for each age group, and the chart of a residual at the middle of each."""
    first, q = groups["age"].to_numpy(float), groups["group_crude_qx"].where(groups["group_crude_qx"] > 0)
    last = first + groups["group_width"].to_numpy(float) - 1
    x = np.column_stack([first - 0.4, last + 0.4, last]).ravel().tolist()
    y = np.column_stack([q, q, np.full(len(q), np.nan)]).ravel()
    bars = Line("", ((first + last) / 2).tolist(), groups["group_residual"].to_numpy(float), GREY, "bars")
    return Line(words("crude_groups"), x, y, BLUE), Chart(words("residuals_groups"), words("age"), [bars])


def _draw(axes: Axes, words: Words, chart: Chart) -> None:
    for line in (line for line in chart.lines if np.isfinite(line.y).any()):
        if line.style == "bars":
            axes.bar(line.x, line.y, color=line.colour)
        elif line.upper is not None and len(line.x) == 1:
            axes.vlines(line.x, line.y, line.upper, color=line.colour, label=line.label, linewidth=8, zorder=1)
        elif line.upper is not None:
            axes.fill_between(line.x, line.y, line.upper, color=line.colour, label=line.label, linewidth=0)
        else:
            style = LINES["dots" if len(line.x) == 1 else line.style]
            axes.plot(line.x, line.y, color=line.colour, label=line.label, **style)
    axes.set(title=printable(chart.title), xlabel=chart.x_label, yscale="log" if chart.log else "linear")
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(_numbers(words))
    if chart.log:
        axes.yaxis.set_minor_formatter("")
    axes.grid(axis="y", alpha=0.25)
    if axes.get_legend_handles_labels()[0]:
        axes.legend()


def _pyramid(axes: Axes, words: Words, title: str, people: np.ndarray, base: np.ndarray, base_year: int) -> None:
    edges = np.arange(people.shape[1] + 1)
    for sex, side, counts in zip(("male", "female"), (-1, 1), people, strict=True):
        axes.stairs(
            side * counts, edges, orientation="horizontal", fill=True, color=COLOURS[sex], alpha=0.6, label=words(sex)
        )
    for side, counts, label in zip((-1, 1), base, (str(base_year), ""), strict=True):
        axes.stairs(side * counts, edges, orientation="horizontal", color=NAVY, linewidth=0.7, label=label)
    axes.set(title=title, ylabel=words("age"))
    axes.xaxis.set_major_locator(MaxNLocator(4, symmetric=True))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: _numbers(words)(abs(value))))
    axes.legend(loc="upper left", handlelength=1, borderpad=0)


def _numbers(words: Words) -> FuncFormatter:
    return FuncFormatter(lambda value, _: words.exact(value))


def _finished(figure: Figure, view: ResultView, title: str, marks: Sequence[str]) -> Figure:
    figure.suptitle(printable(title), x=0.01, ha="left", color=NAVY, fontsize=13)
    notes = [view.words("failed")] * (view.verdict == "failed")
    notes += [f"({mark}) {meaning}" for mark, meaning in view.legend(marks).items()]
    if notes:
        figure.supxlabel(". ".join(notes) + ".", x=0.01, ha="left", color=GREY, fontsize=8)
    if "inline" in pyplot.get_backend():
        pyplot.close(figure)  # a notebook shows the figure returned, and would show an open one a second time
    return figure
