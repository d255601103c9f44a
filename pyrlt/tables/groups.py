"""Life tables for each group of a further column, such as education."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd
from numpy.typing import ArrayLike

from pyrlt.data.dataset import Dataset
from pyrlt.data.groups import Group, group_name
from pyrlt.data.regions import Region, Regions
from pyrlt.engines.engine import Call, Engine
from pyrlt.engines.identity import Identities
from pyrlt.errors import InputError, listed
from pyrlt.methods.arrays import Arrays
from pyrlt.notes import NoteLog
from pyrlt.output.long_table import Frames, Table
from pyrlt.output.view import ResultView
from pyrlt.output.withheld import without_counts
from pyrlt.settings import Settings
from pyrlt.tables.frames import COLUMNS, long_tables
from pyrlt.tables.pipeline import Tables, build_tables
from pyrlt.tables.suppression import STEP as SUPPRESSION


def check_columns(by: Sequence[str]) -> None:
    if taken := [column for column in by if any(column in columns for columns in COLUMNS.values())]:
        raise InputError(f"--by {taken[0]}: the results have a column of that name. Rename it in the input tables.")


def build_groups(
    groups: Mapping[Group, Dataset], settings: Settings, engine: Engine, note_log: NoteLog
) -> dict[Group, Tables]:
    """Builds each group's tables as a run on its counts alone would. Notes and errors name the group."""
    if not settings.tables.by:
        return {(): build_tables(groups[()], settings, engine, note_log)}
    built, logs = {}, {}
    for group, dataset in groups.items():
        name = group_name(settings.tables.by, group)
        logs[name] = NoteLog()
        try:
            built[group] = build_tables(dataset, settings, _GroupEngine(engine, group), logs[name])
        except InputError as error:
            raise InputError(f"For {name}: {error}") from None
    latest = {str(max(each.period for each in tables.plan)) for tables in built.values()}
    if len(latest) > 1 and not settings.tables.periods:
        raise InputError(
            f"The groups' data end with different periods: {listed(sorted(latest))}. "
            f"Add the rows that some lack, or give --period {min(latest)}."
        )
    if any(each.step == SUPPRESSION for tables in built.values() for each in tables.refused.values()):
        note_log.reword(partial(without_counts, frozenset()))  # the notes of reading, which belong to no group
    note_log.add_groups(logs)
    return built


def tables_of_groups(built: Mapping[Group, Tables], dataset: Dataset, by: Sequence[str]) -> Mapping[str, Table]:
    """Returns each file's table, with the groups' columns after the region."""
    if not by:
        return long_tables(built[()], dataset)
    parts: dict[str, list[pd.DataFrame]] = {}
    for group, tables in built.items():
        for name, table in long_tables(tables, dataset).items():
            frame = table.to_frame().assign(**dict(zip(by, group, strict=True)))
            parts.setdefault(name, []).append(frame[list(dict.fromkeys(["region", *by, *frame]))])
    return {
        name: pd.concat([frame for frame in frames if len(frame)] or frames[:1], ignore_index=True)
        for name, frames in parts.items()
    }


def code_of(region: str, group: Group) -> str:
    """Returns the code under which documents show a group of a region."""
    labels = (repr(label) if "," in label and group[1:] else label for label in group)
    return f"{region} ({', '.join(labels)})"


def groups_as_regions(view: ResultView, groups: Iterable[Group]) -> ResultView:
    """Returns the view in which each group of a region is a region, which is how documents and plots show it."""
    if not (by := view.settings.tables.by):
        return view
    regions = [view.regions[code] for code in view.regions]
    shown = [
        Region(
            code_of(code, group),
            ", ".join([name] * (len(regions) > 1) + list(group)),
            level,
            parent and code_of(parent, group),
        )
        for group in groups
        for code, name, level, parent in regions
    ]
    names = {region.code: region.name for region in shown}

    def coded(frame: pd.DataFrame) -> pd.DataFrame:
        own = list(zip(*(frame[column].tolist() for column in by), strict=True))
        frame = frame.drop(columns=by).assign(region=list(map(code_of, frame["region"].tolist(), own)))
        if "compared_with" in frame:
            parents = frame["compared_with"].astype(object).fillna("").tolist()
            # Of several regions that are the same people, any will do.
            codes = (label if label in view.regions else label.partition("=")[0] for label in parents)
            compared = [code and code_of(code, group) for code, group in zip(codes, own, strict=True)]
            frame = frame.assign(name=frame["region"].map(names), compared_with=compared)
        return frame

    frames = Frames({name: coded(view.frames[name]) for name in view.frames})
    return replace(view, all_frames=frames, regions=Regions([*regions, *shown]))


class _GroupEngine(Engine):
    """Puts a group's labels before the name of each series, so that the cross-check tells the groups apart."""

    def __init__(self, engine: Engine, group: Group) -> None:
        self._engine, self._group = engine, group

    def compute(self, call: Call) -> Arrays:
        return self._engine.compute(call)

    def run(
        self, name: str, series: Sequence[str], identities: Identities | None = None, /, **arguments: ArrayLike
    ) -> Arrays:
        return self._engine.run(name, [" ".join((*self._group, each)) for each in series], identities, **arguments)
