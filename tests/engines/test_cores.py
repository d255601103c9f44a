"""The one thread that a run's linear algebra gets."""

import threading
from concurrent.futures import ThreadPoolExecutor

import scipy.linalg  # noqa: F401
from threadpoolctl import threadpool_info, threadpool_limits

from pyrlt.engines.engine import PythonEngine
from pyrlt.methods.tables.life_table import life_table
from tests.engines.batches import session, tabulate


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
