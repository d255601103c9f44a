"""The Dataset, and loading one from a folder or from data frames."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from pyrlt.data import fields
from pyrlt.data.counts import LAYOUTS, Counts, read_counts
from pyrlt.data.regions import Region, Regions, read_regions
from pyrlt.data.source import Source, from_frame, read_csv
from pyrlt.errors import InputError, listed, suggest
from pyrlt.notes import year_spans

TABLES = ("regions", *LAYOUTS)
REQUIRED = ("deaths", "population")


@dataclass(frozen=True, repr=False)
class Dataset:
    """Checked counts, as they were read. Make one with `load`."""

    hierarchy: Regions
    counts: Mapping[str, Counts]
    hashes: Mapping[str, str]
    folder: Path | None

    @property
    def regions(self) -> pd.DataFrame:
        return self.hierarchy.to_frame()

    def table(self, name: str) -> pd.DataFrame:
        """One input table in the standard layout, with populations dated 1 January."""
        if name == "regions":
            return self.regions
        if name not in self.counts:
            raise InputError(f"The data have no table '{name}'. They have regions, {', '.join(self.counts)}.")
        return self.counts[name].to_frame()

    def __repr__(self) -> str:
        tables = "; ".join(f"{name} {year_spans(counts.years)}" for name, counts in self.counts.items())
        return f"<Dataset of {len(self.hierarchy)} regions: {tables}>"


Data = Dataset | str | os.PathLike[str] | Mapping[str, pd.DataFrame]


def load(data: Data | None = None, /, **frames: pd.DataFrame) -> Dataset:
    """Reads and checks an input folder, or data frames named as its files.

    `load("data")`, `load(deaths=..., population=...)` and `load({"deaths": ...})` all work.
    Frames given beside a folder replace its files of the same name. Raises InputError for bad data.
    """
    if isinstance(data, Dataset):
        if frames:
            raise InputError("A Dataset cannot be changed. Load its folder again, with the frames.")
        return data
    if isinstance(data, Mapping):
        frames = {**data, **frames}
        data = None
    if data is not None and not isinstance(data, str | os.PathLike):
        raise InputError(f"Cannot load a {type(data).__name__}. Give a folder, or deaths=... and population=...")
    for name in frames:
        if name not in TABLES:
            raise InputError(f"'{name}' is not an input table.{suggest(name, TABLES)} Use {', '.join(TABLES)}.")

    folder = None if data is None else Path(data)
    files = {} if folder is None else _find_files(folder)
    for name in REQUIRED:
        if name not in files and name not in frames:
            place = f"{folder} has no {name}.csv" if folder else f"There is no data frame '{name}'"
            raise InputError(f"{place}. Add it; `pyrlt example DIR` writes a folder that shows the layout.")
    sources = {
        name: from_frame(f"the data frame '{name}'", frames[name]) if name in frames else read_csv(files[name])
        for name in TABLES
        if name in frames or name in files
    }
    hashes = {name if name in frames else source.name: source.sha256 for name, source in sources.items()}
    regions = read_regions(sources.pop("regions")) if "regions" in sources else _lone_region(sources["deaths"])
    if not len(regions):
        raise InputError("regions.csv has a header but no rows. List the regions, or remove it if there is only one.")
    counts = {name: read_counts(name, source, regions) for name, source in sources.items()}
    return Dataset(regions, counts, hashes, folder and folder.resolve())


def _find_files(folder: Path) -> dict[str, Path]:
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(
            f"{folder} is not a folder that can be read ({error.strerror}). "
            "Give the folder that holds deaths.csv and population.csv."
        ) from None
    files: dict[str, Path] = {}
    for name in TABLES:
        found = [path for path in paths if path.name.lower() in (f"{name}.csv", f"{name}.csv.gz")]
        if len(found) > 1:
            raise InputError(f"{folder} has both {found[0].name} and {found[1].name}. Remove one.")
        if found:
            files[name] = found[0]
    return files


def _lone_region(deaths: Source) -> Regions:
    codes = sorted(set(deaths.parse("region", fields.code, object))) if "region" in deaths.cells else []
    if len(codes) > 1:
        raise InputError(
            f"{deaths.name} has several regions ({listed(codes)}) but there is no regions.csv. "
            "Add one, with the columns region, name, level, parent."
        )
    code = codes[0] if codes else "country"
    return Regions([Region(code, code, 0, None)])
