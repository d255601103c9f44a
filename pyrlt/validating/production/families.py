"""Joins the layouts of old files or sheets that differ only in their region or period."""

import re
from collections.abc import Sequence

import pandas as pd

from pyrlt.exports.figures import Figures
from pyrlt.exports.texts import PLACEHOLDER
from pyrlt.settings.exports import Column, Export
from pyrlt.validating.production.layout import Layout
from pyrlt.validating.production.selection import years_ahead

_STUDIED = 8  # so many tables of a family show its layout. All of them are proved
# What may have a file or sheet of its own, with the placeholders that name it.
_SPLITS = {"region": {"region", "name", "spelling"}, "period": {"first", "last"}, "year": {"first", "last"}}


def families(tables: Sequence[Layout], line: str = "file") -> list[list[Layout]]:
    """Groups the tables whose file, or sheet, has the same name but for a region or a period."""
    alike: dict[str, list[Layout]] = {}
    for table in tables:
        alike.setdefault(table.names[line], []).append(table)
    return list(alike.values())


def exports_of(family: Sequence[Layout], figures: Figures) -> dict[str, Export]:
    exports = {}
    for number, tables in enumerate(families(family, "sheet"), 1):
        export = _joined(tables, figures)
        words = re.findall(r"[^\W_]+", PLACEHOLDER.sub(" ", f"{export.file.partition('.')[0]} {export.sheet}"))
        name = "-".join(words).lower() or "results"
        exports[f"{name}-{number}" if name in exports else name] = export
    return exports


def _joined(tables: list[Layout], figures: Figures) -> Export:
    exports, first = [Export.model_validate(table.lines()) for table in tables[:_STUDIED]], tables[0]
    named = {found[1] for found in PLACEHOLDER.finditer(exports[0].file + exports[0].sheet)}
    each = [key for key in first.rows if _SPLITS.get(key, set()) & named and first.rows[key].nunique() == 1]
    select = exports[0].select
    if "region" in each:
        regions = list(dict.fromkeys(table.rows["region"].iloc[0] for table in tables))
        is_all = len(regions) == figures.series(first.view)["region"].nunique()
        select = {key: own for key, own in select.items() if key != "region"} | ({} if is_all else {"region": regions})
    lines = {
        "each": each,
        "select": select,
        "spellings": {code: text for table in tables for code, text in table.names["spellings"].items()},
        "ages": exports[0].ages if len({tuple(table.labels.get("age", ())) for table in tables}) == 1 else [],
        "columns": [max(own, key=_digits) for own in zip(*(export.columns for export in exports), strict=False)],
    }
    if "year" in each:
        lines["ahead"] = years_ahead(pd.concat([table.labels["year"] for table in tables]), first.view, figures)
    return exports[0].model_copy(update=lines)


def _digits(column: Column) -> tuple[bool, int]:
    """Ranks what the tables show of a column. One with few figures may by chance show fewer digits than it has."""
    return isinstance(column.decimals, int), column.decimals if isinstance(column.decimals, int) else column.digits or 0
