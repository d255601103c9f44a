"""pyrlt's own processes, which loky runs. It needs no `__main__` guard, and notices a process that dies."""

import os
import shutil
import signal
import tempfile
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from multiprocessing import resource_tracker
from pathlib import Path

from loky import ProcessPoolExecutor

from pyrlt.engines.parallel.kept_r import kept
from pyrlt.engines.parallel.task import Order, perform
from pyrlt.engines.parallel.workers import Workers
from pyrlt.engines.r.home import python_environment
from pyrlt.engines.r.process import scratch_folder
from pyrlt.engines.r.wire import watch_parent

# In seconds of processor time. A pool takes about one to start, or three with R.
LONG_CALL = 3.0
QUICK_BATCH = 0.06  # sending it would cost as much as it saved


class Pool(Workers):
    """Starts its processes with the first batch, so that a run which sends none has no pool."""

    REMEDY = "Try fewer --jobs; with --jobs 1 there is no pool."

    def __init__(self, order: Order, size: int) -> None:
        super().__init__(order, None, None)
        self.size = size
        self._scratch: Path | None = None

    def take(self, batches: int, seconds: float) -> bool:
        return batches > 1  # a lone batch would be no faster elsewhere

    def close(self) -> None:
        # No batch is cancelled first, as Executor.map would do: loky would then fail before it killed its processes.
        if self._executor:
            self._executor.shutdown(kill_workers=True)  # and their R processes, which loky finds with psutil
        if self._scratch:
            shutil.rmtree(self._scratch, ignore_errors=True)

    def _size(self) -> int:
        return self.size

    def _submit(self, order: bytes, call: bytes) -> Future[bytes]:
        if not self._executor:
            self._start()
        # loky starts its processes here. Ctrl-C cannot stop a thread halfway, and they inherit its mask, so they leave
        # Ctrl-C to the run (test_ctrl_c_does_not_reach_the_pool).
        with ThreadPoolExecutor(1, "pyrlt", signal.pthread_sigmask, (signal.SIG_BLOCK, [signal.SIGINT])) as thread:
            return thread.submit(self._executor.submit, _perform_to_file, order, call).result()

    def _start(self) -> None:
        self._scratch = scratch_folder()  # an R that is killed cannot remove its own
        # Nothing may be imported from the working folder, by the resource trackers either, and they take only our own
        # environment (test_a_busy_pool_ends_with_pyrlt).
        was_set = "PYTHONSAFEPATH" in os.environ
        os.environ.setdefault("PYTHONSAFEPATH", "1")
        try:
            env = python_environment() | {"TMPDIR": str(self._scratch)}
            self._executor = ProcessPoolExecutor(
                self.size, initializer=_end_with_parent, initargs=(os.getpid(), self._scratch), env=env
            )
            resource_tracker.ensure_running()
        finally:
            if not was_set:
                os.environ.pop("PYTHONSAFEPATH", None)

    def _result(self, future: Future[bytes]) -> bytes:
        path = Path(os.fsdecode(future.result()))
        packed = path.read_bytes()
        path.unlink()
        return packed

    def _reason(self, error: Exception) -> str:
        died = "a process of the pool crashed, or was killed by someone or for lack of memory"
        return died if isinstance(error, BrokenExecutor) else super()._reason(error)


class DefaultPool(Pool):
    """The pool that nobody asked for. It takes only long work, since starting it would slow a small run down."""

    def take(self, batches: int, seconds: float) -> bool:
        long = self._executor is not None or batches * seconds > LONG_CALL * (2 if self._order.r else 1)
        return batches > 1 and seconds > QUICK_BATCH and long


def _perform_to_file(order: bytes, call: bytes) -> bytes:
    """Runs a batch, and returns the name of a file that holds the outcome.

    loky waits for ever if a process dies halfway through a long reply (test_a_process_killed_as_it_replies).
    """
    with tempfile.NamedTemporaryFile(delete=False) as file:
        file.write(perform(order, call))
    return os.fsencode(file.name)


def _end_with_parent(parent: int, scratch: Path) -> None:
    """Makes this process end if the run is killed, which loky's do not (test_a_busy_pool_ends_with_pyrlt)."""

    def leave() -> None:
        try:
            kept.end()
            shutil.rmtree(scratch, ignore_errors=True)
        finally:
            os._exit(1)

    os.setsid()  # so that it can still tidy up if the run's whole group is killed
    watch_parent(parent, leave)
