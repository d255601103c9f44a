"""Keeps freed memory in the process while the paths are made."""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import contextmanager

TRIM_THRESHOLD, MMAP_THRESHOLD = -1, -3  # the parameters of glibc's mallopt
LARGEST_BLOCK = 32 * 2**20  # that glibc takes from its heap. Left to itself, it keeps at most twice as much free
KEPT_FREE = 512 * 2**20


@contextmanager
def reusing_memory() -> Iterator[None]:
    """Lets each batch of paths have the memory that the last one freed. It does nothing without glibc.

    glibc would give that memory back to the system each time, and having it cleared anew can take a fifth of the time.
    """
    mallopt = getattr(ctypes.CDLL(None), "mallopt", None) if sys.platform == "linux" else None
    if mallopt is None:
        yield
        return
    mallopt(MMAP_THRESHOLD, LARGEST_BLOCK)
    mallopt(TRIM_THRESHOLD, KEPT_FREE)
    try:
        yield
    finally:
        mallopt(TRIM_THRESHOLD, 2 * LARGEST_BLOCK)
