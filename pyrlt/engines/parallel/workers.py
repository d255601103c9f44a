"""An executor, as one run uses it."""

import contextlib
import pickle
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import Any

from pyrlt.engines.cores import one_blas_thread
from pyrlt.engines.engine import Call
from pyrlt.engines.parallel.kept_r import kept
from pyrlt.engines.parallel.task import Order, Outcome, perform
from pyrlt.errors import PyrltError, REngineError

AHEAD = 2  # batches in flight for each worker, so that none waits for the next


class Workers:
    """Sends batches to an executor, and leaves it running. The subclasses start and end one of their own."""

    REMEDY = "Check that the executor is running, and that its workers have this pyrlt and enough memory."

    def __init__(self, order: Order, executor: Any, jobs: int | None) -> None:
        self._order, self._executor, self._jobs = order, executor, jobs
        self._futures: deque[Future[bytes]] = deque()
        self._limit = contextlib.ExitStack()
        if isinstance(executor, ThreadPoolExecutor):
            # If the caller has set a limit of its own, no other thread can change it.
            self._limit.enter_context(one_blas_thread)

    def take(self, batches: int, seconds: float) -> bool:
        """Says whether to send the last `batches` of a call. The routine's last batch in the run took `seconds`."""
        return True

    def outcomes(self, calls: Sequence[Call]) -> Iterator[Outcome]:
        """Yields what the workers made of each batch, in order.

        Executor.map would copy every batch at once (test_few_batches_are_in_flight).
        """
        self._futures.clear()
        unsent = iter(calls)
        for call in calls:
            try:
                self._fill(unsent)
                while not (self._futures[0].done() or wait([self._futures[0]], timeout=1).done):
                    self._while_waiting()
                outcome = pickle.loads(self._result(self._futures.popleft()))
                if not isinstance(outcome, Exception):
                    self._fill(unsent)  # the workers go on while this one is compared
            except PyrltError:
                raise
            except Exception as error:
                failure = REngineError if self._order.r else PyrltError  # a worker takes its R down with it
                message = f"The workers could not run a batch of {call.routine.name} ({self._reason(error)})."
                raise failure(f"{message} {self.REMEDY}") from error
            if isinstance(outcome, Exception):
                raise outcome
            yield outcome

    def close(self) -> None:
        for future in self._futures:
            future.cancel()
        kept.end(self._order.run)  # an executor of threads has its R processes here
        self._limit.close()

    def _fill(self, unsent: Iterator[Call]) -> None:
        room = (self._jobs or AHEAD * self._size()) - len(self._futures)
        for call in islice(unsent, max(room, 0)):
            self._futures.append(self._submit(pickle.dumps(self._order), pickle.dumps(call)))

    def _size(self) -> int:
        return 64  # an executor does not tell its size, and few have more workers

    def _submit(self, order: bytes, call: bytes) -> Future[bytes]:
        return self._executor.submit(perform, order, call)

    def _result(self, future: Future[bytes]) -> bytes:
        return future.result()

    def _while_waiting(self) -> None:
        """Raises an error if there is no point in waiting longer."""

    def _reason(self, error: Exception) -> str:
        return " ".join(f"{type(error).__name__}: {error}".split()).rstrip(":.")
