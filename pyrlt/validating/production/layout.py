"""Finds the layout of one table of an old file, from the place of each figure that was compared."""

from collections import Counter
from collections.abc import Collection
from functools import cache
from typing import Any

import pandas as pd

from pyrlt.errors import InputError
from pyrlt.exports.figures import FIGURE, Figures
from pyrlt.exports.texts import TIMES, common_fields, with_fields
from pyrlt.exports.views import View
from pyrlt.reading.labels import heading_key
from pyrlt.reading.numbers import holds_figures, is_missing, is_number
from pyrlt.validating.production import numbers
from pyrlt.validating.production.labels import label_column, lasting, template
from pyrlt.validating.production.old_sheets import OldSheet
from pyrlt.validating.production.selection import selection_lines

Lines = dict[str, Any]
_LEAGUE = 4  # fewer regions are often in order by chance
_ROW_NAMES = ("", "X", "...1")  # their headings as R writes them, and reads them back


class Layout:
    """`cells` has the labels, `figure`, `view`, `row`, `column`, `old` and `factor` of each compared cell.

    `old` times `factor` is the figure in our units. `spelling` is the region as the file's name has it.
    """

    def __init__(
        self, sheet: OldSheet, cells: pd.DataFrame, figures: Figures, ignored: Collection[str], spelling: str = ""
    ) -> None:
        self.sheet, self._figures, self._ignored = sheet, figures, set(map(heading_key, ignored))
        self.view: View = max(map(figures.view, cells["view"].unique()), key=lambda view: len(view.keys))
        self.cells, main = cells, cells[cells["view"] == self.view.frame]
        is_stacked = (main.groupby("column")[FIGURE].nunique() > 1).any()
        keys = [*self.view.keys, *[FIGURE] * bool(is_stacked)]
        self.across = [key for key in keys if (main.groupby("row")[key].nunique() > 1).any()]
        self.rows = (
            main.drop_duplicates("row")
            .set_index("row")
            .sort_index()
            .rename_axis(None)[[k for k in keys if k not in self.across]]
        )
        self.labels = main.sort_values("row", kind="stable")[keys].drop_duplicates()
        filled = sheet.cells.loc[: self.rows.index[-1]].fillna("").ne("").any()
        self.body = sheet.cells.loc[self.rows.index, : filled[filled].index[-1]].fillna("")
        self.common = common_fields(with_fields(self.labels, figures.regions))
        if figures.base_year is not None and "last" in self.common:
            self.common |= {"base": str(figures.base_year), "end": figures.series(self.view)["year"].max()}
        self._labelled = set[str]()

        self._digits = cache(lambda at, decimal: numbers.plain(self.body[at], decimal))
        self._ours = cache(lambda view, *of: figures.at(view, self.rows.assign(**dict(of)), figures.names(view)))
        for self.decimal in ".,":
            if (placed := self._places()) is not None:
                self._placed = placed
                break
        else:
            raise InputError("its figures do not stand in columns with one scale each")
        self.above, self.header, self.below = self._margins()
        self._other_names = {figures.regions[code].name for code in figures.regions if figures.regions[code].parent}
        margins = (text for row in (*self.above, *self.below) for text in sheet.row(row))
        self.blanked = [text for text in margins if self._lasting(text) is None]  # these are left out
        self.names = self._names(spelling)

    def lines(self) -> Lines:
        """Returns the settings of its export."""
        marks = Counter(text for at in self._placed for text in self.body[at][self._digits(at, self.decimal) == ""])
        headings = self.sheet.cells.loc[self.header[-1]].dropna()
        is_r = self.sheet.is_quoted(headings.set_axis([self.header[-1]] * len(headings))) and not self.sheet.grid.typed
        lines = {
            "command": self._figures.command,
            **self.names,
            "table": self.view.frame,
            **selection_lines(self.view, self.labels, self.across, self._figures),
            "above": list(map(self._margin, self.above)),
            "below": list(map(self._margin, self.below)),
            **self.sheet.format,
            "decimal": self.decimal,
            "missing": max(marks, key=marks.__getitem__, default="NA" if is_r else ""),
            "quoted_headings": is_r,
        }
        self._refuse_league(lines.get("region_order"))
        return lines | {"columns": self._blocks([self._column(at) for at in self.body])}

    def _refuse_league(self, order: object) -> None:
        """Refuses regions that stand in the order of a figure, since next year's would be another."""
        if isinstance(order, list) and len(order) >= _LEAGUE:
            for _, own in self.cells.groupby(["column", *(key for key in self.labels if key != "region")]):
                figures = own.sort_values("row")["old"].dropna()
                is_sorted = figures.is_monotonic_increasing or figures.is_monotonic_decreasing
                if is_sorted and figures.nunique() >= max(_LEAGUE, len(order) / 2):
                    raise InputError("its regions are sorted by a figure. Have the old program sort them by name")

    def _names(self, spelling: str) -> Lines:
        region = self.common.get("region", "")
        is_own = spelling not in ("", region, self.common.get("name"))
        file = template(self.sheet.file, self.common | ({"spelling": spelling} if is_own else {}), reach=1)
        sheet = template(self.sheet.grid.sheet, self.common, reach=1)
        return {"file": file, "sheet": sheet, "spellings": {region: spelling} if is_own else {}}

    def _places(self) -> dict[int, tuple[pd.DataFrame, float]] | None:
        """Returns the cells of each column of figures by its position, with their scale, if all have one."""
        top, placed = self.sheet.cells.loc[: self.rows.index[0] - 1], dict[int, tuple[pd.DataFrame, float]]()
        for (_, heading, *_), own in self.cells.groupby(["view", "column", *self.across], sort=False, dropna=False):
            name, free = str(heading).split(" / ")[-1], [at for at in self.body if at not in placed]
            named = [at for at in free if name in set(top[at].dropna().str.strip())]
            for at in named + free * bool(own["old"].notna().any()):
                theirs = numbers.as_numbers(self._digits(at, self.decimal)).reindex(own["row"]).to_numpy()
                if scale := numbers.scale_between(theirs, own["old"].to_numpy()):
                    placed[at] = own, scale
                    break
            else:
                return None
        return placed

    def _margins(self) -> tuple[list[int], list[int], list[int]]:
        """Returns the rows of the titles, the headings and the footnotes. Rows of other series are none of those."""
        cells, places = self.sheet.cells.fillna(""), list(self._placed)
        names = {part for heading in self.cells["column"].unique() for part in str(heading).split(" / ")}
        top: list[int] = []
        for row, texts in cells.loc[: self.rows.index[0] - 1, places].iterrows():
            is_heading = not names.isdisjoint(texts.str.strip())
            if not is_heading and any(is_number(text) or (text and is_missing(text)) for text in texts) and top:
                break
            top.append(row)
        # In a text file, a title with a comma in it still has fewer cells than a row of headings.
        fewest = 0 if self.sheet.grid.typed else self.body.shape[1] - 1
        is_wide = {row: (cells.loc[row].iloc[1:] != "").any() and len(self.sheet.row(row)) >= fewest for row in top}
        if not any(is_wide.values()):
            raise InputError("it has no row of headings")
        top = top[: max(at for at, row in enumerate(top) if is_wide[row]) + 1]
        start = max((at + 1 for at, row in enumerate(top) if not is_wide[row]), default=0)
        rest = cells.loc[self.rows.index[-1] + 1 :]
        below = rest.loc[rest.index[(rest.iloc[:, 1:] != "").any(axis=1)].to_numpy().max(initial=0) + 1 :]
        return top[:start], top[start:], list(below.index) if (below != "").any(axis=None) else []

    def _margin(self, row: int) -> list[str]:
        return [self._lasting(text) or "" for text in self.sheet.row(row)]

    def _lasting(self, text: str) -> str | None:
        return lasting(text, self.common, self._other_names)

    def _column(self, at: int) -> Lines:
        texts = self.body[at]
        header = self.sheet.cells.loc[self.header]
        if self.sheet.grid.width == self.body.shape[1] - 1:  # write.table gives its row names no heading
            heading = header[at - 1].tolist() if at else []
        else:
            heading = header[at].fillna("").tolist()
        is_figure = not heading or not self._ignored.isdisjoint(map(heading_key, [*heading, " / ".join(heading)]))
        lines = self._figure(at) if at in self._placed else None
        if lines is None:
            fields = with_fields(self.rows, self._figures.regions)
            if "".join(heading) in _ROW_NAMES:  # under another heading, 1, 2, 3 may be ranks
                fields["row"] = [str(number + 1) for number in range(len(texts))]
            lines = self._recognised(texts) if is_figure and holds_figures(texts.unique()) else None
            lines = lines or label_column(texts, fields, list(self.rows), self._labelled, is_figure) or {}
            self._labelled |= {lines.get("key", lines.get("text", "").strip("{}").replace("name", "region"))}
        own = common_fields(with_fields(pd.DataFrame([lines["of"]]), self._figures.regions)) if lines.get("of") else {}
        heading = [template(text, self.common | own) for text in heading]
        if FIGURE in lines:
            lines["thousands"] = numbers.thousands_mark(texts.unique(), self.decimal)
        quoted = bool(lines) and self.sheet.is_quoted(
            texts[self._digits(at, self.decimal) != "" if FIGURE in lines else ~texts.isin(["", "NA"])]
        )
        return {"heading": heading, **lines, "quoted": quoted}

    def _figure(self, at: int) -> Lines:
        cells, scale = self._placed[at]
        view, names = self._figures.view(cells["view"].iloc[0]), list(cells[FIGURE].unique())
        of = {key: cells[key].iloc[0] for key in self.across if key in view.keys}
        scale = float(f"{scale / cells['factor'].iloc[0]:.12g}")
        ours = self._ours(view, *of.items())[names] * scale
        digits = self._digits(at, self.decimal)
        lines = {"table": view.frame if view != self.view else None, "of": of, "scale": scale}
        if FIGURE not in self.rows:
            # Many programs give an open group no ax.
            void = (digits == "").to_numpy() & ours[names[0]].notna().to_numpy()
            if void.any() and "age" in self.rows:
                lines |= {"key": "age", "labels": dict(zip(self.rows["age"][void], self.body[at][void], strict=True))}
            return {FIGURE: names[0]} | lines | numbers.rounding_lines(digits, ours[names[0]].to_numpy())
        each = {name: (self.rows[FIGURE] == name).to_numpy() for name in names}
        found = {name: numbers.rounding_lines(digits[own], ours[name].to_numpy()[own]) for name, own in each.items()}
        decimals = {name: own["decimals"] for name, own in found.items() if "decimals" in own}
        rest = {line: value for own in found.values() for line, value in own.items()}
        return {FIGURE: "*"} | lines | rest | {"decimals": decimals or None}

    def _recognised(self, texts: pd.Series) -> Lines | None:
        """Returns the lines of a column that was set aside, if all its cells are one of our figures."""
        digits = numbers.plain(texts, self.decimal)
        keys = [key for key in self.across if key != FIGURE]
        for of in self.labels[keys].drop_duplicates().to_dict("records") if keys else [{}]:
            ours = self._ours(self.view, *of.items())
            if found := numbers.recognised(digits, ours):
                name, scale = found
                rounding = numbers.rounding_lines(digits, ours[name].to_numpy() * scale)
                return {FIGURE: name, "of": of, "scale": scale} | rounding
        return None

    def _blocks(self, columns: list[Lines]) -> list[Lines]:
        """Keeps the columns of one period or year alone, to be repeated for those of each run."""
        time = next((key for key in self.across if key in TIMES), None)
        labels = [column.get("of", {}).pop(time, None) for column in columns]
        # The latest shows their rounding best, since a projection's first year is counted and so whole.
        last, block, kept = max(filter(None, labels), default=None), 0, []
        for column, label, earlier in zip(columns, labels, [None, *labels], strict=False):
            if label is None:
                kept.append(column)
            elif label == last:
                block += label != earlier
                kept.append(column | {"block": block})
        return kept
