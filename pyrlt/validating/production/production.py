"""production.toml, and the sentences that tell of it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import tomlkit

from pyrlt.errors import InputError
from pyrlt.output.folder import Writer
from pyrlt.output.writers import bytes_writer, text_writer
from pyrlt.projection.api import projection_figures
from pyrlt.run import Run
from pyrlt.settings.exports import Export
from pyrlt.tables.exported import table_figures
from pyrlt.validating.agreement import Agreement
from pyrlt.validating.production.exports import Compared, Exports, proved_exports
from pyrlt.validating.production.settings import production_settings
from pyrlt.validating.subject import Built
from pyrlt.validating.task import Task

FILE = "production.toml"


@dataclass(frozen=True)
class Production:
    toml: str = ""  # empty if there can be none
    command: str = ""  # tables or project
    exports: Exports = field(default_factory=Exports)
    findings: Sequence[str] = ()
    gaps: Sequence[str] = ()

    @property
    def lines(self) -> list[str]:
        return [*self.findings, *self.gaps]

    @property
    def files(self) -> dict[str, Writer]:
        exports = {name: bytes_writer(content) for name, content in self.exports.files.items()}
        return {FILE: text_writer(self.toml)} | exports if self.toml else {}


def production_of(
    run: Run, task: Task, built: Built, agreement: Agreement | None, ignored: Collection[str], ages: range | None
) -> Production | None:
    """Returns what a validation that passed leaves for production. One of given rates leaves nothing."""
    if run.resolved.job == "rates":
        return None
    if agreement and not agreement.is_complete:
        return Production(gaps=[f"No {FILE}, since it would publish figures that were not compared."])
    base = built.base_year
    figures = table_figures(run, built.frames) if base is None else projection_figures(run, base, built.frames)
    try:
        settings, told = production_settings(run, figures)
    except InputError as reason:
        return Production(gaps=[f"No {FILE}, since {reason}."])
    exports = Exports()
    if agreement:
        selection = replace(task.selection(built.frames), ages=ages)
        exports = proved_exports(task.olds, Compared(figures, run.settings, selection, agreement, ignored, task.files))
    comments = [f"The settings that were validated. Use them with: pyrlt {figures.command} DATA --config {FILE}", *told]
    parts = ["\n".join(f"# {line}" for line in comments), tomlkit.dumps(settings).strip()]
    parts += [_export_toml(name, export) for name, export in exports.layouts.items()]
    findings = [" ".join([f"{FILE} has the settings for a yearly run.", *told]), *exports.findings]
    return Production("\n\n".join(parts) + "\n", figures.command, exports, findings, exports.gaps)


def _export_toml(name: str, export: Export) -> str:
    """Writes a layout with one line for each column."""
    lines = export.model_dump(exclude_defaults=True)
    columns = tomlkit.array().multiline(True)
    for column, own in zip(export.columns, lines.pop("columns"), strict=True):
        heading = {"heading": column.heading[0]} if len(column.heading) == 1 else {}
        columns.add_line(_inline(own | heading), comment=None if column.is_computed else "pyrlt cannot compute this")
    table = {line: _inline(value) for line, value in lines.items()} | {"columns": columns}
    return tomlkit.dumps({"exports": {name: table}}).strip()


def _inline(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    table = tomlkit.inline_table()
    table.update({key: _inline(each) for key, each in value.items()})
    return table
