"""The Dataset, and loading one from a folder or from data frames."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

import pandas as pd

from pyrlt.data.counts import LAYOUTS, Counts, read_counts
from pyrlt.data.first_age import with_first_age
from pyrlt.data.folder import ASSUMPTIONS, find_tables, folder_of
from pyrlt.data.groups import Group, Grouping
from pyrlt.data.layouts import DEATH_RATES, MOVES, PEOPLE, table_of
from pyrlt.data.moves import Moves
from pyrlt.data.regions import Regions, lone_region, read_regions
from pyrlt.data.shape import input_table
from pyrlt.errors import InputError, suggest
from pyrlt.flags import public
from pyrlt.languages import Message
from pyrlt.notes import Note, NoteLog, year_spans
from pyrlt.reading.frames import Frame, from_frame
from pyrlt.reading.grid import Grid
from pyrlt.settings import Config, Settings
from pyrlt.settings.input import Input
from pyrlt.settings.resolve import resolve_input

TABLES = ("regions", *LAYOUTS)


def missing_tables(present: Collection[str]) -> tuple[str, ...]:
    """Returns the tables that a run still needs. Exposure will do in place of a population."""
    if DEATH_RATES in present and "deaths" not in present:
        return ()
    needed = {"deaths": ("deaths",), "population": PEOPLE}
    return tuple(name for name, any_of in needed.items() if not any(each in present for each in any_of))


def refuse_missing(name: str, path: Path | None, notes: Sequence[Note], other_remedy: str = "") -> NoReturn:
    lack = f"{path} has no {name}.csv, nor a sheet '{name}'" if path else f"There is no data frame '{name}'"
    unread = "".join(f" {note.message}" for note in notes if note.level == "warning")
    remedy = f"Add it, or {other_remedy}" if other_remedy else "Add it"
    raise InputError(f"{lack}. {remedy}; `pyrlt example DIR` writes a folder that shows the layout.{unread}")


def refuse_rates() -> NoReturn:
    raise InputError(
        "The data have death rates and no deaths, and this needs counts. For life tables of the rates, give their "
        "file to `pyrlt from-rates`. To forecast them, run `pyrlt project` with --only mortality."
    )


@dataclass(frozen=True, repr=False)
class Dataset:
    """Checked counts, as they were read. Make one with `load`.

    Attributes
    ----------
    regions : DataFrame
        The code, name, level and parent of each region.
    hierarchy, counts
        The regions, and each table by its name, in the form that the pipelines read.
    people
        The first of `counts` that there is of the population on 1 January, the mid-year population and the exposure.
    of_rates : bool
        Whether the data have death rates in place of deaths.
    first_age : int
        The youngest age of the data. It is 0 unless they begin at an adult age, such as that of a pension.
    counted : set of str
        The regions that have any counts, of their own or in a region within them.
    hashes : mapping
        The SHA-256 of each input.
    folder : Path or None
        The folder that the data came from.
    settings
        The section `input` of the settings that they were read with.
    notes : tuple
        The choices made in reading them.
    path, assumptions, moves
        The folder or workbook, and the assumptions and moves that came as data frames. Only a projection reads them,
        and keeps the moves in `moves`.

    Methods
    -------
    table(name)
        Returns one input table as a DataFrame in the standard layout, where 31 December is the next 1 January.

    Examples
    --------
    >>> pyrlt.load("data").regions[["region", "name", "level"]].head(3)
      region                   name  level
    0      X  Exampleland (made up)      0
    1     X1              Northland      2
    2     X2                Midland      2
    """

    hierarchy: Regions
    counts: Mapping[str, Counts]
    hashes: Mapping[str, str]
    folder: Path | None
    settings: Input = field(default_factory=Input)  # those that it was read with
    notes: tuple[Note, ...] = ()  # the choices made in reading it
    path: Path | None = None
    assumptions: Mapping[str, Grid] = field(default_factory=dict)
    moves: Moves | None = None

    @property
    def regions(self) -> pd.DataFrame:
        return self.hierarchy.to_frame()

    @property
    def people(self) -> Counts:
        return next(self.counts[name] for name in (*PEOPLE, DEATH_RATES) if name in self.counts)

    @property
    def of_rates(self) -> bool:
        """Whether mortality is known only by its rates."""
        return DEATH_RATES in self.counts

    @property
    def first_age(self) -> int:
        return max((counts.first_age for counts in self.counts.values()), default=0)

    @cached_property
    def counted(self) -> set[str]:
        """The regions that have any counts, of their own or in a region within them."""
        own = {code for counts in self.counts.values() for code in counts.regions}
        return own.union(*map(self.hierarchy.ancestors, own))

    def table(self, name: str) -> pd.DataFrame:
        """Returns one input table in the standard layout, where 31 December is the next 1 January."""
        if name == "regions":
            return self.regions
        parts = [counts.to_frame() for counts in self.counts.values() if name in (counts.name, table_of(counts.name))]
        if not parts:
            tables = ", ".join(dict.fromkeys(map(table_of, self.counts)))
            raise InputError(f"The data have no table '{name}'. They have regions, {tables}.")
        return pd.concat(parts, ignore_index=True)

    def __repr__(self) -> str:
        tables = "; ".join(f"{name} {year_spans(counts.years)}" for name, counts in self.counts.items())
        return f"<Dataset of {len(self.hierarchy)} regions: {tables}>"


Data = Dataset | str | os.PathLike[str] | Mapping[str, Frame]


@public
def load(
    data: Data | None = None,
    /,
    *,
    config: Config | None = None,
    settings: Settings | Mapping[str, Any] | None = None,
    **frames: Frame,
) -> Dataset:
    """Reads and checks an input folder or workbook, or data frames named as its tables.

    Load data once to use them in several runs.

    Parameters
    ----------
    data : path, Dataset or mapping of DataFrame, optional
        As for `life_tables`.
    config, settings
        As for `life_tables`. Only the section `input` is used.
    **frames : DataFrame
        Input tables by name, such as `deaths` and `population`. Beside a folder, they replace its files. Each is
        a pandas or polars frame, or a named Series. The named levels of an index count as columns. A projection's
        own assumptions, such as `fertility`, can be given in the same way.

    Returns
    -------
    Dataset
        The counts, as they were read.

    Raises
    ------
    InputError
        If the data are bad. The message names the place and the remedy.

    Examples
    --------
    >>> import pandas as pd
    >>> recent = pd.read_csv("data/deaths.csv").query("year >= 2022")
    >>> pyrlt.load("data", deaths=recent).table("deaths")["year"].unique().tolist()
    [2022, 2023, 2024]
    """
    if isinstance(data, Dataset):
        if frames:
            raise InputError("A Dataset cannot be changed. Load its folder again, with the frames.")
        check_read_with(data, resolve_input(None, config, settings))
        return data
    return read_dataset(data, frames, resolve_input(data_folder(data), config, settings))


def data_folder(data: Data | None) -> Path | None:
    if isinstance(data, Dataset):
        return data.folder
    return folder_of(Path(data)) if isinstance(data, str | os.PathLike) else None


def check_read_with(dataset: Dataset, asked: Input) -> None:
    for key in sorted(asked.model_fields_set):
        if getattr(asked, key) != getattr(dataset.settings, key):
            raise InputError(
                f"The Dataset was read with another input.{key}, which cannot change now. Give the setting to load()."
            )


def read_dataset(data: Data | None, frames: Mapping[str, Frame], settings: Input) -> Dataset:
    return read_groups(data, frames, settings, ())[()]


def read_groups(
    data: Data | None, frames: Mapping[str, Frame], settings: Input, by: Sequence[str]
) -> dict[Group, Dataset]:
    """Returns the counts of each combination of labels in the columns `by`."""
    if isinstance(data, Mapping):
        frames = {**data, **frames}
        data = None
    if data is not None and not isinstance(data, str | os.PathLike):
        raise InputError(f"Cannot load a {type(data).__name__}. Give a folder, or deaths=... and population=...")
    known = (*TABLES, MOVES, *ASSUMPTIONS)
    for name in frames:
        if name not in known:
            raise InputError(f"'{name}' is not an input table.{suggest(name, known)} Use {', '.join(known)}.")

    def grid(name: str) -> Grid:
        return from_frame(Message("reading.frame", name=name), frames[name], settings)

    note_log, path = NoteLog(), None if data is None else Path(data)
    places = find_tables(path, [name for name in TABLES if name not in frames], note_log) if path else {}
    # Deaths alone may be missing, since a projection with given mortality needs none.
    if "population" in (missing := missing_tables([*places, *frames])):
        refuse_missing(missing[0], path, note_log.notes, "" if "deaths" in missing else "the table 'exposure'")

    if {"deaths", DEATH_RATES} <= {*places, *frames}:
        places.pop(DEATH_RATES, None)
        frames = {name: frame for name, frame in frames.items() if name != DEATH_RATES}
        note_log.add("info", Message("reading.counts-before-rates"))

    hashes, notes = {}, note_log.notes
    counts: dict[Group, dict[str, Counts]] = {}
    regions, grouping = None, Grouping(by)
    for name in TABLES:  # one at a time, so that only one table's text is in memory
        if name in frames:
            source = input_table(name, grid(name), by)
        elif name in places:
            source = input_table(name, places[name].read(settings), by)
        else:
            continue
        hashes[name if name in frames else places[name].path.name] = source.sha256
        if name == "regions":
            regions = read_regions(source)
            if not len(regions):
                raise InputError(
                    f"{source.name} has a header but no rows. List the regions, or remove it if there is only one."
                )
        else:
            regions = regions or lone_region([source])
            for group, rows in grouping.split(name, source).items():
                counts.setdefault(group, {}).update(read_counts(name, rows, regions))
        notes += source.note_log.notes
        del source
    assert regions is not None  # people or rates are required
    if by and DEATH_RATES in (*places, *frames):
        refuse_rates()
    if DEATH_RATES not in counts.get((), ()):
        grouping.require_people(counts)
    folder = data_folder(data)
    assumptions = {name: grid(name) for name in (MOVES, *ASSUMPTIONS) if name in frames}
    shared = (hashes, folder and folder.resolve(), settings, tuple(notes), path and path.absolute(), assumptions)
    return {group: Dataset(regions, own, *shared) for group, own in with_first_age(counts).items()}
