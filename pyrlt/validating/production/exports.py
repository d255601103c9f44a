"""The exports that give an old system's files, each with its proof."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from pyrlt.errors import InputError, listed
from pyrlt.exports.counterparts import among
from pyrlt.exports.figures import FIGURE, Figures
from pyrlt.exports.files import FOLDER, content_of, sheets_by_file, uncomputed, writer_of
from pyrlt.exports.sheets import Sheet
from pyrlt.exports.texts import PLACEHOLDER
from pyrlt.reading.fields import age_range
from pyrlt.settings import Settings
from pyrlt.settings.exports import Export
from pyrlt.validating.agreement import Agreement
from pyrlt.validating.old_results import OldResults
from pyrlt.validating.placing import Selection, complete_keys, with_region_codes
from pyrlt.validating.production import proof
from pyrlt.validating.production.families import exports_of, families
from pyrlt.validating.production.layout import Layout
from pyrlt.validating.production.old_sheets import OldSheet, old_sheets
from pyrlt.validating.radix import COUNTS

_AGREEMENTS = {
    proof.SAME: "are the same",
    proof.CLOSE: "differ in the last digits, within the tolerance",
    proof.ACCEPTED: "differ as accepted",
}


@dataclass
class Exports:
    """The layouts that were proved, the files that they give, and what the verdict says of them."""

    layouts: dict[str, Export] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)
    counts: dict[str, dict[str, int]] = field(default_factory=dict)  # of each file's cells, by how they agree
    findings: list[str] = field(default_factory=list)
    gaps: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Compared:
    """What a validation that passed has compared."""

    figures: Figures
    settings: Settings
    selection: Selection
    agreement: Agreement
    ignored: Collection[str]
    files: Mapping[str, bytes]


def proved_exports(olds: Sequence[OldResults], compared: Compared) -> Exports:
    """Finds the layout of each old file, unless the settings have layouts, and keeps those that give its cells."""
    found, tables = Exports(), list[Layout]()
    for old in (old for old in olds if old.files or old.name in compared.files):
        try:
            tables += list(_layouts(old, compared))
        except InputError as reason:
            found.gaps.append(_no_export([old.name], reason))
    command = compared.figures.command
    stated = {name: export for name, export in compared.settings.exports.items() if export.command == command}
    for own in [tables] if stated and tables else families(tables):
        try:
            _prove(found, stated or exports_of(own, compared.figures), own, compared)
        except InputError as reason:
            found.gaps.append(_no_export([table.sheet.file for table in own], reason))
    return found


def _no_export(names: list[str], reason: InputError) -> str:
    return f"No export of {listed(dict.fromkeys(names), 3)}: {str(reason).rstrip('.')}."


def _layouts(old: OldResults, compared: Compared) -> Iterator[Layout]:
    cells = _compared_cells(old, compared)
    for name, in_file in cells.groupby("file", sort=False) if old.files else [(old.name, cells)]:
        writer_of(file := Path(str(name)).name)
        sheets = {each.grid.name: each for each in old_sheets(file, compared.files[str(name)], compared.settings.input)}
        spelling = old.files[str(name)].text if old.files else ""
        for table, own in in_file.groupby("table", sort=False):
            if table not in sheets:
                raise InputError("it has several tables on one sheet")
            yield Layout(sheets[str(table)], own, compared.figures, compared.ignored, spelling)


def _compared_cells(old: OldResults, compared: Compared) -> pd.DataFrame:
    """Returns a file's cells of the run's series, with the empty ones."""
    figures, selection, parts = compared.figures, compared.selection, []
    for view, cells in with_region_codes(old, selection).cells.items():
        if view.frame in figures.frames:
            ours = figures.series(view)
            cells = complete_keys(cells, view, figures.frames[view.frame] if view.additive else ours)
            is_compared = among(cells, ours, list(view.series)) & ~selection.at_other_ages(cells, view)
            parts.append(cells[is_compared].assign(view=view.frame))
    cells = pd.concat(parts, ignore_index=True).rename(columns={"quantity": FIGURE})
    if "age" in cells:  # the rows of a withheld series do not show that 5 stands for 5-9
        known = cells["age"][cells["old"].notna()].dropna().unique()
        groups = {str(age_range(label)[0]): label for label in known}
        cells["age"] = cells["age"].where(cells["age"].isin(known), cells["age"].replace(groups))
    radix = compared.settings.tables.radix
    factor = radix / compared.agreement.radixes.get(old.name, [radix])[0]
    return cells.assign(factor=cells[FIGURE].isin(COUNTS).map({True: factor, False: 1.0}))


def _prove(found: Exports, layouts: dict[str, Export], tables: list[Layout], compared: Compared) -> None:
    """Writes the exports, reads them back as any file is read, and compares them with the old tables."""
    files, made = sheets_by_file(layouts, compared.figures), dict[tuple[str, str], tuple[OldSheet, Sheet]]()
    contents = {file: content_of(sheets) for file, sheets in files.items()}
    for file, sheets in files.items():
        read = {each.grid.sheet: each for each in old_sheets(file, contents[file], compared.settings.input)}
        made |= {(file, sheet.name): (read[sheet.name], sheet) for sheet in sheets if sheet.name in read}
    olds = {(table.sheet.file, table.sheet.grid.sheet): table for table in tables}
    if len(olds) < len(tables):
        raise InputError("several files have that name, and the exports have one folder")
    for place in [*(olds.keys() - made.keys()), *(made.keys() - olds.keys())][:1]:
        raise InputError(f"pyrlt would {'not' if place in olds else 'also'} write {' '.join(place).strip()}")

    cells = compared.agreement.cells.rename(columns={"quantity": FIGURE})
    loosened = [name for (_, name), count in compared.agreement.let_pass.items() if count]
    accepted = cells[(cells["accepted"] != "") | cells[FIGURE].isin(loosened)]
    counts = {file: Counter[str]() for file in files}
    for place, table in olds.items():
        counts[place[0]] += proof.compare_cells(table, *made[place], accepted)

    for name, layout in layouts.items():
        found.layouts[f"{name}-{len(found.layouts) + 1}" if name in found.layouts else name] = layout
    found.files |= {f"{FOLDER}/{file}": content for file, content in contents.items()}
    found.counts |= {file: dict(own) for file, own in counts.items()}
    name = listed((f"{FOLDER}/{file}" for file in files), 3)
    _tell(found, name, sum(counts.values(), Counter()), layouts, tables)


def _tell(found: Exports, name: str, counts: Counter[str], layouts: dict[str, Export], tables: list[Layout]) -> None:
    told = "; ".join(f"{counts[kind]:,} {how}" for kind, how in _AGREEMENTS.items() if counts[kind])
    found.findings.append(f"Compared with the old, cell by cell: {name}. Of its cells, {told}.")
    texts = [text for each in layouts.values() for row in (*each.above, *each.below) for text in row]
    texts += [column.text or "" for each in layouts.values() for column in each.columns]
    if fixed := dict.fromkeys(repr(text) for text in texts if PLACEHOLDER.sub("", text).strip(" -/_")):
        found.findings.append(f"Every run repeats these texts, so see that they will stay true: {listed(fixed, 12)}.")
    if any(each.region_order for each in layouts.values() if isinstance(each.region_order, list)):
        found.findings.append("Every run keeps the old order of the regions.")
    if empty := dict.fromkeys(heading for layout in layouts.values() for heading in uncomputed(layout)):
        found.gaps.append(f"In {name}, these columns stay empty, as pyrlt cannot compute them: {', '.join(empty)}.")
    if blanked := dict.fromkeys(repr(text) for table in tables for text in table.blanked):
        found.gaps.append(f"In {name}, these are left out, as they may not stay true: {listed(blanked)}.")
    if omitted := counts[proof.OMITTED]:
        found.gaps.append(f"Not in {name}: {omitted:,} of the old rows, which were not compared.")
