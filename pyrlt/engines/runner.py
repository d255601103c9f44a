"""The one way in which a pipeline calls a routine: on labelled series, with refused ones set aside."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pyrlt.engines.engine import Engine
from pyrlt.engines.layout import About, Layout, name_of
from pyrlt.errors import InputError
from pyrlt.labelled import Labelled
from pyrlt.languages import Message
from pyrlt.methods.catalogue import REPLACEABLE
from pyrlt.methods.contract import Reason

SET_ASIDE = -2.0  # the status of a series that an earlier step refused


class Refusal(NamedTuple):
    step: str  # usually a routine
    reason: Reason


class RefusedError(InputError):
    """A routine refused a series that the run cannot do without."""


class NothingLeft(Exception):
    """Every series of a call had been refused before it."""


@dataclass
class Runner:
    """Runs routines on labelled arrays. Every dimension that a routine does not name tells its series apart."""

    engine: Engine
    task: str = "build"  # completes "Cannot ..." in an error
    # By series: its label, or a tuple of labels if there are several such dimensions.
    refused: dict[Any, Refusal] = field(default_factory=dict)
    projected: Sequence[int] = ()  # the calendar years of an input's axis "year_ahead"

    def attempt(self, name: str, about: About | None = None, /, **arguments: Any) -> Labelled:
        """Runs a routine on the series that are not yet refused, and adds its refusals to `refused`.

        The outputs of a refused series are missing, and its `status` is not 0. `about` gives the region, sex or
        period that all the series share, where no dimension tells it.
        """
        routine = REPLACEABLE[name]
        inputs = {entry.name: arguments.pop(entry.name) for entry in routine.inputs if entry.name in arguments}
        layout = Layout(routine, inputs, about or {})
        rows = np.flatnonzero([key not in self.refused for key in layout.keys])
        if not len(rows):
            raise NothingLeft
        kept = slice(None) if len(rows) == len(layout.keys) else rows  # a slice makes no copy
        stacked = {key: values[kept] for key, values in layout.stacked().items()}
        identities = {key: values[kept] for key, values in layout.identities().items()}
        outputs = self.engine.run(name, layout.names()[kept].tolist(), identities, **stacked, **arguments)
        status = np.full(len(layout.keys), SET_ASIDE)
        status[kept] = outputs.pop("status")
        for row in rows[status[rows] != 0]:
            self.refused[layout.keys[row]] = Refusal(name, routine.reason(status[row]))
        for key, values in outputs.items():
            if len(rows) < len(status):
                outputs[key] = np.empty((len(status), *values.shape[1:]))
                outputs[key][rows] = values
            outputs[key][status != 0] = np.nan
        return layout.unstacked(outputs | {"status": status}, self.projected)

    def require(self, name: str, about: About | None = None, /, **arguments: Any) -> Labelled:
        """Runs a routine on all the series, and raises RefusedError if it refuses one.

        An argument `remedy` takes the place of the routine's own, where that does not suit the caller's settings.
        """
        remedy = arguments.pop("remedy", None)
        run = Runner(self.engine, projected=self.projected)
        outputs = run.attempt(name, about, **arguments)
        for key, (_, reason) in run.refused.items():
            why = Reason(reason.cause, remedy or reason.remedy)
            raise RefusedError(Message("refused.series", task=self.task, series=name_of(key, about or {}), reason=why))
        return outputs
