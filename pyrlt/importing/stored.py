"""The input folder as it stands, which may lack tables that a run needs."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from pyrlt.data import fields
from pyrlt.data.counts import LAYOUTS, Counts, read_counts
from pyrlt.data.dataset import _find_files
from pyrlt.data.regions import Region, Regions, read_regions
from pyrlt.data.source import Source, read_csv
from pyrlt.errors import InputError, listed
from pyrlt.importing.figures import CELL, KEY


@dataclass
class Stored:
    paths: dict[str, Path] = field(default_factory=dict)
    sources: dict[str, Source] = field(default_factory=dict)
    regions: dict[str, Region] = field(default_factory=dict)
    counts: dict[str, Counts] = field(default_factory=dict)

    @classmethod
    def read(cls, folder: Path) -> "Stored":
        if not folder.exists():
            return cls()
        paths = _find_files(folder)
        sources = {name: read_csv(path) for name, path in paths.items()}
        tables = {name: source for name, source in sources.items() if name in LAYOUTS}
        regions = read_regions(sources["regions"]) if "regions" in sources else _lone_region(tables)
        counts = {name: read_counts(name, source, regions) for name, source in tables.items()}
        return cls(paths, sources, {code: regions[code] for code in regions}, counts)

    def rows(self, table: str) -> pd.DataFrame:
        """With the columns of `Figures.rows`."""
        if table not in self.counts:
            return pd.DataFrame(columns=[*KEY, *CELL, "value"])
        counts = self.counts[table]
        keys = pd.DataFrame(list(counts.spans), columns=KEY)
        sizes = np.array([span.stop - span.start for span in counts.spans.values()])
        return keys.loc[keys.index.repeat(sizes)].assign(**counts.columns._asdict()).reset_index(drop=True)


def _lone_region(tables: dict[str, Source]) -> Regions:
    codes = {
        code
        for source in tables.values()
        if "region" in source.cells
        for code in source.parse("region", fields.code, object)
    }
    if len(codes) > 1:
        raise InputError(
            f"The folder has several regions ({listed(sorted(codes))}) but no regions.csv. "
            "Add one, with the columns region, name, level, parent."
        )
    return Regions(Region(code, code, 0, None) for code in (codes or (["country"] if tables else [])))
