"""How the processes that pyrlt owns get their memory. A program that imports pyrlt keeps its own settings."""

import ctypes
import platform

# The options of glibc's mallopt(3), and the values that glibc moves towards by itself as a process frees large blocks.
M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3
LARGEST_REUSED, MOST_KEPT = 32 << 20, 64 << 20


def reuse_freed_memory() -> None:
    """Has glibc keep freed arrays for the next ones, where it would return them to the system and ask again.

    An iterated fit makes and frees the same arrays at each step, and spends a tenth of its time on their fresh pages.
    """
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(M_MMAP_THRESHOLD, LARGEST_REUSED)
        mallopt(M_TRIM_THRESHOLD, MOST_KEPT)
