"""The figures of the simulated paths, the memory that they take, and their quantiles."""

import functools
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import psutil
import xarray as xr

from pyrlt.engines.runner import Refusal
from pyrlt.errors import InputError
from pyrlt.labelled import Labelled, cells_where, in_order, labelled, to_frame
from pyrlt.languages import Reason
from pyrlt.methods.analysis.terms import QUANTILES
from pyrlt.methods.arrays import Array, ratio, settled
from pyrlt.methods.indicators import indicators_of
from pyrlt.projection.context import Context
from pyrlt.projection.models.processes import path_labels
from pyrlt.projection.scope import BOTH_SEXES
from pyrlt.projection.structure import BROAD_GROUPS, MEASURED

KEYS = ["region", "sex", "year", "indicator"]
LAYOUT = ("path", "region", "sex", "year")
REGION, SEX = LAYOUT.index("region"), LAYOUT.index("sex")
FIGURES_AT_ONCE = 500_000  # of paths x regions x years; it bounds the memory that their quantiles take
# One broad age group for each hundred of another.
RATIOS = {
    "ageing_index": ("old", "young"),
    "young_dependency": ("young", "working"),
    "old_age_dependency": ("old", "working"),
    "potential_support": ("working", "old"),
}


def fewest_paths(probability: float) -> int:
    """Returns how many paths a quantile takes, for one of them to be expected beyond it."""
    return math.ceil(round(1 / min(probability, 1 - probability), 6))


def quantiles(context: Context, name: str, paths: xr.DataArray, asked: Mapping[str, float]) -> xr.DataArray:
    """Returns the quantiles of a figure over the paths. One with too few paths is missing."""
    probabilities = labelled(list(asked.values()), quantile=asked)
    # The cross-check fails a series with no figure at all, such as the mothers' mean age with no births.
    blank = paths.isnull().any("path").all("year")
    if blank.all():
        return paths.isel(path=0, drop=True) * probabilities * np.nan
    set_aside = Refusal("paths", Reason("it has no figure"))
    run = replace(context.run, refused=dict.fromkeys(cells_where(blank, *in_order(blank.dims)), set_aside))
    found = run.attempt("prediction_intervals", {"figure": name}, values=paths, probabilities=probabilities)
    enough = labelled([paths.sizes["path"] >= fewest_paths(each) for each in asked.values()], quantile=asked)
    return found["quantiles"].where(enough)


def _indicators(context: Context) -> dict[str, Sequence[str]]:
    """Returns the indicators of a path, with the sexes that are not sums of others."""
    scope, groups = context.scope, context.settings.projection.age_groups
    found: dict[str, Sequence[str]] = {}
    if scope.with_population:
        found = dict.fromkeys(("population", "deaths", "net_migration", *BROAD_GROUPS, *groups), BOTH_SEXES)
        found |= {name: ("total",) for name in ("births", *MEASURED) if name not in found}
    return found | dict.fromkeys(scope.expectancies, scope.table_sexes)


def _kept(context: Context) -> dict[str, Sequence[str]]:
    """Returns those that do not follow from the broad age groups."""
    return {name: sexes for name, sexes in _indicators(context).items() if name not in ("population", *RATIOS)}


def _laid_out(figure: xr.DataArray) -> Array:
    """Returns the cells of a figure in the order of LAYOUT. One of both sexes together gets a single sex."""
    return figure.variable.set_dims(LAYOUT).values


def _ratio(above: Array, below: Array) -> Array:
    above, below = (group.sum(axis=SEX, keepdims=True) for group in (above, below))
    return ratio(100 * above, np.where(settled(below) > 0, below, 0))


def check_memory(context: Context) -> None:
    """Raises InputError unless there is room to keep the figures of all the paths."""
    scope, annuities, count = context.scope, context.settings.annuities, context.settings.paths.simulations
    regions = len(scope.published)
    figures = regions * sum(map(len, _kept(context).values()))
    # The annuities' paths are made before the others, and are copied twice.
    of_annuities = 3 * len(scope.sexes) * len(annuities.ages) * len(annuities.interest) * len(annuities.kinds)
    size = 8 * count * scope.horizon * max(figures, of_annuities * (regions if annuities.all_regions else 1))
    if size > psutil.virtual_memory().available or not _can_reserve(size):
        raise InputError(
            f"{count:,} simulated paths of {regions:,} {'region' if regions == 1 else 'regions'} to {scope.to} need "
            f"{size / 1e9:,.1f} GB of memory, which is more than is free. Lower --simulations, or publish a few "
            "regions at a time with --region: the memory falls in proportion."
        )


def _can_reserve(size: int) -> bool:
    """Tells whether the process may have so many more bytes, as under `ulimit -v` it may not."""
    try:
        np.empty(size, np.uint8)
    except MemoryError:
        return False
    return True


class Paths:
    """Every path's indicators. To save memory, those that follow from others are worked out when they are read."""

    def __init__(self, context: Context, regions: list[str]) -> None:
        check_memory(context)
        self.regions, self.count = regions, context.settings.paths.simulations
        self.checked = 0  # how many both engines made
        self._years, self._sexes = context.scope.years[: context.scope.horizon], _indicators(context)
        self.indicators = list(self._sexes)
        self._kept = {
            name: np.full((self.count, len(regions), len(sexes), len(self._years)), np.nan)
            for name, sexes in _kept(context).items()
        }

    def add(self, numbers: range, figures: Labelled) -> None:
        """Keeps the figures of some paths, which have the regions and sexes in their published order.

        A ratio is kept too if a user's routine has defined it in another way.
        """
        cells = {name: _laid_out(values) for name, values in figures.items()}
        for name in RATIOS.keys() & cells.keys() - self._kept.keys():
            above, below = RATIOS[name]
            if not np.allclose(_ratio(cells[above], cells[below]), cells[name], rtol=1e-10, atol=0, equal_nan=True):
                self._kept[name] = _ratio(self._kept[above], self._kept[below])
        for name, kept in self._kept.items():
            kept[numbers.start : numbers.stop] = cells[name]

    def intervals(self, context: Context) -> pd.DataFrame:
        """Returns the content of intervals.csv."""
        size, frames = max(FIGURES_AT_ONCE // (self.count * len(self._years)), 1), []
        for first, name in product(range(0, len(self.regions), size), self.indicators):
            paths = self._figure(name, range(len(self.regions))[first : first + size], path_labels(range(self.count)))
            found = quantiles(context, name, paths, QUANTILES)
            frames.append(to_frame(**{limit: found.sel(quantile=limit) for limit in QUANTILES}).assign(indicator=name))
        return self._by_region(pd.concat(frames))[[*KEYS, *QUANTILES]]

    def frame(self, regions: Collection[str], indicators: Collection[str]) -> pd.DataFrame:
        """Returns a row for each path, region, sex, year and indicator among those given."""
        places = [place for place, code in enumerate(self.regions) if code in regions]
        frame = pd.concat(
            to_frame(value=self._figure(name, places, range(1, self.count + 1))).assign(indicator=name)
            for name in self.indicators
            if name in indicators
        )
        return self._by_region(frame.sort_values("path", kind="stable"))[["path", *KEYS, "value"]]

    def _figure(self, name: str, places: Sequence[int], paths: Sequence[str | int]) -> xr.DataArray:
        """Returns an indicator of the regions at some places, for all its sexes."""
        cells, sexes = self._cells(name, places), [*self._sexes[name]]
        if tuple(sexes) == BOTH_SEXES and name not in indicators_of("life_table"):
            cells, sexes = np.append(cells, cells.sum(axis=SEX, keepdims=True), axis=SEX), [*sexes, "total"]
        labels = paths, [self.regions[place] for place in places], sexes, self._years
        return xr.DataArray(cells, [pd.Index(each, name=key) for key, each in zip(LAYOUT, labels, strict=True)])

    def _cells(self, name: str, places: Sequence[int]) -> Array:
        if name in self._kept:
            return self._kept[name].take(places, axis=REGION)
        if name in RATIOS:
            return _ratio(*(self._cells(group, places) for group in RATIOS[name]))
        return functools.reduce(np.add, (self._cells(group, places) for group in BROAD_GROUPS))

    def _by_region(self, frame: pd.DataFrame) -> pd.DataFrame:
        rank = pd.Index(self.regions).get_indexer
        return frame.sort_values("region", key=rank, kind="stable", ignore_index=True)
