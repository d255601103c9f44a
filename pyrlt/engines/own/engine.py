"""An engine that runs a user's own methods, in each language that they have, and leaves the rest to another."""

from collections.abc import Collection, Iterator, Sequence

from pyrlt.engines.comparison import Comparison
from pyrlt.engines.engine import Call, Engine
from pyrlt.engines.own.functions import InPython, InR, OwnFunction
from pyrlt.engines.own.port_tests import PortTests
from pyrlt.engines.ported import PortedEngine
from pyrlt.engines.r.engine import REngine
from pyrlt.methods.arrays import Arrays
from pyrlt.methods.contract import Routine
from pyrlt.methods.own import OWN_METHODS
from pyrlt.settings.own import Own


class OwnMethods:
    """The functions of one run. With two languages, R's figures go on and Python's are compared with them."""

    def __init__(
        self, settings: Own, r: REngine | None, python: PortedEngine | None, comparison: Comparison | None
    ) -> None:
        self.functions: dict[str, list[OwnFunction]] = {}
        self.alone: dict[str, str] = {}  # those that ran in one language, with that language
        self.port_tests = PortTests()
        self._comparison = comparison
        for name, method in OWN_METHODS.items():
            own = getattr(settings, method.kind)
            if r and name in r.scripts.theirs:
                self.functions.setdefault(name, []).append(InR(method, own, r))
            if python and name in python.scripts.theirs:
                self.functions.setdefault(name, []).append(InPython(method, own, python))

    def compute(self, call: Call) -> Arrays:
        first, *ports = self.functions[call.routine.name]
        outputs = first.compute(call)
        if not ports:
            self.alone[call.routine.name] = first.language
            if isinstance(first, InR):
                self.port_tests.add(call, first.settings, outputs, range(len(call.series)))
        elif self._comparison:
            earlier = len(self._comparison.mismatches)
            self._comparison.add_call(call, outputs, ports[0].compute(call))
            for mismatch in self._comparison.mismatches[earlier:]:
                self.port_tests.add(call, first.settings, outputs, mismatch.rows)
        return outputs


class OwnEngine(Engine):
    """The user's functions run in this process and its R, and never on a worker."""

    def __init__(self, others: Engine, own: OwnMethods) -> None:
        self._others, self._own = others, own

    def contract(self, name: str) -> Routine:
        return OWN_METHODS[name].routine if name in self._own.functions else self._others.contract(name)

    def compute(self, call: Call) -> Arrays:
        return self._own.compute(call) if call.routine.name in OWN_METHODS else self._others.compute(call)

    def compute_each(self, calls: Sequence[Call]) -> Iterator[Arrays]:
        is_own = any(call.routine.name in OWN_METHODS for call in calls)
        return super().compute_each(calls) if is_own else self._others.compute_each(calls)

    def unchecked(self, routines: Collection[str] = ()) -> Engine:
        others = self._others.unchecked(routines)
        return self if others is self._others else OwnEngine(others, self._own)
