"""An engine whose batches may run elsewhere."""

from collections.abc import Collection, Iterator, Sequence

from pyrlt.engines.checked import CheckedEngine
from pyrlt.engines.engine import Call, Engine
from pyrlt.engines.parallel.kept_r import SHARE_SCRIPTS
from pyrlt.engines.parallel.task import SAME_EVERYWHERE, Outcome
from pyrlt.engines.parallel.workers import Workers
from pyrlt.engines.r.engine import REngine, RReport
from pyrlt.errors import InputError
from pyrlt.methods.arrays import Arrays
from pyrlt.methods.contract import Routine


class ParallelEngine(Engine):
    """Leaves `local`, and its `r`, in the state that they would be in had they run every batch.

    The routines that are `ported` stay here, since the workers have none of the user's Python.
    """

    def __init__(self, local: Engine, r: REngine | None, workers: Workers, ported: Collection[str] = ()) -> None:
        self._local, self._r, self._workers, self._ported = local, r, workers, ported
        self._pace: dict[str, float] = {}  # by routine, the seconds of its last full batch here

    def compute(self, call: Call) -> Arrays:
        (outputs,) = self.compute_each([call])
        return outputs

    def contract(self, name: str) -> Routine:
        return self._local.contract(name)

    def unchecked(self, routines: Collection[str] = ()) -> Engine:
        alone = self._local.unchecked(routines)
        return self if alone is self._local else alone

    def compute_each(self, calls: Sequence[Call]) -> Iterator[Arrays]:
        for index, call in enumerate(calls):
            name = call.routine.name
            if name not in self._ported and self._workers.take(len(calls) - index, self._pace.get(name, 0)):
                yield from map(self._adopt, calls[index:], self._workers.outcomes(calls[index:]))
                return
            outputs = self._local.compute(call)
            if len(call.series) == call.routine.batch:
                self._pace[name] = max(self._local.seconds)
            yield outputs

    def _adopt(self, call: Call, outcome: Outcome) -> Arrays:
        if self._r is None:
            return outcome.python
        assert outcome.report is not None
        self._r.wait_until_ready()  # it is the standard that the workers are held to
        _require_same(self._r, outcome.report)
        self._r.adopt(call, outcome.report)
        if isinstance(self._local, CheckedEngine):
            self._local.compare(call, outcome.r, outcome.python)
        return outcome.r


def _require_same(r: REngine, report: RReport) -> None:
    """Refuses a worker's packages and sourced files unless they are the run's, as run.json has one of each."""
    for name, version in report.versions.items():
        if r.versions.get(name, version) != version:
            raise InputError(
                f"A worker has {name} {version}, where this run has used {r.versions[name]}. {SAME_EVERYWHERE}"
            )
    for path, sourced in report.sourced.items():
        try:
            r.scripts.add_sourced(path, sourced.named)
        except InputError:
            raise InputError(f"A worker sourced {path}, which cannot be read here. {SHARE_SCRIPTS}") from None
        if r.scripts.sourced[path].text != sourced.text:
            raise InputError(f"A worker sourced {path}, which differs from the file here. {SHARE_SCRIPTS}")
