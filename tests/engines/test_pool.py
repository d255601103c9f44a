"""When pyrlt's own pool starts, and how it ends."""

import multiprocessing
import os
import signal
import subprocess
import sys
import time
from contextlib import closing

import numpy as np
import psutil
import pytest

import pyrlt
from pyrlt.engines.cores import IN_WORKER
from pyrlt.engines.engine import PythonEngine
from pyrlt.engines.parallel import options as parallel_options
from pyrlt.engines.parallel import pool as pools
from pyrlt.engines.parallel.engine import ParallelEngine
from pyrlt.engines.parallel.kept_r import RNeeds
from pyrlt.engines.parallel.pool import DefaultPool, Pool
from pyrlt.engines.parallel.task import Order, installation
from pyrlt.engines.r.scripts import find_scripts
from tests.engines.batches import KILL_THE_WORKER, alive, descendants, session, small_batches, tabulate, wait_for
from tests.r_helpers import wrapped

KILLED = r"^The workers could not run a batch of life_table \(a process of the pool .* killed .* Try fewer --jobs"


@pytest.fixture
def started(monkeypatch):
    """Gives the processes that have started since the test began, on a machine of four cores."""
    monkeypatch.setattr(parallel_options, "cpu_count", lambda: 4)
    monkeypatch.setattr(parallel_options, "inside_a_pool", lambda: False)
    before = descendants()
    return lambda: descendants() - before


def test_a_small_run_starts_no_pool(small, started, monkeypatch):
    small_batches(monkeypatch, 2)
    monkeypatch.setattr(pools, "ProcessPoolExecutor", None)  # so that starting one would fail the run
    assert len(pyrlt.life_tables(small, engine="python", method="crude").life_expectancy) == 30


@pytest.mark.slow
def test_a_large_run_starts_one_after_a_batch_of_its_own(started, monkeypatch):
    small_batches(monkeypatch, 1)
    monkeypatch.setattr(pools, "LONG_CALL", 0)
    monkeypatch.setattr(pools, "QUICK_BATCH", 0)
    seen = []
    with session("python") as running:
        running.engine.progress = lambda *_: seen.append(len(started()))
        np.testing.assert_array_equal(tabulate(running.engine, 3), tabulate(PythonEngine(), 3))
        assert {psutil.Process(pid).environ()[IN_WORKER] for pid in started()} == {"1"}
    assert seen == [0, 0, 4, 4] and not started()


def test_ctrl_c_does_not_reach_the_pool(started, monkeypatch):
    small_batches(monkeypatch, 1)
    submit = Pool._submit

    def interrupted(*arguments):
        future = submit(*arguments)
        for pid in started():  # they are still starting
            os.kill(pid, signal.SIGINT)
        return future

    monkeypatch.setattr(Pool, "_submit", interrupted)
    with session("python", jobs=2) as running:
        np.testing.assert_array_equal(tabulate(running.engine, 2), tabulate(PythonEngine(), 2))


def test_a_process_killed_as_it_replies(started, monkeypatch):
    small_batches(monkeypatch, 100)  # a reply far longer than a pipe holds
    submit, futures = Pool._submit, []

    def kill(_):
        # loky reads no reply until this returns, so the process gets as far with the second as a pipe lets it.
        time.sleep(1)
        for pid in started():
            os.kill(pid, signal.SIGKILL)

    def watched(*arguments):
        futures.append(submit(*arguments))
        if len(futures) == 1:
            futures[0].add_done_callback(kill)
        return futures[-1]

    monkeypatch.setattr(Pool, "_submit", watched)
    pool = Pool(Order("run", True, None, installation(False)), 1)
    with pytest.raises(pyrlt.PyrltError, match=KILLED), closing(pool):
        tabulate(ParallelEngine(PythonEngine(), None, pool), 400)


@pytest.mark.parametrize(
    ("with_r", "batches", "seconds", "sent"),
    [
        (True, 10, 2.0, True),
        (True, 2, 2.0, False),
        (False, 2, 2.0, True),
        (False, 1, 100.0, False),
        (False, 10_000, 0.01, False),  # sending a batch costs more than doing it
    ],
)
def test_what_is_large_enough(with_r, batches, seconds, sent):
    order = Order("run", True, RNeeds(None, {}, 1) if with_r else None, {})
    assert DefaultPool(order, 2).take(batches, seconds) is sent


def test_pools_never_nest(monkeypatch):
    monkeypatch.setattr(parallel_options, "cpu_count", lambda: 4)
    monkeypatch.setattr("multiprocessing.parent_process", lambda: None)
    assert parallel_options.Parallelism().open(True, None).size == 4
    monkeypatch.setattr("multiprocessing.parent_process", object)
    assert parallel_options.Parallelism().open(True, None) is None
    assert parallel_options.Parallelism(jobs=3).open(True, None).size == 3
    with monkeypatch.context() as daemon:
        daemon.setattr(multiprocessing.current_process(), "daemon", True)
        assert parallel_options.Parallelism(jobs=3).open(True, None) is None
    monkeypatch.setenv(IN_WORKER, "1")
    assert parallel_options.Parallelism(jobs=3).open(True, None) is None


TELL_PID = 'file.create(paste0(Sys.getpid(), ".pid"))\n'
LATER_FAILS_SOONER = """
if (arguments$q[1, 1] > 0.0015) { file.create("second"); stop("the second") }
while (!file.exists("second")) Sys.sleep(0.05)
Sys.sleep(0.2)
stop("the first")
"""


@pytest.fixture
def tidy(tmp_path, monkeypatch):
    """Checks afterwards that no process is left, nor any R's temporary folder."""
    (tmp_path / "tmp").mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "tmp"))
    monkeypatch.setattr("tempfile.tempdir", None)
    before = descendants()
    yield
    assert descendants() <= before
    pids = [int(path.stem) for path in tmp_path.glob("r/*.pid")]
    assert pids
    wait_for(lambda: not any(map(alive, pids)) and not any((tmp_path / "tmp").iterdir()), 10)


@pytest.mark.r
def test_the_error_is_that_of_the_first_batch_in_order(tmp_path, monkeypatch, tidy):
    small_batches(monkeypatch, 1)
    r_dir = wrapped(tmp_path / "r", "life_table", before=TELL_PID + LATER_FAILS_SOONER)
    message = r"^R failed in the routine life_table \(.*life_table\.R\): the first$"
    with pytest.raises(pyrlt.REngineError, match=message), session("r", r_dir, jobs=2) as running:
        tabulate(running.engine, 2)


@pytest.mark.r
@pytest.mark.parametrize(
    ("fault", "timeout", "message"),
    [
        ("q()", 90, r"^R stopped in the routine life_table .*: it quit\. A script must not call q\(\)\.$"),
        ("repeat Sys.sleep(1)", 4, r"^R did not finish in the routine life_table .* 4 seconds.* r\.timeout\.$"),
        (KILL_THE_WORKER, 90, KILLED),
    ],
    ids=["quit", "hang", "killed"],
)
@pytest.mark.slow
def test_a_fault_in_a_process(tmp_path, monkeypatch, tidy, fault, timeout, message):
    small_batches(monkeypatch, 1)
    r_dir = wrapped(tmp_path / "r", "life_table", before=TELL_PID + fault)
    pool = Pool(Order("run", False, RNeeds(r_dir, find_scripts(r_dir).hashes, timeout), installation(True)), 1)
    with pytest.raises(pyrlt.REngineError, match=message), closing(pool):
        tabulate(ParallelEngine(PythonEngine(), None, pool), 2)


# With no `__main__` guard.
SCRIPT = """
import dataclasses
from pyrlt.cli import main
from pyrlt.methods.catalogue import ROUTINES
ROUTINES["life_table"] = dataclasses.replace(ROUTINES["life_table"], batch=1)
main()
"""


@pytest.mark.r
@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)], ids=["ctrl-c", "kill"])
@pytest.mark.slow
def test_a_busy_pool_ends_with_pyrlt(small_folder, tmp_path, tidy, number, code):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/script.py").write_text(SCRIPT)
    for module in ("loky", "multiprocessing"):  # files of the user's, which nothing may import
        (tmp_path / f"{module}.py").write_text("raise SystemExit('imported from the working folder')")
    r_dir = wrapped(tmp_path / "r", "life_table", before=TELL_PID + "repeat Sys.sleep(1)")
    options = ["--region", "X", "--engine", "r", "--out", "out", "--r-dir", r_dir, "--jobs", "2", "-q"]
    process = subprocess.Popen(
        [sys.executable, "bin/script.py", "tables", small_folder, *options],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        wait_for(lambda: len(list(r_dir.glob("*.pid"))) == 2, 90)
        pids = descendants(process.pid)
        assert len(pids) == 5  # its R, and two processes with theirs
        os.killpg(process.pid, number)
        printed = process.communicate(timeout=60)[1]
    finally:
        process.kill()
    assert (process.returncode, printed.strip()) == (code, b"")
    wait_for(lambda: not any(map(alive, pids)), 10)
    assert not (tmp_path / "out").exists()
