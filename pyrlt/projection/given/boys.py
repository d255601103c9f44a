"""The share of boys at birth, where a table gives it by year."""

from collections.abc import Callable, Sequence

import pandas as pd
import xarray as xr

from pyrlt.engines.runner import Runner
from pyrlt.labelled import labelled
from pyrlt.projection.given.gaps import interpolated
from pyrlt.reading import fields
from pyrlt.reading.table import Source

LEAST, MOST = 0.4, 0.6


def read_boys(run: Runner, source: Source, years: Sequence[int]) -> xr.DataArray:
    """Returns each projected year's share. It is linear between the table's years, and held beyond them."""
    source.require("year", "boys")
    given = pd.Series(source.parse("boys", _share(source)), source.parse("year", fields.year, int))
    for position in given.index.duplicated().nonzero()[0]:
        source.refuse(position, "year", "another row has this year. Keep one, which holds for all regions.")
    given = given.sort_index()
    return interpolated(run, labelled(given.to_frame(), year=given.index, age=[0]), years).squeeze("age", drop=True)


def _share(source: Source) -> Callable[[str], float]:
    digits = source.digits("boys")

    def parse(text: str) -> float:
        if not LEAST <= (share := fields.number(digits(text))) <= MOST:
            raise ValueError(f"'{text}' is not a share from {LEAST} to {MOST}. For a ratio of 105, write 0.5122.")
        return share

    return parse
