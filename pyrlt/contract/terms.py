"""The words in which a routine is described."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyrlt.languages import Reason as Reason

Array = NDArray[np.float64]
Arrays = dict[str, Array]
Setting = float | str


class Tolerance(NamedTuple):
    """Two values agree when |a - b| <= atol + rtol |b|."""

    rtol: float
    atol: float


UNUSABLE = -1.0  # the status that an engine gives a series whose outputs break the contract

EXACT = Tolerance(0.0, 0.0)
CLOSED_FORM = Tolerance(1e-10, 1e-13)
ITERATED = Tolerance(1e-6, 1e-12)
ARIMA = Tolerance(1e-4, 1e-4)
# Statistics pass through zero and sum terms that cancel, so they need more absolute room than a rate does.
CLOSED_STATISTIC = Tolerance(1e-8, 1e-9)
ITERATED_STATISTIC = Tolerance(1e-6, 1e-7)


@dataclass(frozen=True)
class Input:
    name: str
    axes: tuple[str, ...]  # after the series axis
    meaning: str
    optional: bool = False  # it came later, and 0 changes nothing. An older script is refused any other number


@dataclass(frozen=True)
class Output:
    name: str
    axes: tuple[str, ...]  # after the series axis
    tolerance: Tolerance
    meaning: str
    diagnostic: bool = False  # no published figure rests on it, so a user's routine may leave it out
    finite: bool = False  # a missing value is a fault, even if both engines give it
    probability: bool = False  # so is a value outside 0 to 1


@dataclass(frozen=True)
class Routine:
    """A pure function over a batch, defined by r/<name>.R and pyrlt/reference/<name>.py.

    Besides `outputs` it returns `status`: 0 for a series that was done, or a key of `refusals`.
    The other outputs of a refused series mean nothing.
    """

    name: str
    purpose: str
    inputs: tuple[Input, ...]
    settings: Mapping[str, str]
    outputs: tuple[Output, ...]
    refusals: Mapping[int, Reason] = field(default_factory=dict)
    # The length of each output axis that no input has: a number, or the setting that holds it.
    # An axis in neither place is the routine's to choose.
    sizes: Mapping[str, int | str] = field(default_factory=dict)
    # The output that picks one entry (from 1) of the "model" axis. Only that entry must agree.
    choice: str | None = None
    batch: int = 2000
    # The batch when Python runs alone, if another. Its results must not depend on what shares a batch.
    python_batch: int | None = None
    # Settings that came later, each with the value that an older script stands for. It is refused any other.
    former: Mapping[str, Setting] = field(default_factory=dict)

    def reason(self, status: float) -> Reason:
        if status == UNUSABLE:
            return Reason(f"{self.name} gave a missing or impossible value")
        return self.refusals.get(int(status), Reason(f"{self.name} refused it with status {status:g}"))

    @property
    def results(self) -> tuple[Output, ...]:
        """Every output in the order of comparison: the status, discrete choices, then numbers."""
        status = Output("status", (), EXACT, "0, or the code of a refusal", finite=True)
        return (status, *sorted(self.outputs, key=lambda output: output.tolerance != EXACT))
