"""Keeping each worker to one core: it starts no pool, and its linear algebra has one thread."""

import functools
import os
import sys
import threading
from typing import Any

# For a process that has yet to start.
ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
IN_WORKER = "_PYRLT_WORKER"  # set in the environment of every process that pyrlt starts


def inside_a_pool() -> bool:
    """Whether this process is a worker already: of pyrlt, multiprocessing, joblib or Dask."""
    multiprocessing, dask = sys.modules.get("multiprocessing"), sys.modules.get("distributed")
    if IN_WORKER in os.environ or (multiprocessing and multiprocessing.parent_process()):
        return True
    try:
        return bool(dask and dask.get_worker())
    except ValueError:
        return False


class _OneBlasThread:
    """Holds the linear algebra to one thread, since a sum split between threads rounds differently.

    The limit holds for the whole process. The caller's own comes back when the last thread has left.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._first: Any = None

    def __enter__(self) -> None:
        with self._lock:
            limit = blas_libraries().limit(limits=1)  # by every thread, as OpenMP keeps a limit for each
            _hand_over()
            if not self._users:
                self._first = limit
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._first.restore_original_limits()
                _hand_over()

    def after_fork(self) -> None:
        self._lock, self._users = threading.Lock(), 0


def _hand_over() -> None:
    """Frees the limit for other threads. threadpoolctl ties it to one until that leaves a `with` block."""
    with blas_libraries().limit(limits=None):
        pass


@functools.cache
def blas_libraries() -> Any:
    """Loads the libraries of linear algebra, and returns their controller."""
    # SciPy has a BLAS of its own, which must be loaded to be limited.
    import scipy.special  # noqa: F401
    from threadpoolctl import ThreadpoolController  # type: ignore[import-untyped]

    return ThreadpoolController().select(user_api="blas")


one_blas_thread = _OneBlasThread()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=one_blas_thread.after_fork)
