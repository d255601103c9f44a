"""What each stage of the pipeline hands to the next, and how a stage notes what it finds in a series.

Every array has the dimension `series`, whose labels name the series in refusals, and the row of a refused one is
missing. The coordinates `region`, `sex` and `period` say more, where they are known. The pipeline's labels
also have `codes`: all the regions that share the table.

These stages need nothing but a context and such arrays: `quotients.crude_quotients` and `central.crude_rates`,
`graduations.graduate`, `closing.close`, and `functions.life_functions`.

The arrays of a batch have the same series in the same order. So a stage may reckon with a dataset's `variables`, which
broadcast by name as its arrays do, and spare the cost of aligning their labels.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from pyrlt.context import Context
from pyrlt.engines.identity import years_of
from pyrlt.languages import Message
from pyrlt.notes import Level

Figures = xr.DataArray | float  # a number is the same for every series and age


@dataclass(frozen=True)
class Batch:
    """What the stages have made so far of some series, all by one method and for periods of one length."""

    # To age 99: deaths, exposure, q, and `group`, the first age of the group in which the deaths were reported.
    # By series: a0; `top`, where single ages stop; `completed`, if a completion rule was used; and for cohorts
    # `halved`, if the first and last years give half their deaths. The attribute `basis` is cohorts, central or census,
    # and `first_age` is where the data begin.
    crude: xr.Dataset
    rates: xr.Dataset = field(default_factory=xr.Dataset)  # of all ages, if the basis is central
    graduated: xr.Dataset = field(default_factory=xr.Dataset)
    residuals: xr.Dataset = field(default_factory=xr.Dataset)
    closed: xr.Dataset = field(default_factory=xr.Dataset)
    table: xr.Dataset = field(default_factory=xr.Dataset)
    abridged: xr.Dataset = field(default_factory=xr.Dataset)
    limits: xr.Dataset = field(default_factory=xr.Dataset)

    @property
    def first_age(self) -> int:
        return self.crude.attrs.get("first_age", 0)

    @property
    def series(self) -> list[Any]:
        return labels_of(self.crude)

    @property
    def basis(self) -> str:
        return str(self.crude.attrs["basis"])

    def only(self, kept: xr.DataArray | np.ndarray | list[bool]) -> Self:
        """Returns the series that are marked."""
        rows = np.asarray(kept, dtype=bool)
        if rows.all():
            return self
        return replace(self, **{name: stage.isel(series=rows) for name, stage in vars(self).items() if stage})


class Described(NamedTuple):
    """One series. What its coordinates do not tell is empty."""

    label: Any
    place: str  # what notes call it
    codes: tuple[str, ...]
    sex: str
    period: str


def labels_of(arrays: xr.Dataset | xr.DataArray) -> list[Any]:
    return arrays.coords.variables["series"].values.tolist()


def rows_of(values: xr.DataArray) -> np.ndarray:
    """Returns the figures with a row for each series."""
    return values.variable.transpose("series", ...).values


def gathered(*parts: Mapping[Any, xr.DataArray]) -> xr.Dataset:
    """Makes one dataset of arrays that have the same labels, such as a routine's outputs, without aligning them."""
    arrays = {name: each for part in parts for name, each in part.items()}
    labels = {name: label for each in arrays.values() for name, label in each.coords.variables.items()}
    indexes = {name: index for each in arrays.values() for name, index in each.xindexes.items()}
    return xr.Dataset({name: each.variable for name, each in arrays.items()}, xr.Coordinates(labels, indexes))


def described(arrays: xr.Dataset | xr.DataArray) -> list[Described]:
    labels = labels_of(arrays)
    regions, sexes, periods = (
        arrays[name].values.tolist() if name in arrays.coords else [""] * len(labels)
        for name in ("region", "sex", "period")
    )
    if labels and hasattr(labels[0], "codes"):
        codes = [label.codes for label in labels]
        return list(map(Described, labels, map("=".join, codes), codes, sexes, periods))
    return list(map(Described, labels, map(str, labels), zip(regions, strict=True), sexes, periods))


def flagged(flags: xr.DataArray) -> Iterator[tuple[Described, int]]:
    """Yields the series in which an array of 0 and 1 is set, with the number of such cells."""
    if (flags.values == 1).any():
        cells = (flags.variable == 1).sum([name for name in flags.dims if name != "series"]).values
        yield from zip(described(flags.isel(series=cells > 0)), cells[cells > 0].tolist(), strict=True)


def note(context: Context, message: Message, series: Described, cells: int = 1, level: Level = "warning") -> None:
    context.note_log.add(level, message, series.place, cells, years_of(series.period))


def warn_flagged(context: Context, key: str, flags: xr.DataArray, **fields: Any) -> None:
    """Warns of each series in which the flags are set, with a message that names its sex."""
    message = cache(lambda sex: Message(key, sex=sex or "total", **fields))
    for each, _ in flagged(flags):
        note(context, message(each.sex), each)


def to_all(part: xr.Dataset, whole: xr.Dataset, fill: float = np.nan) -> xr.Dataset:
    """Returns what was found for some of the series with a row for each series of the whole."""
    return part.reset_coords(drop=True).reindex(series=whole.indexes["series"], fill_value=fill)
