"""A Dask cluster, through Dask's own executor."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from pyrlt.engines.parallel.task import SAME_EVERYWHERE, Order
from pyrlt.engines.parallel.workers import Workers
from pyrlt.errors import InputError
from pyrlt.version import __version__

CONNECT_SECONDS = 10
EMPTY_SECONDS = 300  # for a cluster with no worker to get one


class Cluster(Workers):
    """Each task carries its own inputs, so that Dask can repeat it when a worker is lost."""

    REMEDY = "Check that the Dask scheduler is running, and see its workers' logs."

    def __init__(self, order: Order, address: str, jobs: int | None) -> None:
        self._address, self._client = address, _connect(address)
        super().__init__(order, self._client.get_executor(pure=False), jobs)
        self._perform, self._end = _portable_functions(__version__)
        self._staffed = time.monotonic()

    def _size(self) -> int:
        return max(sum(self._client.nthreads().values()), 1)

    def _submit(self, order: bytes, call: bytes) -> Future[bytes]:
        import dask.config

        self._staffed = time.monotonic()
        # Dask would advise the user to scatter large inputs, which are then lost with their worker.
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
            return self._executor.submit(self._perform, order, call)

    def _result(self, future: Future[bytes]) -> bytes:
        if packed := future.result():
            return packed
        raise InputError(f"A worker of {self._address} does not have pyrlt {__version__}. {SAME_EVERYWHERE}")

    def _while_waiting(self) -> None:
        if self._client.nthreads():  # Dask itself would wait for ever (test_a_cluster_with_no_worker)
            self._staffed = time.monotonic()
        elif time.monotonic() - self._staffed > EMPTY_SECONDS:
            raise InputError(
                f"The Dask scheduler at {self._address} has had no worker for {EMPTY_SECONDS:g} seconds. "
                f"Start one with `dask worker {self._address}`."
            )

    def close(self) -> None:
        # Dask logs a traceback for what it was waiting on, where the run has a plain error already
        # (test_a_scheduler_lost_in_mid_run).
        log, silence = logging.getLogger("distributed.client"), logging.Filter("nothing")
        log.addFilter(silence)
        try:
            self._disconnect()
        finally:
            log.removeFilter(silence)

    def _disconnect(self) -> None:
        if self._order.r and self._client.status == "running":
            # In a thread, since a worker that has just been lost would hold up the answer.
            telling = threading.Thread(target=self._end_r, daemon=True)
            telling.start()
            telling.join(CONNECT_SECONDS)
        with contextlib.suppress(OSError):  # the scheduler has gone
            self._client.close()

    def _end_r(self) -> None:
        with contextlib.suppress(Exception):  # an R that is not told ends when it has been idle
            self._client.run(self._end, self._order.run, on_error="ignore")


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask, which is not installed. Install pyrlt's extra 'dask'.") from None

    class PyrltClient(Client):
        def start(self, **options: Any) -> None:
            try:
                # Dask limits three steps of connecting, but not its wait for a greeting from what may be no scheduler.
                super().start(callback_timeout=3 * CONNECT_SECONDS, **options)
            except BaseException:
                self.status = "closing"  # Dask may call it closed already, and `close` would then leave its thread
                self.close()
                raise

        def __del__(self) -> None:
            """Does nothing. Dask's own takes a lock, and so hangs if it is collected while another client starts."""

    try:
        return PyrltClient(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError, AssertionError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at '{address}': {str(error).rstrip('.') or 'it does not answer'}. "
            "Give the address that `dask scheduler` prints, in the form tcp://HOST:PORT."
        ) from None


def _portable_functions(version: str) -> tuple[Callable[[bytes, bytes], bytes], Callable[[str], None]]:
    """Makes the functions that the workers run.

    Dask sends an inner function whole. So the scheduler needs no pyrlt, and a worker without it can say so
    (test_a_worker_with_other_versions_is_refused).
    """

    def pyrlt_batch(packed_order: bytes, packed_call: bytes) -> bytes:
        try:
            import pyrlt
            from pyrlt.engines.parallel.task import perform
        except ImportError:
            return b""
        return perform(packed_order, packed_call) if pyrlt.__version__ == version else b""

    def pyrlt_end(run: str) -> None:
        from pyrlt.engines.parallel.kept_r import kept

        kept.end(run)

    return pyrlt_batch, pyrlt_end
