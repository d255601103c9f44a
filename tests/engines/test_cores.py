"""The cores that a run counts, and the one thread that its linear algebra gets."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import scipy.linalg  # noqa: F401
from threadpoolctl import threadpool_info, threadpool_limits

from pyrlt.engines import cores
from pyrlt.engines.engine import PythonEngine
from pyrlt.methods.tables.life_table import life_table
from tests.engines.batches import session, tabulate


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/", {"cpu.max": "150000 100000\n"}, [1.5]),
        ("0::/", {"cpu.max": "max 100000\n"}, []),
        ("0::/a/b", {"a/b/cpu.max": "800000 100000\n", "a/cpu.max": "200000 100000\n"}, [8, 2]),
        # In a container, the host's name for the group is not in the tree.
        ("3:cpu,cpuacct:/docker/1\n0::/", {"cpu/cpu.cfs_quota_us": "300\n", "cpu/cpu.cfs_period_us": "100\n"}, [3]),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, []),
        (None, {}, []),
    ],
)
def test_quotas(tmp_path, membership, files, expected):
    for name, text in (files | ({"cgroup": membership} if membership else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert list(cores.quotas(tmp_path / "cgroup", tmp_path)) == expected


@pytest.mark.parametrize(("quotas", "expected"), [([], 6), ([8, 2.5], 3), ([0.2], 1), ([32], 6)])
def test_the_least_of_affinity_and_quotas(monkeypatch, quotas, expected):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: set(range(6)), raising=False)
    monkeypatch.setattr(cores, "quotas", lambda *_: quotas)
    assert cores.usable_cores() == expected


def blas_threads():
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


def test_routines_run_on_one_thread_and_the_callers_number_comes_back(monkeypatch):
    seen, second_in, first_out = [], threading.Event(), threading.Event()

    def watched(**arguments):
        if len(arguments["q"]) == 2:
            second_in.set()
            assert first_out.wait(30)
        else:
            pool.submit(tabulate, PythonEngine(), 2)
            assert second_in.wait(30)
        seen.append(blas_threads())
        return life_table(**arguments)

    monkeypatch.setattr("pyrlt.methods.tables.life_table.life_table", watched)
    before = blas_threads()
    with ThreadPoolExecutor(1) as pool:
        tabulate(PythonEngine(), 1)
        first_out.set()
    assert (seen, blas_threads()) == ([{1}, {1}], before)


def test_one_thread_under_a_limit_that_the_caller_has_set(monkeypatch):
    seen = []
    monkeypatch.setattr(
        "pyrlt.methods.tables.life_table.life_table", lambda **given: seen.append(blas_threads()) or life_table(**given)
    )
    with threadpool_limits(2), ThreadPoolExecutor(1) as executor:
        for where in ({"jobs": 1}, {"executor": executor}):
            with session("python", **where) as running:
                tabulate(running.engine, 1)
        assert (seen, blas_threads()) == ([{1}, {1}], {2})
