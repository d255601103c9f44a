"""The schedules that relational methods rest on. Each kind is made only when a child needs it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from contextlib import suppress
from itertools import takewhile

import numpy as np

from pyrlt.data.ages import TOP
from pyrlt.engines.runner import NothingLeft, Runner
from pyrlt.methods.arrays import Array
from pyrlt.tables.graduations import fit_topals
from pyrlt.tables.methods import METHODS
from pyrlt.tables.series import Series
from pyrlt.tables.stages import Context, Crude, Graduated


class Standards(ABC):
    def __init__(self, context: Context) -> None:
        self.known: dict[Series, Array] = {}
        self._context = context
        self._waiting: list[tuple[Crude, Graduated]] = []  # from the top of the hierarchy down

    def offer(self, crude: Crude, graduated: Graduated) -> None:
        """Takes series that have children, once they are graduated."""
        self._waiting.append((crude, graduated))

    def donor(self, series: Series) -> Series | None:
        return next((ancestor for ancestor in series.ancestors if ancestor in self.known), None)

    @abstractmethod
    def prepare(self, children: list[Series]) -> None:
        """Makes the standards that these need, as far as it can."""

    def _take(self, position: int, needed: Iterable[Series]) -> tuple[Crude, Graduated]:
        needed, (crude, graduated) = set(needed), self._waiting[position]
        taken = np.array([each in needed for each in crude.series], dtype=bool)
        self._waiting[position] = crude.where(~taken), graduated.where(~taken)
        return crude.where(taken), graduated.where(taken)

    def _keep(self, crude: Crude, curve: Array) -> None:
        # Past the end of the data, a fitted curve is an extrapolation that no child should rest on.
        ended = (np.arange(TOP) >= crude.top[:, None]) | np.logical_or.accumulate(curve >= 1, axis=1)
        rows = zip(crude.series, np.where(ended, np.nan, curve), strict=True)
        self.known.update((each, row) for each, row in rows if np.isfinite(row).any())


class GraduatedStandards(Standards):
    """INE's: the parent's own graduation, or its LGM if it is crude."""

    def prepare(self, children: list[Series]) -> None:
        # An ancestor further up is graduated only if those below it fail.
        for position in reversed(range(len(self._waiting))):
            needed = (up for each in children for up in takewhile(lambda up: up not in self.known, each.ancestors))
            crude, graduated = self._take(position, needed)
            if crude.series and (name := METHODS[crude.series[0].area.method].standard_by):
                graduated = METHODS[name].graduate(self._context.apart(), crude, np.full(crude.q.shape, np.nan))
            if graduated.curve is not None:
                self._keep(crude, graduated.curve)


class SmoothedStandards(Standards):
    """A P-spline at the top, and TOPALS from there down. LGM's error at young ages would pass to every child."""

    def prepare(self, children: list[Series]) -> None:
        needed = {ancestor for each in children for ancestor in each.ancestors}
        for position in range(len(self._waiting)):
            crude, _ = self._take(position, needed)
            donors = [self.donor(each) for each in crude.series]
            tops, below = crude.where(donor is None for donor in donors), crude.where(donors)
            with suppress(NothingLeft):
                self._keep(tops, p_spline_standard(self._context.apart().run, tops))
            with suppress(NothingLeft):
                standard = np.array([self.known[donor] for donor in donors if donor])
                self._keep(below, fit_topals(self._context.apart(), below, standard)["q"])


def p_spline_standard(run: Runner, crude: Crude) -> Array:
    """Smooths the crude quotients from age 1. No spline follows the fall from age 0 to 1, so age 0 stands alone."""
    spline = run.attempt_by_position(
        "p_spline", [crude.series], counts=crude.deaths, exposure=crude.exposure * (np.arange(TOP) > 0)
    )
    infants = {"deaths": crude.deaths[:, 0], "exposure": crude.exposure[:, 0]}
    return run.attempt_by_position("spline_standard", [crude.series], log_rate=spline["log_rate"], **infants)["q"]


STANDARDS: dict[str, type[Standards]] = {"graduated": GraduatedStandards, "smoothed": SmoothedStandards}
