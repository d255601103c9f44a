"""The share of boys at birth, where a table gives it by year."""

from collections.abc import Callable

import pandas as pd
import xarray as xr

from pyrlt.labelled import labelled
from pyrlt.projection.context import Context
from pyrlt.reading import fields
from pyrlt.reading.table import Source

LEAST, MOST = 0.4, 0.6


def read_boys(context: Context, source: Source) -> xr.DataArray:
    """Returns each projected year's share. It is linear between the table's years, and held beyond them."""
    scope = context.scope
    source.require("year", "boys")
    given = pd.Series(source.parse("boys", _share(source)), source.parse("year", fields.year, int))
    for position in given.index.duplicated().nonzero()[0]:
        source.refuse(position, "year", "another row has this year. Keep one, which holds for all regions.")
    given = given.sort_index()
    years = range(min(given.index[0], scope.base + 1), max(given.index[-1], scope.to) + 1)
    shares = context.meet_targets(labelled(given.iloc[0], year=years), labelled(given.reindex(years), year=years))
    return shares.sel(year=slice(scope.base + 1, scope.to))


def _share(source: Source) -> Callable[[str], float]:
    digits = source.digits("boys")

    def parse(text: str) -> float:
        if not LEAST <= (share := fields.number(digits(text))) <= MOST:
            raise ValueError(f"'{text}' is not a share from {LEAST} to {MOST}. For a ratio of 105, write 0.5122.")
        return share

    return parse
