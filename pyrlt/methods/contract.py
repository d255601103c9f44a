"""The words in which a routine is described."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from pyrlt.languages import Reason as Reason
from pyrlt.methods.arrays import Arrays

Twin = Callable[..., Arrays]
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
    """A pure function over a batch, written twice: in pyrlt/methods/<family>/<name>.py and r/<family>/<name>.R.

    Besides `outputs` it returns `status`: 0 for a series that was done, or a key of `refusals`.
    The other outputs of a refused series mean nothing.
    """

    name: str
    description: str  # what it does, and then its formula
    inputs: tuple[Input, ...]
    settings: Mapping[str, str]
    outputs: tuple[Output, ...]
    refusals: Mapping[int, Reason] = field(default_factory=dict)
    source: str = ""  # the publication that the method comes from, or the page that sets out our own
    family: str = ""
    # The length of each output axis that no input has: a number, or the setting that holds it.
    # An axis in neither place is the routine's to choose.
    sizes: Mapping[str, int | str] = field(default_factory=dict)
    # The output that picks one entry (from 1) of the "model" axis. Only that entry must agree.
    choice: str | None = None
    batch: int = 2000
    # The batch when Python runs alone, if another. Its results must not depend on what shares a batch.
    python_batch: int | None = None
    linear_algebra: bool = True  # if it surely does none, its run need not load SciPy's BLAS to limit the threads
    defaults: Mapping[str, Setting] = field(default_factory=dict)  # the twin's, for settings that a call leaves out

    @classmethod
    def of(cls, twin: Twin, **contract: Any) -> "Routine":
        """Describes the routine of a Python twin, which gives it its name, its family and its description."""
        return cls(**_named_after(twin), **contract)

    def with_twin(self, twin: Twin, **changes: Any) -> "Routine":
        """Describes another routine, whose contract is this one's but for the changes."""
        return replace(self, **_named_after(twin), **changes)

    @property
    def module(self) -> str:
        return f"pyrlt.methods.{self.family}.{self.name}"

    def reason(self, status: float) -> Reason:
        if status == UNUSABLE:
            return Reason(f"{self.name} gave a missing or impossible value")
        return self.refusals.get(int(status), Reason(f"{self.name} refused it with status {status:g}"))

    @property
    def results(self) -> tuple[Output, ...]:
        """Every output in the order of comparison: the status, discrete choices, then numbers."""
        status = Output("status", (), EXACT, "0, or the code of a refusal", finite=True)
        return (status, *sorted(self.outputs, key=lambda output: output.tolerance != EXACT))


def _named_after(twin: Twin) -> dict[str, Any]:
    named = {"name": twin.__name__, "description": inspect.getdoc(twin) or "", "family": twin.__module__.split(".")[-2]}
    parameters = inspect.signature(twin).parameters.values()
    return named | {"defaults": {each.name: each.default for each in parameters if each.default is not each.empty}}
