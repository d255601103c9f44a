"""No file depends on where the batches ran."""

import gc
import inspect
import io
import json
import multiprocessing
import os
import signal
import socket
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import dask
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import pyrlt
from pyrlt.cli import app
from pyrlt.engines.engine import PythonEngine
from pyrlt.engines.parallel import cluster as dask_workers
from pyrlt.engines.parallel import options as parallel_options
from pyrlt.engines.parallel import task
from tests.engines.batches import KILL_THE_WORKER, alive, descendants, session, small_batches, tabulate, wait_for
from tests.r_helpers import ONE, contents, wrapped

# Only some batches warn, load a package, source a file or disagree, and the first of all is the slowest.
UNEVEN = """
pid <- Sys.getpid()
cat(pid, Sys.getenv("OPENBLAS_NUM_THREADS"), "\\n", file = file.path("../seen", pid))
if (dir.create("../first", showWarnings = FALSE)) Sys.sleep(0.5)
warning(sprintf("the first e0 is %.6f", result$ex[1, 1]))
if (result$ex[1, 1] > 77) {
  loadNamespace("codetools")
  source("../high.R")
} else {
  source("../low.R")
}
result$ex[, 66] <- result$ex[, 66] + 1e-6
"""
TRAP = f'if (suppressWarnings(file.rename("../trap", "../sprung"))) {{ {KILL_THE_WORKER} }}'


class Tables:
    """A checked run with a user's script, in batches of two series."""

    def __init__(self, data, folder):
        self.data, self.folder = data, folder
        self.r_dir = wrapped(folder / "r", "life_table", after=UNEVEN + TRAP)
        for name in ("high", "low"):
            (folder / f"{name}.R").write_text(f"{name} <- TRUE\n")
        (folder / "seen").mkdir()
        self.serial = self.run(jobs=1)

    def run(self, **where):
        for path in [*(self.folder / "seen").iterdir()]:
            path.unlink()
        if (self.folder / "first").exists():
            (self.folder / "first").rmdir()
        with pytest.MonkeyPatch.context() as monkeypatch:
            small_batches(monkeypatch, 2, ["close_table", "life_table"])
            options = {"method": "crude", "on_mismatch": "warn", "r_dir": self.r_dir, "sex": ["male", "female"]}
            options["region"] = ["X", "X1", "X2", "X3"]
            return contents(pyrlt.life_tables(self.data, **options, **where, out=self.folder / "out").folder)

    @property
    def r_processes(self):
        """With the BLAS threads of each."""
        return dict(map(int, path.read_text().split()) for path in (self.folder / "seen").iterdir())


@pytest.fixture(scope="module")
def tables(_small_folder, tmp_path_factory):
    return Tables(_small_folder, tmp_path_factory.mktemp("tables"))


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "local_directory": tmp_path_factory.mktemp("dask"),
    }
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "8s"}),  # how long a dead worker is asked for a result
        LocalCluster(n_workers=2, threads_per_worker=1, scheduler_kwargs={"dashboard": False}, **options) as cluster,
    ):
        yield cluster


@pytest.mark.r
def test_the_run_that_the_others_must_equal_has_something_of_everything(tables):
    record = json.loads(tables.serial["run.json"])
    kinds = [note["kind"] for note in record["notes"]]
    assert kinds.count("r-warning") > 2 and {"mismatch", "own-scripts"} <= set(kinds)
    assert "codetools" in record["versions"]
    assert {str(tables.folder / name) for name in ("high.R", "low.R")} < set(record["r_scripts"])
    assert not pd.read_csv(io.BytesIO(tables.serial["crosscheck.csv"]))["ok"].all()
    assert {"life_tables.csv", "report.html"} < set(tables.serial)


@pytest.mark.r
@pytest.mark.slow
def test_tables_on_a_pool(tables):
    before = descendants()
    assert tables.run(jobs=2) == tables.serial
    # The run's own R, and one in each process that was free when a batch came.
    assert list(tables.r_processes.values()) in ([1, 1], [1, 1, 1])
    assert descendants() <= before
    wait_for(lambda: not any(map(alive, tables.r_processes)), 10)


@pytest.mark.r
@pytest.mark.slow
def test_tables_on_an_executor_of_threads(tables):
    with ThreadPoolExecutor(2) as executor:
        assert tables.run(executor=executor) == tables.serial
        assert len(tables.r_processes) == 2 and not any(map(alive, tables.r_processes))
        assert executor.submit(abs, -1).result() == 1


@pytest.mark.r
@pytest.mark.slow
def test_tables_on_dask_with_a_worker_killed_in_mid_run(tables, cluster):
    workers = {nanny.pid for nanny in cluster.workers.values()}
    (tables.folder / "trap").touch()
    assert tables.run(scheduler=cluster.scheduler_address) == tables.serial
    assert sorted(map(alive, workers)) == [False, True]
    wait_for(lambda: not any(map(alive, tables.r_processes)), 10)


@pytest.mark.r
@pytest.mark.slow
def test_a_projection_on_a_pool(example, tmp_path, monkeypatch):
    small_batches(monkeypatch, 2, ["project_population"])
    small_batches(monkeypatch, 12, ["close_table", "life_table"])
    data = pyrlt.load({name: frame for name, frame in example.items() if "migration" not in name})
    brief = {
        "preset": "ine",
        "projection.level": 0,
        "mortality.method": "svd",
        "fertility.first_year": 2010,
    }
    serial, pooled = (
        contents(pyrlt.project(data, 2027, settings=brief, jobs=jobs, out=tmp_path / str(jobs)).folder)
        for jobs in (1, 2)
    )
    assert json.loads(serial["run.json"])["crosscheck"] == "passed" and "population.csv" in serial
    assert pooled == serial


def test_python_alone_on_an_executor_of_processes(small, tmp_path, monkeypatch):
    small_batches(monkeypatch, 4)
    options = {"engine": "python", "method": "crude", "report": False}
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        there = pyrlt.life_tables(small, **options, executor=executor, out=tmp_path / "there")
        here = pyrlt.life_tables(small, **options, jobs=1, out=tmp_path / "here")
        assert contents(there.folder) == contents(here.folder)

        os.kill(executor.submit(os.getpid).result(), signal.SIGKILL)
        with pytest.raises(pyrlt.PyrltError, match=r"could not run a batch of \w+ \(BrokenProcessPool"):
            pyrlt.life_tables(small, **options, executor=executor)


class Counting(ThreadPoolExecutor):
    def __init__(self):
        super().__init__(2)
        self.sent = 0

    def submit(self, *arguments):
        self.sent += 1
        return super().submit(*arguments)


@pytest.mark.parametrize(("jobs", "most"), [(None, 128), (3, 3)])
def test_few_batches_are_in_flight(monkeypatch, jobs, most):
    small_batches(monkeypatch, 1)
    ahead = []
    with Counting() as executor, session("python", executor=executor, jobs=jobs) as running:
        running.engine.progress = lambda routine, done, total: ahead.append(executor.sent - done)
        np.testing.assert_array_equal(tabulate(running.engine, 140), tabulate(PythonEngine(), 140))
    assert (max(ahead), executor.sent) == (most, 140)


def test_compare_takes_an_executor(small):
    with Counting() as executor:
        result = pyrlt.compare(small, sex=["male", "female"], engine="python", executor=executor)
    assert executor.sent and result.decomposition["total"].sum() > 0


@pytest.mark.r
def test_both_passes_of_a_validation_use_the_executor(small):
    calls = []
    with Counting() as executor:
        assert pyrlt.validate(small, **ONE, executor=executor, progress=lambda *call: calls.append(call)).passed
    assert executor.sent == sum(done == 0 for _, done, _ in calls)
    assert calls[: len(calls) // 2] == calls[len(calls) // 2 :]


def test_a_bug_in_a_routine_stays_that_bug(monkeypatch):
    monkeypatch.setattr("pyrlt.methods.tables.life_table.life_table", lambda **_: 1 / 0)
    with pytest.raises(ZeroDivisionError) as raised, Counting() as pool, session("python", executor=pool) as running:
        tabulate(running.engine, 1)
    assert "lambda" in raised.value.__notes__[0]


def test_a_worker_with_other_versions_is_refused(cluster):
    def relabel(version):
        import pyrlt

        pyrlt.__version__ = version

    def run():
        with session("python", scheduler=cluster.scheduler_address) as running:
            tabulate(running.engine, 1)

    ours = parallel_options.installation(False)
    for name in ("numpy", "python", "pyrlt's code"):
        with pytest.MonkeyPatch.context() as monkeypatch:
            monkeypatch.setattr(parallel_options, "installation", lambda _, name=name: ours | {name: "0.0"})
            with pytest.raises(pyrlt.InputError, match=f"other versions than this run: {name} {ours[name]} for 0.0"):
                run()
    with Client(cluster, set_as_default=False) as client:
        client.wait_for_workers(2)
        client.run(relabel, "0.0")
        try:
            with pytest.raises(pyrlt.InputError, match=f"does not have pyrlt {pyrlt.__version__}"):
                run()
        finally:
            client.run(relabel, pyrlt.__version__)


def test_the_code_that_workers_must_share_includes_the_routines(monkeypatch):
    read = []
    monkeypatch.setattr("pathlib.Path.read_text", lambda path, **_: read.append(path.name) or "")
    inspect.unwrap(task._code_digest)()
    assert {"life_table.py", "worker.R"} < set(read)


@pytest.mark.r
def test_a_worker_with_other_scripts_or_another_r_is_refused(tmp_path):
    r_dir = wrapped(tmp_path / "r", "life_table", top='source("../shared.R")')
    script, shared = r_dir / "life_table.R", tmp_path / "shared.R"
    text = script.read_text()
    shared.write_text("one <- 1")
    with ThreadPoolExecutor(1) as executor, session("r", r_dir, executor=executor) as running:

        def refusal():
            with pytest.raises(pyrlt.InputError) as raised:
                tabulate(running.engine, 1)
            return str(raised.value)

        running.r.wait_until_ready()
        script.unlink()
        assert f"A worker cannot read your R scripts in {r_dir}" in refusal()
        script.write_text(text + "# another")
        assert "not those that this run began with: life_table.R" in refusal()
        script.write_text(text)
        shared.write_text("one <- 2")
        assert f"A worker sourced {shared}, which differs" in refusal()
        running.r.versions["R"] = "4.0.0"
        assert "where this run has used 4.0.0" in refusal()


@pytest.mark.parametrize("command", ["tables", "project", "validate", "compare"])
@pytest.mark.parametrize(("option", "value"), [("--jobs", "0"), ("--scheduler", " ")])
def test_each_command_passes_its_options_on(command, option, value, tmp_path):
    with pytest.raises(pyrlt.InputError, match=f"^{option} "):
        app([command, str(tmp_path), "--out", str(tmp_path / "out"), option, value], standalone_mode=False)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"jobs": -1}, "whole number from 1"),
        ({"jobs": 1.5}, "whole number from 1"),
        ({"jobs": True}, "whole number from 1"),
        ({"executor": 4}, "executor must be"),
        ({"executor": ThreadPoolExecutor}, "executor must be"),
        ({"executor": ThreadPoolExecutor(), "scheduler": "tcp://127.0.0.1:1"}, "not both"),
        ({"scheduler": "nonsense://"}, "Cannot reach a Dask scheduler at 'nonsense://'"),
        ({"settings": {"jobs": 2}}, "jobs"),
        ({"settings": {"scheduler": "nonsense://"}}, "scheduler"),
    ],
)
def test_bad_arguments(small, arguments, message):
    with pytest.raises(pyrlt.InputError, match=message):
        pyrlt.life_tables(small, **ONE, engine="python", **arguments)


@pytest.mark.parametrize("fault", ["no such protocol", "no one listens", "no one answers"])
def test_a_failed_connection_ends_and_leaves_no_thread(monkeypatch, fault):
    monkeypatch.setattr(dask_workers, "CONNECT_SECONDS", 0.2)
    before = set(threading.enumerate())
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        if fault == "no one answers":
            ours.listen()
        address = "nonsense://" if fault == "no such protocol" else f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(pyrlt.InputError, match=rf"scheduler at '{address}': \w.*\. Give the address"):
            session("python", scheduler=address).__enter__()
    assert set(threading.enumerate()) <= before


def test_collecting_a_failed_connection_does_not_close_it(monkeypatch):
    """Closing takes a lock that a starting client holds, and Python may collect at that very moment."""
    closed = []
    gc.collect()
    with pytest.raises(pyrlt.InputError) as raised:
        session("python", scheduler="nonsense://").__enter__()
    monkeypatch.setattr(Client, "close", lambda client: closed.append(client.id))
    del raised
    gc.collect()
    assert not closed


@pytest.mark.r
def test_an_unreachable_scheduler(small, monkeypatch):
    monkeypatch.setattr(dask_workers, "CONNECT_SECONDS", 0.3)
    before = descendants()
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # and it does not listen
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(pyrlt.InputError, match=f"Cannot reach a Dask scheduler at '{address}'"):
            pyrlt.life_tables(small, **ONE, scheduler=address)
    assert descendants() <= before


def test_a_cluster_with_no_worker(monkeypatch, caplog):
    monkeypatch.setattr(dask_workers, "EMPTY_SECONDS", 0.1)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with (
        LocalCluster(n_workers=0, **options) as empty,
        session("python", scheduler=empty.scheduler_address) as running,
        pytest.raises(pyrlt.InputError, match="has had no worker"),
    ):
        tabulate(running.engine, 1)
    assert not [record for record in caplog.records if record.exc_info]


@pytest.mark.slow
def test_a_scheduler_lost_in_mid_run(caplog):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "2s"}),  # how long Dask tries to connect again
        LocalCluster(n_workers=0, **options) as lost,
        pytest.raises(pyrlt.PyrltError, match=r"could not run a batch of life_table .* Check that the Dask scheduler"),
        session("python", scheduler=lost.scheduler_address) as running,
        ThreadPoolExecutor(1) as thread,
    ):
        thread.submit(lambda: (wait_for(lambda: lost.scheduler.tasks), lost.sync(lost.scheduler.close)))
        tabulate(running.engine, 1)
    assert not [record for record in caplog.records if record.exc_info]


def test_without_the_extra(small, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(pyrlt.InputError, match="Install pyrlt's extra 'dask'"):
        pyrlt.life_tables(small, **ONE, engine="python", scheduler="nonsense://")
