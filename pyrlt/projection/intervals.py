"""The figures of the simulated paths, the memory that they take, and their quantiles."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import psutil
import xarray as xr

from pyrlt.engines.runner import Refusal
from pyrlt.errors import InputError
from pyrlt.labelled import Labelled, cells_where, in_order, labelled, to_frame
from pyrlt.languages import Reason
from pyrlt.methods.analysis.terms import QUANTILES
from pyrlt.methods.indicators import indicators_of
from pyrlt.projection.context import Context
from pyrlt.projection.models.processes import path_labels
from pyrlt.projection.scope import BOTH_SEXES
from pyrlt.projection.structure import BROAD_GROUPS, MEASURED

KEYS = ["region", "sex", "year", "indicator"]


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


def _kept(context: Context) -> dict[str, Sequence[str]]:
    """Returns the indicators that are kept of each path, with their sexes."""
    scope, groups = context.scope, context.settings.projection.age_groups
    sexes = (*scope.sexes, "total") if scope.sexes == BOTH_SEXES else scope.sexes
    kept: dict[str, Sequence[str]] = {}
    if scope.with_population:
        kept = dict.fromkeys(("population", "deaths", "net_migration", *BROAD_GROUPS, *groups), sexes)
        kept |= {name: ("total",) for name in ("births", *MEASURED) if name not in kept}
    return kept | dict.fromkeys(indicators_of("life_table"), sexes)


def check_memory(context: Context) -> None:
    """Raises InputError unless there is room to keep the figures of all the paths."""
    scope, annuities, count = context.scope, context.settings.annuities, context.settings.paths.simulations
    regions = len(scope.published)
    figures = regions * sum(map(len, _kept(context).values()))
    # The annuities' paths are made before the others, and are copied twice.
    of_annuities = 3 * len(scope.sexes) * len(annuities.ages) * len(annuities.interest)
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
    """Every path's indicators. The populations by age are not kept, so memory does not grow with them."""

    def __init__(self, context: Context, regions: list[str]) -> None:
        check_memory(context)
        self.regions, self.count = regions, context.settings.paths.simulations
        self.checked = 0  # how many both engines made
        years, paths = context.scope.years[: context.scope.horizon], path_labels(range(self.count))
        self._figures = {
            name: labelled(np.nan, region=regions, sex=sexes, year=years, path=paths)
            for name, sexes in _kept(context).items()
        }
        self.indicators = list(self._figures)

    def add(self, numbers: range, figures: Labelled) -> None:
        for name, kept in self._figures.items():
            kept[{"path": slice(numbers.start, numbers.stop)}] = figures[name]

    def intervals(self, context: Context) -> pd.DataFrame:
        """Returns the content of intervals.csv."""
        found = {name: quantiles(context, name, paths, QUANTILES) for name, paths in self._figures.items()}
        frame = pd.concat(
            to_frame(**{limit: values.sel(quantile=limit) for limit in QUANTILES}).assign(indicator=name)
            for name, values in found.items()
        )
        return self._by_region(frame)[[*KEYS, *QUANTILES]]

    def frame(self, regions: Collection[str], indicators: Collection[str]) -> pd.DataFrame:
        """Returns a row for each path, region, sex, year and indicator among those given."""
        codes, numbers = [code for code in self.regions if code in regions], range(1, self.count + 1)
        frame = pd.concat(
            to_frame(value=paths.sel(region=codes).assign_coords(path=numbers)).assign(indicator=name)
            for name, paths in self._figures.items()
            if name in indicators
        )
        return self._by_region(frame.sort_values("path", kind="stable"))[["path", *KEYS, "value"]]

    def _by_region(self, frame: pd.DataFrame) -> pd.DataFrame:
        rank = pd.Index(self.regions).get_indexer
        return frame.sort_values("region", key=rank, kind="stable", ignore_index=True)
