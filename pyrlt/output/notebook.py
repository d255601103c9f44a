"""Results as a notebook shows them: the verdict, a short table and the notes."""

from collections.abc import Iterable, Sequence

from pyrlt.output.ages import expectancies_in
from pyrlt.output.charts import ProjectionCharts
from pyrlt.output.html import render
from pyrlt.output.methods import describe_methods
from pyrlt.output.view import (
    SEXES,
    ResultView,
    periods_in_order,
    projection_heading,
    projection_marks,
    table_marks,
    tables_heading,
)

MOST_ROWS = 15


def life_tables_html(view: ResultView) -> str:
    view = view.showing(None)
    words, tables = view.words, view.frames["life_expectancy"]
    period = periods_in_order(tables["period"])[-1]
    latest = tables.assign(mark=table_marks(tables))[tables["period"] == period]
    codes, sexes = latest["region"].unique(), [sex for sex in SEXES if (latest["sex"] == sex).any()]
    shown = latest[latest["region"].isin(codes[:MOST_ROWS])]
    main = expectancies_in(tables)[0]
    cells = {(row.region, row.sex): f"{words.number(getattr(row, main), 2)} {row.mark}" for row in shown.itertuples()}
    table = [[words("code"), words("region"), *map(words, sexes)]]
    table += [[code, view.name(code), *(cells.get((code, sex), "") for sex in sexes)] for code in codes[:MOST_ROWS]]
    caption, methods = f"{words(main)}, {period}", describe_methods(view)
    return _render(view, tables_heading(view), caption, table, len(codes), shown["mark"], methods)


def projection_html(view: ResultView) -> str:
    view = view.showing(None)
    words, charts = view.words, ProjectionCharts(view)
    codes, last = charts.regions[:MOST_ROWS], charts.paths.labels["year"][-1]
    marks = projection_marks(view, codes)
    table = [[words("code"), words("region"), *(words.term(charts.variant, name) for name in charts.variants), ""]]
    table += [[code, view.name(code), *charts.outcomes(charts.main, code), marks[code]] for code in codes]
    caption = f"{charts.outcome_title(charts.main)}, {last}"
    return _render(view, projection_heading(view), caption, table, len(charts.regions), marks.values())


def _render(
    view: ResultView,
    heading: tuple[str, str],
    caption: str,
    table: list[list[str]],
    regions: int,
    marks: Iterable[str],
    methods: Sequence[str] = (),
) -> str:
    context = {"heading": heading, "caption": caption, "table": table, "rest": max(0, regions - MOST_ROWS)}
    context["sections"] = ({view.words("methods"): methods} if methods else {}) | view.note_sections
    return render("notebook.html", view=view, words=view.words, legend=view.legend(marks), **context)
