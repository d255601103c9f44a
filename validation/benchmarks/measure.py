"""Runs a command or a function in a fresh process, pinned to its cores, and measures its time and memory.

Pinning needs Linux. Elsewhere the process only has one BLAS thread.
"""

import contextlib
import os
import pickle
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import psutil

ROOT = Path(__file__).parents[2]
DATA = ROOT.parent / "shared" / "data"
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
GB = 10**9
SAMPLE_SECONDS = 0.05


@dataclass(frozen=True)
class Row:
    """A line of the benchmark's table."""

    work: str
    side: str
    seconds: float
    peak_bytes: int
    ratio: float | None = None
    goal: str = ""  # in words, such as "at least 10 times R"
    met: bool | None = None


class Times(NamedTuple):
    elapsed: float
    processor: float  # of the whole process tree; other work on the machine hardly changes it


@dataclass(frozen=True)
class Usage:
    elapsed: float
    processor: float
    peak_bytes: int  # the largest sampled sum of resident memory over the process tree


def measure_command(command: Sequence[str | Path], cores: int = 1, folder: Path = ROOT) -> Usage:
    """From the start of the process to its end. A command that fails raises an error with what it printed."""
    with tempfile.TemporaryFile("w+", errors="replace") as printed:
        start, used_before = time.perf_counter(), _ended_children_seconds()
        with _pinned(cores):
            process = subprocess.Popen(command, cwd=folder, env=os.environ | ONE_THREAD, stdout=printed, stderr=printed)
        peak = 0
        while process.poll() is None:
            peak = max(peak, _resident_bytes(process.pid))
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(SAMPLE_SECONDS)
        elapsed = time.perf_counter() - start
        if process.returncode:
            printed.seek(0)
            raise RuntimeError(f"{' '.join(map(str, command))} ended with {process.returncode}:\n{printed.read()}")
    return Usage(elapsed, _ended_children_seconds() - used_before, peak)


def measure_function(function: Callable[..., Times | None], *arguments: Any, cores: int = 1) -> Usage:
    """The function must be importable. If it returns the `timed` part of its work, only that part's time counts."""
    with tempfile.TemporaryDirectory() as scratch:
        call, answer = Path(scratch, "call"), Path(scratch, "answer")
        call.write_bytes(pickle.dumps((function, arguments)))
        usage = measure_command([sys.executable, "-m", "validation.benchmarks.measure", call, answer], cores)
        times = pickle.loads(answer.read_bytes())
    return usage if times is None else replace(usage, elapsed=times.elapsed, processor=times.processor)


def timed(work: Callable[[], object], repeats: int = 1) -> Times:
    """The mean times of so many runs in this process, with those of the processes under it, such as R's."""
    others, own, start = _descendants_seconds(), time.process_time(), time.perf_counter()
    for _ in range(repeats):
        work()
    elapsed, own = time.perf_counter() - start, time.process_time() - own
    return Times(elapsed / repeats, (own + _descendants_seconds() - others) / repeats)


@contextlib.contextmanager
def _pinned(cores: int) -> Iterator[None]:
    """A process started meanwhile inherits the cores, and so do those that it starts."""
    if sys.platform != "linux":
        yield
        return
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[-cores:])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def _ended_children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _descendants_seconds() -> float:
    seconds = _ended_children_seconds()
    for process in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            used = process.cpu_times()
            seconds += used.user + used.system + used.children_user + used.children_system
    return seconds


def _resident_bytes(pid: int) -> int:
    total = 0
    with contextlib.suppress(psutil.Error):
        root = psutil.Process(pid)
        for process in (root, *root.children(recursive=True)):
            with contextlib.suppress(psutil.Error):
                total += process.memory_info().rss
    return total


def _answer_call(call: Path, answer: Path) -> None:
    function, arguments = pickle.loads(call.read_bytes())
    answer.write_bytes(pickle.dumps(function(*arguments)))


if __name__ == "__main__":
    _answer_call(*map(Path, sys.argv[1:]))
