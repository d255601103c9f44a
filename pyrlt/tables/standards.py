"""The schedules that relational methods rest on. Each kind is made only when a child needs it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from itertools import takewhile

import numpy as np
import xarray as xr

from pyrlt.context import Context
from pyrlt.methods.arrays import Array
from pyrlt.methods.graduation.models import GRADUATIONS
from pyrlt.tables.graduations import fit_curve, graduate
from pyrlt.tables.series import Series
from pyrlt.tables.stages import Batch, rows_of


class Standards(ABC):
    def __init__(self, context: Context) -> None:
        self.known: dict[Series, Array] = {}
        self._context = context
        self._waiting: list[Batch] = []  # from the top of the hierarchy down

    def offer(self, parents: Batch) -> None:
        """Takes series that have children, once they are graduated."""
        self._waiting.append(parents)

    def donor(self, series: Series) -> Series | None:
        return next((ancestor for ancestor in series.ancestors if ancestor in self.known), None)

    def of(self, batch: Batch) -> xr.DataArray:
        """Returns the standard of each series, which is missing if it has no donor."""
        none = np.full(batch.crude.sizes["age"], np.nan)
        return batch.crude["q"].copy(data=[self.known[d] if (d := self.donor(each)) else none for each in batch.series])

    @abstractmethod
    def prepare(self, children: list[Series]) -> None:
        """Makes the standards that these need, as far as it can."""

    def _take(self, position: int, needed: Iterable[Series]) -> Batch | None:
        needed, waiting = set(needed), self._waiting[position]
        taken = np.array([each in needed for each in waiting.series], dtype=bool)
        if not taken.any():
            return None
        self._waiting[position] = waiting.only(~taken)
        return waiting.only(taken)

    def _keep(self, batch: Batch, curve: xr.DataArray) -> None:
        # Outside the ages of the data, a fitted curve is an extrapolation that no child should rest on.
        curve = curve.where(curve["age"] >= batch.first_age)
        curve = curve.where((curve["age"] < batch.crude["top"]) & ((curve >= 1).cumsum("age") == 0))
        rows = zip(batch.series, rows_of(curve), strict=True)
        self.known.update((each, row) for each, row in rows if np.isfinite(row).any())


class GraduatedStandards(Standards):
    """INE's: the parent's own graduation, or its LGM if it is crude."""

    def prepare(self, children: list[Series]) -> None:
        # An ancestor further up is graduated only if those below it fail.
        for position in reversed(range(len(self._waiting))):
            needed = (up for each in children for up in takewhile(lambda up: up not in self.known, each.ancestors))
            if batch := self._take(position, needed):
                by = GRADUATIONS[batch.series[0].area.method].standard_by
                self._keep(
                    batch, (graduate(self._context.apart(), batch.crude, by) if by else batch.graduated)["curve"]
                )


class SmoothedStandards(Standards):
    """A P-spline at the top, and TOPALS from there down. LGM's error at young ages would pass to every child."""

    def prepare(self, children: list[Series]) -> None:
        needed = {ancestor for each in children for ancestor in each.ancestors}
        for position in range(len(self._waiting)):
            if batch := self._take(position, needed):
                on_top = np.array([self.donor(each) is None for each in batch.series])
                if on_top.any():
                    tops = batch.only(on_top)
                    self._keep(tops, spline_standard(self._context.apart(), tops.crude))
                if not on_top.all():
                    below = batch.only(~on_top)
                    self._keep(
                        below, fit_curve(self._context.apart(), below.crude, "topals", standard=self.of(below))["q"]
                    )


def spline_standard(context: Context, crude: xr.Dataset) -> xr.DataArray:
    return context.run.attempt("p_spline", counts=crude["deaths"], exposure=crude["exposure"], first_age=1)["rate"]


STANDARDS: dict[str, type[Standards]] = {"graduated": GraduatedStandards, "smoothed": SmoothedStandards}
