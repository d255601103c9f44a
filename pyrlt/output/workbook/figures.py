"""Writing a sheet of figures."""

import itertools
import math
import textwrap
from typing import NamedTuple

import numpy as np
import pandas as pd
from xlsxwriter.worksheet import Worksheet  # type: ignore[import-untyped]

from pyrlt.output.view import ResultView
from pyrlt.output.workbook.cells import Cells
from pyrlt.output.workbook.content import Column, Sheet
from pyrlt.output.workbook.rows import Rows

GROUP_ROW, TITLE_ROW, FIRST_ROW = 4, 5, 6
# Excel allows 1,023 page breaks and 1,048,576 rows in a sheet, and is slow well before the second.
MOST_PAGES, MOST_ROWS = 1000, 250_000
PORTRAIT_WIDTH, WIDEST_PAGE = 84, 250  # characters: at full size, and the most that stay readable in landscape
TITLE_WIDTH = 52  # the labels are at least so wide, since later pages print only what stands over them
PORTRAIT_ROWS, LANDSCAPE_ROWS = 58, 44


class Tab(NamedTuple):
    """A sheet, or as much of it as one worksheet takes."""

    name: str
    sheet: Sheet
    rows: slice


def tabs_of(sheet: Sheet, name: str) -> list[Tab]:
    """Cuts a long sheet into tabs: between blocks, unless one block alone is too long."""
    count = len(sheet.regions)
    starts = np.flatnonzero(_starts(sheet.blocks))
    cuts = [0]
    while cuts[-1] < count:
        ends = np.append(starts[starts > cuts[-1]], count)[: MOST_PAGES if sheet.paged else None]
        fitting = ends[ends <= cuts[-1] + MOST_ROWS]
        cuts.append(int(fitting[-1]) if fitting.size else cuts[-1] + MOST_ROWS)
    parts = enumerate(itertools.pairwise(cuts), 1)
    return [Tab(name if number == 1 else f"{name} {number}", sheet, slice(*ends)) for number, ends in parts]


def _starts(blocks: pd.Series) -> np.ndarray:
    return (blocks != blocks.shift()).to_numpy()


def write_figures(page: Worksheet, cells: Cells, tab: Tab, view: ResultView, subtitle: str) -> Rows:
    """Writes a worksheet down to the titles of its columns, and returns the rows that go under them."""
    sheet = tab.sheet
    columns = [column._replace(values=column.values.iloc[tab.rows]) for column in (*sheet.labels, *sheet.figures)]
    starts = _starts(sheet.blocks.iloc[tab.rows])
    widths = [_width(column) for column in columns]
    labels = len(sheet.labels)
    widths[labels - 1] += max(0, TITLE_WIDTH - sum(widths[:labels]))
    for number, width in enumerate(widths):
        page.set_column(number, number, width)

    _write_heading(page, cells, view, sheet, subtitle)
    _write_titles(page, cells, columns, widths)

    page.freeze_panes(FIRST_ROW, len(sheet.labels))
    page.autofilter(TITLE_ROW, 0, TITLE_ROW + len(starts), len(sheet.labels) - 1)
    page.ignore_errors({"number_stored_as_text": "A1:XFD1048576", "two_digit_text_year": "A1:XFD1048576"})
    _set_up_printing(page, sheet, widths, np.flatnonzero(starts))
    return Rows(page, cells, columns, starts, FIRST_ROW)


def _set_up_printing(page: Worksheet, sheet: Sheet, widths: list[float], starts: np.ndarray) -> None:
    """Sets the scale and the page breaks. `starts` are the first rows of the blocks."""
    labels = len(sheet.labels)
    page.repeat_rows(0, TITLE_ROW)
    page.repeat_columns(0, labels - 1)
    page.print_across()
    if sheet.page_per_group:
        groups = pd.Series([column.group for column in sheet.figures])
        firsts = labels + np.flatnonzero(_starts(groups))
        page.set_v_pagebreaks(firsts[1:].tolist())
        widest = sum(widths[:labels]) + np.add.reduceat(widths, firsts).max()
        page.set_print_scale(min(70, int(100 * PORTRAIT_WIDTH / widest)))
    else:
        page.fit_to_pages(math.ceil(sum(widths[labels:]) / (WIDEST_PAGE - sum(widths[:labels]))), 0)
    landscape = not sheet.page_per_group and sum(widths) > 1.5 * PORTRAIT_WIDTH
    if landscape:
        page.set_landscape()
    if sheet.paged and len(starts) > 1:
        blocks = max(1, (LANDSCAPE_ROWS if landscape else PORTRAIT_ROWS) // np.diff(starts).max())
        page.set_h_pagebreaks((FIRST_ROW + starts[blocks::blocks]).tolist())


def _write_heading(page: Worksheet, cells: Cells, view: ResultView, sheet: Sheet, subtitle: str) -> None:
    """Writes the title, the legend and any failed verdict, since a sheet may be printed or sent on alone."""
    words = view.words
    page.set_row(0, 24)
    cells.text(page, 0, 0, words(sheet.title), "title")
    cells.text(page, 1, 0, subtitle, "subtitle")
    if legend := view.legend(marks_in(sheet)):
        cells.text(page, 2, 0, "   ".join(f"{mark}: {meaning}." for mark, meaning in legend.items()), "small")
    if view.verdict == "failed":
        cells.text(page, 3, 0, f"{words('failed')}. {view.verdict_reason}", "alarm")


def marks_in(sheet: Sheet) -> set[str]:
    columns = (column for column in (*sheet.labels, *sheet.figures) if column.style == "mark")
    return {mark for column in columns for mark in column.values.dropna().unique()}


def _write_titles(page: Worksheet, cells: Cells, columns: list[Column], widths: list[float]) -> None:
    page.set_row(GROUP_ROW, 18)
    for group, members in itertools.groupby(range(len(columns)), lambda number: columns[number].group):
        first, *others = members
        if others:
            page.merge_range(GROUP_ROW, first, GROUP_ROW, others[-1], "", cells.format("head"))
        cells.text(page, GROUP_ROW, first, group, "head", align="left" if len(others) > 12 else "center")
    lines = max(lines_needed(column.title, width) for column, width in zip(columns, widths, strict=True))
    page.set_row(TITLE_ROW, 12 * lines + 14)
    for number, column in enumerate(columns):
        cells.text(page, TITLE_ROW, number, column.title, "head")


def _width(column: Column) -> float:
    """Returns a column's width in characters. A number that does not fit would show as ####."""
    if column.style in ("label", "key", "mark"):
        longest = 1 + min(40, max((len(str(value)) for value in column.values.dropna().unique()), default=0))
    else:
        largest = column.values.abs().replace(np.inf, np.nan).max()
        longest = len(f"-{largest:,.0f}") + len(column.style.replace("limit", "0.00").partition(".")[2]) + 1
    return max(longest + 1, max(map(len, column.title.split())) + 1, 6)


def lines_needed(text: str, width: float) -> int:
    """Counts the lines that text takes, since Excel fits a row's height only to text that it wrapped itself."""
    return sum(len(textwrap.wrap(line, int(width))) or 1 for line in text.split("\n"))
