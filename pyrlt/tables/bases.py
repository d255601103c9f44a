"""What a table starts from: cohorts, central rates or a census count."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import xarray as xr

from pyrlt.context import Context
from pyrlt.data.completion import Completion
from pyrlt.data.dataset import Dataset
from pyrlt.methods.graduation.models import GRADUATIONS
from pyrlt.settings import Settings
from pyrlt.tables import census, central, quotients
from pyrlt.tables.counts import SeriesCounts, period_counts
from pyrlt.tables.series import Series
from pyrlt.tables.stages import Batch


class Basis(NamedTuple):
    counts: Callable[[Completion, list[Series]], SeriesCounts]
    observe: Callable[[Context, Completion, list[Series], xr.DataArray | float], Batch]  # given the parents' a(0)


def basis_of(dataset: Dataset, settings: Settings, series: Series) -> Basis:
    if GRADUATIONS[series.area.method].of_census:
        return Basis(census.census_counts, census.observe)
    if central.uses_central_rates(dataset, settings, series):
        return Basis(partial(central.central_counts, settings=settings), central.observe)
    return Basis(period_counts, quotients.observe)


def counts_of(view: Completion, settings: Settings, series: Iterable[Series]) -> Iterator[SeriesCounts]:
    """Yields the counts of some series, in batches that have one method and one length of period."""
    batches: dict[tuple[str, int], list[Series]] = {}
    for each in series:
        batches.setdefault((each.area.method, each.period.last - each.period.first), []).append(each)
    return (basis_of(view.dataset, settings, batch[0]).counts(view, batch) for batch in batches.values())


def what_is_missing(view: Completion, settings: Settings, series: Sequence[Series]) -> dict[Series, str]:
    """Returns the series that the data do not cover, in their order, each with the cause."""
    batches = counts_of(view, settings, series)
    causes = {counts.series[row]: cause for counts in batches for row, cause in counts.missing().items()}
    return {each: causes[each] for each in series if each in causes} if causes else {}
