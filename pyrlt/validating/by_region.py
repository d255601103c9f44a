"""Old results that come as one file a region, with the region in the file's name."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from pyrlt.errors import InputError, listed, quoted
from pyrlt.languages import Message
from pyrlt.notes import NoteLog
from pyrlt.reading.recipe import Recipe
from pyrlt.tables.given.reader import Source
from pyrlt.validating.file_names import Mention, regions_named
from pyrlt.validating.old_results import NamedRegion, OldResults
from pyrlt.validating.placing import Selection


def with_file_regions(
    olds: Sequence[OldResults], sources: Sequence[Source], selection: Selection, recipe: Recipe, note_log: NoteLog
) -> list[OldResults]:
    """Gives each file with no region of its own the one in its name, and joins those that hold the same figures.

    `selection` has the regions that are known, and those that the run was asked for.
    """
    bare = [old for old, source in zip(olds, sources, strict=True) if isinstance(source, Path) and _has_no_region(old)]
    asked = list(selection.asked.get("region") or selection.regions)
    only = asked[0] if len(asked) == 1 else None
    found = zip(bare, regions_named([old.name for old in bare], selection, recipe), strict=True)
    named = {old.name: region for old, mentions in found if (region := _region(old.name, mentions, selection))}
    if only and {region.code for region in named.values()} <= set(selection.regions.ancestors(only)):
        named = {}  # a file of Lisbon may well be called after Portugal

    kinds = {_kind(old) for old in bare if old.name in named}
    are_of_others = any(region.code != only for region in named.values())
    for old in (old for old in bare if old.name not in named):
        if are_of_others or _kind(old) in kinds:
            raise InputError(
                f"{old.name} has no column 'region', and its name has no code or name of a region, as that of "
                f"{next(iter(named))} has. Rename it, say which word is the region with --label THEIRS=CODE, or leave "
                "it out of --against."
            )
        if only and len(selection.regions) > 1:
            note_log.add("info", Message("reading.only-region", file=old.name, region=only))
    if named:
        pairs = [f"{name} = {region.code}" for name, region in named.items()]
        note_log.add("info", Message("file-regions", files=pairs))

    alike: dict[object, list[OldResults]] = {}
    for at, old in enumerate(olds):
        alike.setdefault(_kind(old) if old.name in named else at, []).append(old)
    return [_joined(files, named) if files[0].name in named else files[0] for files in alike.values()]


def _has_no_region(old: OldResults) -> bool:
    return any("region" in cells for cells in old.cells.values()) and not old.values_of("region")


def _kind(old: OldResults) -> frozenset[object]:
    return frozenset((view, name) for view, cells in old.cells.items() for name in cells["quantity"].unique())


def _region(name: str, mentions: list[Mention], selection: Selection) -> NamedRegion | None:
    if not mentions:
        return None
    codes = set.intersection(*(set(one.codes) for one in mentions))
    if len(codes) == 1:
        return NamedRegion(codes.pop(), mentions[0].text)
    every = list(dict.fromkeys(code for one in mentions for code in one.codes))
    if len(asked := [code for code in every if code in selection.asked.get("region", ())]) == 1:
        return NamedRegion(asked[0], next(one.text for one in mentions if asked[0] in one.codes))
    label = quoted(f"{Path(name).stem}={every[0]}")
    raise InputError(
        f"{name} has no column 'region', and its name may stand for any of the regions {listed(every)}. "
        f"Rename it, or say which is meant, as in --label {label}."
    )


def _joined(files: list[OldResults], named: dict[str, NamedRegion]) -> OldResults:
    """Returns the files as one, since a comparison of each with the whole run would take too long for hundreds."""
    cells = {
        view: pd.concat(
            [old.cells[view].assign(region=named[old.name].code, file=old.name) for old in files], ignore_index=True
        )
        for view in files[0].cells
    }
    return replace(
        files[0],
        name=listed((old.name for old in files), 2),
        cells=cells,
        unread_figures=[column for old in files for column in old.unread_figures],
        files={old.name: named[old.name] for old in files},
    )
