"""Joins the layouts of old files or sheets that differ only in their region or period."""

import re
from collections.abc import Iterator, Sequence

from pyrlt.exports.figures import Figures
from pyrlt.exports.texts import PLACEHOLDER
from pyrlt.settings.exports import Column, Export
from pyrlt.validating.production.layout import Layout

_SPLITS = {"region": {"region", "name", "spelling"}, "period": {"first", "last"}}  # and the placeholders of each


def families(tables: Sequence[Layout], figures: Figures) -> Iterator[tuple[list[Layout], dict[str, Export]]]:
    """Yields the tables of the files that share a name but for a region or a period, with their exports by name."""
    by_file: dict[str, dict[str, list[Layout]]] = {}
    for table in tables:
        by_file.setdefault(table.lines["file"], {}).setdefault(table.lines["sheet"], []).append(table)
    for file, by_sheet in by_file.items():
        exports = {}
        for number, (sheet, alike) in enumerate(by_sheet.items(), 1):
            words = re.findall(r"[^\W_]+", PLACEHOLDER.sub(" ", f"{file.partition('.')[0]} {sheet}").lower())
            name = "-".join(words) or "results"
            exports[f"{name}-{number}" if name in exports else name] = _joined(alike, figures)
        yield [table for alike in by_sheet.values() for table in alike], exports


def _joined(tables: list[Layout], figures: Figures) -> Export:
    exports, first = [Export.model_validate(table.lines) for table in tables], tables[0]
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
        "spellings": {code: text for export in exports for code, text in export.spellings.items()},
        "ages": exports[0].ages if all(export.ages == exports[0].ages for export in exports) else [],
        "columns": [max(own, key=_digits) for own in zip(*(export.columns for export in exports), strict=False)],
    }
    return exports[0].model_copy(update=lines)


def _digits(column: Column) -> int:
    """Ranks what the tables show of a column. One with few figures may by chance show fewer digits than it has."""
    return column.decimals if isinstance(column.decimals, int) else column.digits or 0
