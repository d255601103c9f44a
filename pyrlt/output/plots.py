"""Matplotlib figures of results."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import matplotlib
import numpy as np
import pandas as pd
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from pyrlt.errors import InputError, listed, suggest
from pyrlt.output.ages import OPEN_WIDTH, expectancies_in, open_ages, stays_in_groups, table_of
from pyrlt.output.charts import BLUE, COLOURS, GREY, NAVY, ORANGE, TEAL, Chart, Line, ProjectionCharts, central
from pyrlt.output.model_charts import parameter_charts
from pyrlt.output.view import SEXES, ResultView, periods_in_order, projection_marks, table_marks
from pyrlt.output.words import Words, printable
from pyrlt.settings.life_tables import pair_as_text

MOST_RANKED = 60
PLAIN: Any = {"parse_math": False, "usetex": False}  # a name with dollar signs is not a formula
TEXT: Any = {f"text.{key}": value for key, value in PLAIN.items()}
STYLE: Any = TEXT | {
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


Panel = Callable[[Axes], None]  # draws a chart
Ax: TypeAlias = Axes | Sequence[Axes] | np.ndarray


class Layout(NamedTuple):
    """The panels of a plot, and how a figure of its own holds them."""

    panels: list[Panel]
    size: tuple[float, float]  # inches
    columns: int = 1
    heights: list[int] | None = None  # of panels that stand above each other, on one x axis


def plot_life_tables(view: ResultView, region: str | None, sex: str | None, period: str | None, ax: Ax | None) -> Any:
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
        main = expectancies_in(tables)[0]
        layout, title = _ranking(words, tables, main, COLOURS[sex]), words(main)
    else:
        draw = _groups if stays_in_groups(view, tables).all() else _curves
        layout, title = draw(view, tables), view.name(region)
        title += "".join(f" ({mark})" for mark in tables["mark"] if mark)
    return _plot(layout, ax, view, f"{title}, {words(sex).lower()}, {period}", tables["mark"])


def plot_projection(view: ResultView, region: str | None, scenario: str | None, year: int | None, ax: Ax | None) -> Any:
    view = view.showing(region)
    words, charts = view.words, ProjectionCharts(view)
    region = _chosen("region", region, charts.regions, charts.regions[0])
    names_pyramid = scenario is not None or year is not None
    if charts.people:
        years = charts.people.labels["year"]
        scenario = _chosen("scenario", scenario, charts.variants, central(charts.variants))
        year = _chosen("year", year, years, years[-1])
    elif names_pyramid:
        raise InputError("scenario and year choose the pyramid, and this run has no population. Leave them out.")
    drawn = charts.over_time(region) + charts.fertility(region) + ([] if charts.people else parameter_charts(view))
    like_first = range(1, len(charts.paths.values))  # whose legend serves for these
    panels: list[Panel] = [partial(_draw, words, chart, legend=n not in like_first) for n, chart in enumerate(drawn)]
    if charts.people and scenario is not None:
        people = charts.people.at("population", region=region, scenario=scenario)
        title = f"{words.term('scenario', scenario)}, {year}"
        pyramid = partial(_pyramid, words, title, people[years.index(year)], people[0], years[0])
        panels = [pyramid, *panels] if names_pyramid and ax is not None else [*panels, pyramid]
    columns = 4 if len(panels) == 8 or len(panels) > 9 else min(len(panels), 3)
    layout = Layout(panels, (3.7 * columns, 2.9 * math.ceil(len(panels) / columns) + 0.6), columns)
    mark = projection_marks(view, [region])[region]
    return _plot(layout, ax, view, view.name(region) + (f" ({mark})" if mark else ""), [mark])


def _chosen(what: str, asked: Any, known: Sequence[Any], default: Any) -> Any:
    if asked is None:
        return default
    for each in known:
        if str(each) == str(asked):
            return each
    hint = suggest(str(asked), map(str, known))
    raise InputError(f"These results have no {what} '{asked}'.{hint} Use one of {listed(known)}.")


def _ranking(words: Words, tables: pd.DataFrame, main: str, colour: str) -> Layout:
    """Draws the regions in the order of one life expectancy; of many, only the highest and the lowest."""
    ranked = tables.sort_values(main, kind="stable")
    names = [f"{row.name[:40]} ({row.mark})" if row.mark else row.name[:40] for row in ranked.itertuples()]
    values = ranked[[main, f"{main}_lower", f"{main}_upper"]].to_numpy(float)
    if len(names) > MOST_RANKED:
        half, gap = MOST_RANKED // 2, "… " + words("show_more", count=words.number(len(names) - MOST_RANKED))
        names, values = [*names[:half], gap, *names[-half:]], np.vstack([values[:half], [np.nan] * 3, values[-half:]])
    return Layout([partial(_ranks, words, names, values, colour)], (7.5, 1.6 + 0.22 * len(names)))


def _ranks(words: Words, names: list[str], values: np.ndarray, colour: str, axes: Axes) -> None:
    places = np.arange(len(names))
    axes.hlines(places, values[:, 1], values[:, 2], color=colour, alpha=0.3, linewidth=4)
    axes.plot(values[:, 0], places, "o", color=colour, markersize=4)
    axes.set_yticks(places, [printable(name) for name in names], fontsize=9, **PLAIN)
    axes.set(xlabel=words("years"), ylim=(-0.7, len(names) - 0.3))
    axes.xaxis.set_major_formatter(_numbers(words))
    axes.grid(axis="x", alpha=0.25)


def _groups(view: ResultView, table: pd.DataFrame) -> Layout:
    """Draws a step of m for each age group, since q would leap wherever the width changes."""
    words, frame = view.words, view.frames["abridged"]
    rows = frame[table_of(frame, table) == 0]
    firsts = rows["first_age"].tolist()
    edges = np.repeat([*firsts, firsts[-1] + OPEN_WIDTH], 2)[1:-1].tolist()
    steps = Line(words("final_qx"), edges, np.repeat(rows["mx"].where(rows["mx"] > 0).to_numpy(), 2), NAVY)
    chart = Chart(words("m_chart"), words("age_last_step", age=firsts[-1]), [steps], log=True)
    return Layout([partial(_draw, words, chart)], (7.5, 4.8))


def _curves(view: ResultView, table: pd.DataFrame) -> Layout:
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
    curves = partial(_draw, words, Chart(words("q_chart"), x_label, lines, log=True))
    if not fitted:
        return Layout([curves], (7.5, 4.8))
    return Layout([curves, partial(_draw, words, residuals)], (7.5, 6.2), heights=[3, 1])


def _reported_groups(words: Words, groups: pd.DataFrame) -> tuple[Line, Chart]:
    """Returns a level stretch of crude q for each age group, and the chart of a residual at the middle of each."""
    first, q = groups["age"].to_numpy(float), groups["group_crude_qx"].where(groups["group_crude_qx"] > 0)
    last = first + groups["group_width"].to_numpy(float) - 1
    x = np.column_stack([first - 0.4, last + 0.4, last]).ravel().tolist()
    y = np.column_stack([q, q, np.full(len(q), np.nan)]).ravel()
    bars = Line("", ((first + last) / 2).tolist(), groups["group_residual"].to_numpy(float), GREY, "bars")
    return Line(words("crude_groups"), x, y, BLUE), Chart(words("residuals_groups"), words("age"), [bars])


def _draw(words: Words, chart: Chart, axes: Axes, legend: bool = True) -> None:
    for line in (line for line in chart.lines if np.isfinite(line.y).any()):
        if line.style == "bars":
            axes.bar(line.x, line.y, color=line.colour)
        elif line.upper is not None and len(line.x) == 1:
            axes.vlines(line.x, line.y, line.upper, color=line.colour, label=line.label, linewidth=8, zorder=1)
        elif line.upper is not None:
            axes.fill_between(line.x, line.y, line.upper, color=line.colour, label=line.label, linewidth=0)
        else:
            style = LINES["dots" if np.isfinite(line.y).sum() == 1 else line.style]
            axes.plot(line.x, line.y, color=line.colour, label=line.label, **style)
    axes.set_title(printable(chart.title), **PLAIN)
    axes.set(xlabel=chart.x_label, yscale="log" if chart.log else "linear")
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(_numbers(words))
    if chart.log:
        axes.yaxis.set_minor_formatter("")
    axes.grid(axis="y", alpha=0.25)
    if legend and axes.get_legend_handles_labels()[0]:
        axes.legend()


def _pyramid(words: Words, title: str, people: np.ndarray, base: np.ndarray, base_year: int, axes: Axes) -> None:
    edges = np.arange(people.shape[1] + 1)
    for sex, side, counts in zip(("male", "female"), (-1, 1), people, strict=True):
        axes.stairs(
            side * counts, edges, orientation="horizontal", fill=True, color=COLOURS[sex], alpha=0.6, label=words(sex)
        )
    for side, counts, label in zip((-1, 1), base, (str(base_year), ""), strict=True):
        axes.stairs(side * counts, edges, orientation="horizontal", color=NAVY, linewidth=0.7, label=label)
    axes.set_title(printable(title), **PLAIN)
    axes.set(ylabel=words("age"))
    axes.xaxis.set_major_locator(MaxNLocator(4, symmetric=True))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: _numbers(words)(abs(value))))
    axes.legend(loc="upper left", handlelength=1, borderpad=0)


def _numbers(words: Words) -> FuncFormatter:
    return FuncFormatter(lambda value, _: words.exact(value))


def _plot(layout: Layout, ax: Ax | None, view: ResultView, title: str, marks: Sequence[str]) -> Any:
    """Draws the panels in a new figure and returns it, or draws the first of them in `ax` and returns that."""
    notes = [view.words("failed")] * (view.verdict == "failed")
    notes += [f"({mark}) {meaning}" for mark, meaning in view.legend(marks).items()]
    footnote = " ".join(f"{note}." for note in notes)
    if ax is None:
        return _new_figure(layout, printable(title), footnote)
    given = np.ravel(np.array(ax, object))
    if not 0 < len(given) <= len(layout.panels) or not all(isinstance(axes, Axes) for axes in given):
        raise InputError(f"ax must be a Matplotlib Axes, or a list of at most {len(layout.panels)} for this plot.")
    with matplotlib.rc_context(TEXT):
        for panel, axes in zip(layout.panels, given, strict=False):
            panel(axes)
    # The figure is the user's, so the first Axes takes what would head it and stand at its foot.
    first, side = given[0], matplotlib.rcParams["axes.titlelocation"]
    first.set_title(f"{printable(title)}\n{first.get_title(side)}".strip(), **PLAIN)
    first.set_xlabel(f"{first.get_xlabel()}\n{footnote}".strip())
    return ax


@matplotlib.rc_context(STYLE)
def _new_figure(layout: Layout, title: str, footnote: str) -> Figure:
    figure = pyplot.figure(figsize=layout.size, layout="constrained")
    rows = math.ceil(len(layout.panels) / layout.columns)
    grid = figure.add_gridspec(rows, layout.columns, height_ratios=layout.heights)
    for number, panel in enumerate(layout.panels):
        panel(figure.add_subplot(grid[number], sharex=figure.axes[0] if number and layout.heights else None))
    figure.suptitle(title, x=0.01, ha="left", color=NAVY, fontsize=13)
    if footnote:
        figure.supxlabel(footnote, x=0.01, ha="left", color=GREY, fontsize=8)
    if "inline" in pyplot.get_backend():
        pyplot.close(figure)  # a notebook shows the figure returned, and would show an open one a second time
    return figure
