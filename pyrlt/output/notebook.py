"""Results as a notebook shows them: the verdict, a short table and the notes."""

from pyrlt.output.charts import ProjectionCharts
from pyrlt.output.edition import (
    SEXES,
    Edition,
    periods_in_order,
    projection_heading,
    projection_marks,
    table_marks,
    tables_heading,
)
from pyrlt.output.report.page import render

MOST_ROWS = 15


def life_tables_html(edition: Edition) -> str:
    words, tables = edition.words, edition.frames["life_expectancy"]
    period = periods_in_order(tables["period"])[-1]
    latest = tables.assign(mark=table_marks(tables))[tables["period"] == period]
    codes, sexes = latest["region"].unique(), [sex for sex in SEXES if (latest["sex"] == sex).any()]
    shown = latest[latest["region"].isin(codes[:MOST_ROWS])]
    cells = {(row.region, row.sex): f"{words.number(row.e0, 2)} {row.mark}" for row in shown.itertuples()}
    table = [[words("code"), words("region"), *map(words, sexes)]]
    table += [[code, edition.name(code), *(cells.get((code, sex), "") for sex in sexes)] for code in codes[:MOST_ROWS]]
    return render(
        "notebook.html",
        edition,
        heading=tables_heading(edition),
        caption=f"{words('e0')}, {period}",
        table=table,
        rest=len(codes[MOST_ROWS:]),
        legend=edition.legend(shown["mark"]),
    )


def projection_html(edition: Edition) -> str:
    words, charts = edition.words, ProjectionCharts(edition)
    codes, last = charts.regions[:MOST_ROWS], charts.paths.labels["year"][-1]
    marks = projection_marks(edition, codes)
    table = [[words("code"), words("region"), *(words.term(charts.variant, name) for name in charts.variants), ""]]
    table += [[code, edition.name(code), *charts.outcomes(charts.main, code), marks[code]] for code in codes]
    return render(
        "notebook.html",
        edition,
        heading=projection_heading(edition),
        caption=f"{charts.outcome_title(charts.main)}, {last}",
        table=table,
        rest=len(charts.regions[MOST_ROWS:]),
        legend=edition.legend(marks.values()),
    )
