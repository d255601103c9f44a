"""What the tests of parallel runs share."""

import time
from contextlib import suppress
from dataclasses import replace

import numpy as np
import psutil

from pyrlt.engines.parallel.options import Parallelism
from pyrlt.engines.session import Session
from pyrlt.methods.catalogue import ROUTINES
from pyrlt.notes import NoteLog
from pyrlt.settings import Settings

# R code that kills the process which started this R.
KILL_THE_WORKER = """
parent <- strsplit(readLines("/proc/self/stat"), " ")[[1]][4]
tools::pskill(as.integer(parent), tools::SIGKILL)
Sys.sleep(60)
"""


def small_batches(monkeypatch, size, names=ROUTINES):
    """So that little data make several batches. A worker gets the batch as it was cut."""
    for name in list(names):
        monkeypatch.setitem(ROUTINES, name, replace(ROUTINES[name], batch=size, python_batch=None))


def session(engine, r_dir=None, timeout=90, **parallelism):
    return Session(Settings(engine=engine, r={"timeout": timeout}), r_dir, NoteLog(), None, Parallelism(**parallelism))


def tabulate(engine, series):
    """Made-up tables. A script can tell which it has: q(0) is the number of the series, from 1, over 1,000."""
    q = np.tile(np.geomspace(1e-4, 1, 111), (series, 1))
    q[:, 0] = np.arange(1, series + 1) / 1000
    return engine.run("life_table", [str(n) for n in range(series)], q=q, ax=np.full(q.shape, 0.5), radix=1)["ex"]


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def descendants(pid=None):
    """Leaves out the resource trackers of loky and multiprocessing, which stay until the interpreter ends."""
    found = set()
    for child in psutil.Process(pid).children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            if alive(child.pid) and "resource_tracker" not in " ".join(child.cmdline()):
                found.add(child.pid)
    return found
