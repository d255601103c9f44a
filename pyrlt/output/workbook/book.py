"""Writing the workbook: the contents, the sheets of figures and the notes."""

import datetime
import io
from collections.abc import Callable
from pathlib import Path

from xlsxwriter import Workbook  # type: ignore[import-untyped]
from xlsxwriter.exceptions import FileCreateError  # type: ignore[import-untyped]
from xlsxwriter.worksheet import Worksheet  # type: ignore[import-untyped]

from pyrlt.output.view import ResultView
from pyrlt.output.workbook.cells import Cells
from pyrlt.output.workbook.content import Content
from pyrlt.output.workbook.figures import FIRST_ROW, Tab, lines_needed, marks_in, tabs_of, write_figures
from pyrlt.output.workbook.rows import write_with_rows

NO_DATE = datetime.datetime(2000, 1, 1)  # the time of writing would make every run's bytes differ
MOST_INDEXED = 1000
NOTES_WIDTH = 88  # what a page takes
A4 = 9


def write_workbook(path: Path, view: ResultView, content_of: Callable[[ResultView], Content]) -> None:
    words, content = view.words, content_of(view)
    options = {
        "constant_memory": True,  # rows must then be written from the top down
        "tmpdir": str(path.parent),
        "default_format_properties": {"font_name": "Arial", "font_size": 10},
    }
    without_rows = io.BytesIO()
    book = Workbook(without_rows, options)
    book.set_properties({"title": content.title, "comments": view.imprint, "created": NO_DATE})
    cells = Cells(book)
    tabs = [tab for sheet in content.sheets for tab in tabs_of(sheet, words(f"sheet_{sheet.key}"))]
    _write_contents(_add_page(book, words("contents")), cells, view, content, tabs)
    rows = [write_figures(_add_page(book, tab.name), cells, tab, view, content.subtitle) for tab in tabs]
    _write_notes(_add_page(book, words("notes")), cells, view, content)
    try:
        book.close()
    except FileCreateError as error:
        raise error.args[0] from None  # the OSError, which the folder explains
    write_with_rows(path, without_rows, dict(enumerate(rows, 2)))


def _add_page(book: Workbook, name: str) -> Worksheet:
    page = book.add_worksheet(name)
    page.hide_gridlines(2)
    page.set_paper(A4)
    page.set_margins(0.5, 0.5, 0.5, 0.65)
    page.set_footer("&L&A&R&P / &N")
    return page


def _write_contents(page: Worksheet, cells: Cells, view: ResultView, content: Content, tabs: list[Tab]) -> None:
    words = view.words
    page.fit_to_pages(1, 0)
    page.set_column(0, 0, 22)
    page.set_column(1, 1, 36)
    page.set_column(2, 5, 20)
    page.set_row(0, 30)
    cells.text(page, 0, 0, content.title, "title", font_size=20)
    cells.text(page, 1, 0, content.subtitle, "subtitle")
    verdict = f"{words(view.verdict)}. {view.verdict_reason}"
    cells.text(page, 3, 0, verdict, "alarm" if view.verdict == "failed" else "label")
    cells.text(page, 4, 0, view.imprint, "small")

    row = _section(page, cells, 6, words("contents"), 4)
    entries = {tab.name: words("continued" if tab.rows.start else tab.sheet.title) for tab in tabs}
    for name, title in (entries | {words("notes"): words("notes_about")}).items():
        cells.link(page, row, 0, name)
        cells.text(page, row, 1, title, "label")
        row += 1
    if legend := view.legend(mark for sheet in content.sheets for mark in marks_in(sheet)):
        row = _section(page, cells, row + 1, words("marks"), 4)
        for mark, meaning in legend.items():
            cells.text(page, row, 0, mark, "mark", align="left")
            cells.text(page, row, 1, meaning, "label")
            row += 1
    _write_index(page, cells, view, row + 1, tabs)


def _write_index(page: Worksheet, cells: Cells, view: ResultView, row: int, tabs: list[Tab]) -> None:
    """Writes a link to each region's first row in each sheet."""
    places: dict[str, dict[str, tuple[str, int]]] = {}
    for tab in tabs:
        for offset, code in tab.sheet.regions.iloc[tab.rows].reset_index(drop=True).drop_duplicates().items():
            places.setdefault(code, {}).setdefault(tab.sheet.key, (tab.name, FIRST_ROW + offset))
    if not 1 < len(places) <= MOST_INDEXED:
        return
    keys = list(dict.fromkeys(tab.sheet.key for tab in tabs))
    first = _section(page, cells, row, view.words("by_region"), 2 + len(keys))
    for row, code in enumerate((code for code in view.regions if code in places), first):
        cells.text(page, row, 0, code, "label")
        cells.text(page, row, 1, view.name(code), "label")
        for key, place in places[code].items():
            cells.link(page, row, 2 + keys.index(key), *place)


def _write_notes(page: Worksheet, cells: Cells, view: ResultView, content: Content) -> None:
    words = view.words
    page.fit_to_pages(1, 0)
    page.set_column(0, 0, NOTES_WIDTH)
    page.set_row(0, 24)
    cells.text(page, 0, 0, words("notes"), "title")
    cells.text(page, 1, 0, content.subtitle, "subtitle")
    sections = {
        words(view.verdict): [view.verdict_reason],
        words("methods"): content.methods + [words("about_levels")] * bool(view.settings.publish.levels),
        **view.note_sections,
        words("notes_refused"): content.refused,
    }
    row = 3
    for heading, lines in sections.items():
        if lines:
            row = _section(page, cells, row, heading, 1)
            for line in lines:
                page.set_row(row, min(400, 13 * lines_needed(line, NOTES_WIDTH * 1.05) + 4))
                cells.text(page, row, 0, line, "prose")
                row += 1
            row += 1
    cells.text(page, row, 0, view.imprint, "small")
    cells.text(page, row + 1, 0, words("notes_rest"), "small")


def _section(page: Worksheet, cells: Cells, row: int, heading: str, columns: int) -> int:
    """Writes a heading with a rule under it, and returns the next row."""
    page.set_row(row, 18)
    cells.text(page, row, 0, heading, "section")
    for column in range(1, columns):
        page.write_blank(row, column, None, cells.format("section"))
    return row + 1
