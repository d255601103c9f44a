"""How cells look, and how text is written outside the rows of figures."""

from typing import Any

from xlsxwriter import Workbook  # type: ignore[import-untyped]
from xlsxwriter.format import Format  # type: ignore[import-untyped]
from xlsxwriter.worksheet import Worksheet  # type: ignore[import-untyped]

NAVY, GREY, RULE, RED = "#1F3A5F", "#5F6B78", "#B8C2CC", "#B00020"
LONGEST_TEXT = 16_000  # characters that are sure to fit Excel's 32,767 UTF-16 units
LIKE_FORMULA = ("=", "+", "-", "@")  # text that starts so is quoted, to be still text after someone edits the cell
_HEAD = {"bold": True, "font_color": "#FFFFFF", "bg_color": NAVY, "valign": "vcenter", "text_wrap": True}
STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 15, "font_color": NAVY},
    "subtitle": {"font_size": 11, "font_color": GREY},
    "small": {"font_size": 9, "font_color": GREY},
    "alarm": {"bold": True, "font_color": RED},
    "section": {"bold": True, "font_size": 11, "font_color": NAVY, "bottom": 1, "bottom_color": RULE},
    "prose": {"text_wrap": True, "valign": "top"},
    "link": {"font_color": "#1D5FA8", "underline": 1},
    "head": _HEAD | {"align": "center", "font_size": 9, "border": 1, "border_color": "#FFFFFF"},
    "label": {"align": "left"},
    "key": {"align": "center"},
    "mark": {"align": "center", "font_color": GREY, "italic": True},
    "limit": {"num_format": "0.00", "font_color": GREY},
}


class Cells:
    def __init__(self, book: Workbook) -> None:
        self._book = book
        self._formats: dict[tuple[Any, ...], Format] = {}

    def format(self, style: str, **more: Any) -> Format:
        """Returns the format for a style, which is one of STYLES or a number format."""
        key = (style, *more.items())
        if key not in self._formats:
            self._formats[key] = self._book.add_format(STYLES.get(style, {"num_format": style}) | more)
        return self._formats[key]

    def text(self, page: Worksheet, row: int, column: int, text: str, style: str, **more: Any) -> None:
        """Writes text as text, even if it looks like a formula, a link or a number."""
        text = text[:LONGEST_TEXT]
        if text.startswith(LIKE_FORMULA):
            more["quote_prefix"] = True
        look = self.format(style, **more)
        if text.startswith("<r>"):  # older XlsxWriters would take it for markup of their own
            page.write_rich_string(row, column, "<", "r", text[2:], look)
        else:
            page.write_string(row, column, text, look)

    def link(self, page: Worksheet, row: int, column: int, name: str, to_row: int = 0) -> None:
        page.write_url(row, column, f"internal:'{name}'!A{to_row + 1}", self.format("link"), name)
