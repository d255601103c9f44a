"""The results folder gets all of a run or none of it, and loses nothing that is not pyrlt's."""

import errno
import hashlib
import itertools
import json
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import pyrlt
from pyrlt import InputError
from pyrlt.output.folder import ResultsFolder, locked
from pyrlt.output.writers import text_writer
from tests import r_helpers

OLD = {"a.csv": "old a", "plots/b.csv": "old b"}
NEW = {"a.csv": "new a", "c.csv": "new c"}


def publish(folder, files, command="tables", reads=(), **options):
    writers = {name: text_writer(text) for name, text in files.items()}
    return ResultsFolder(folder, command, reads).publish(writers, {}, **options)


def contents(folder):
    paths = (path for path in folder.rglob("*") if path.is_file() and path.name != ".pyrlt.lock")
    return {path.relative_to(folder).as_posix(): path.read_text() for path in paths}


def assert_holds(folder, files):
    found = contents(folder)
    hashes = {name: hashlib.sha256(text.encode()).hexdigest() for name, text in files.items()}
    assert json.loads(found.pop("run.json"))["files"] == hashes
    assert found == files


@pytest.fixture
def folder(tmp_path):
    return publish(tmp_path / "out", OLD)


def test_a_good_run_leaves_no_stale_file(folder):
    publish(folder, NEW)
    assert_holds(folder, NEW)
    assert not (folder / "plots").exists()


def test_the_users_own_files_stay(folder):
    (folder / "plots" / "mine.txt").write_text("mine")
    publish(folder, NEW)
    assert (folder / "plots" / "mine.txt").read_text() == "mine"


def test_a_result_that_the_user_removed_is_no_obstacle(folder):
    (folder / "a.csv").unlink()
    publish(folder, NEW)
    assert_holds(folder, NEW)


@pytest.mark.parametrize(
    ("name", "edit", "message"),
    [
        ("a.csv", lambda _: "edited", "a.csv was edited"),
        ("plots/b.csv", lambda _: "edited", "b.csv was edited"),
        ("c.csv", lambda _: "mine", "c.csv was not written by pyrlt"),
        ("run.json", lambda _: "[]", "not written by pyrlt, or is damaged"),
        ("run.json", lambda text: text.replace("{", '{"remark": 1,', 1), "run.json was edited"),
        ("run.json", lambda text: text.replace("plots/b", "../b"), "damaged"),
        ("run.json", lambda text: text.replace('"format": 1', '"format": 2'), "later pyrlt"),
    ],
)
def test_edited_and_foreign_files_stop_a_run_before_and_after_its_work(folder, name, edit, message):
    (folder / name).write_text(edit(contents(folder).get(name)))
    before = contents(folder)
    with pytest.raises(InputError, match=message):
        ResultsFolder(folder, "tables").check(NEW)
    with pytest.raises(InputError, match=message):
        publish(folder, NEW)
    assert contents(folder) == before


@pytest.mark.parametrize("mismatch", [False, True])
def test_another_commands_folder_is_refused(folder, mismatch):
    with pytest.raises(InputError, match="holds the results of `pyrlt tables`"):
        publish(folder, NEW, "validate", mismatch=mismatch)
    assert_holds(folder, OLD)


def test_a_file_that_the_run_reads_is_not_replaced(folder):
    with pytest.raises(InputError, match=r"run\.json is read by this run"):
        publish(folder, NEW, reads=[folder / "run.json"])
    assert_holds(folder, OLD)


def test_a_file_is_no_folder(folder):
    with pytest.raises(InputError, match="is a file"):
        publish(folder / "a.csv", NEW)
    with pytest.raises(InputError, match="Cannot write"):
        publish(folder / "a.csv" / "below", NEW)


def test_a_mismatch_goes_beside_the_results_until_a_good_run(folder):
    before = contents(folder)
    assert publish(folder, {"crosscheck.csv": "bad"}, mismatch=True) == folder / "mismatch"
    assert contents(folder).items() > before.items()
    assert_holds(folder / "mismatch", {"crosscheck.csv": "bad"})
    publish(folder, NEW)
    assert_holds(folder, NEW)


def test_a_full_disk_leaves_the_earlier_results(folder):
    def full(path):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(InputError, match="No space left"):
        ResultsFolder(folder, "tables").publish({"a.csv": text_writer("new"), "c.csv": full}, {})
    assert_holds(folder, OLD)


# The swap renames the journal, three old files and three new ones.
@pytest.mark.parametrize("renames", range(7))
@pytest.mark.parametrize(("fault", "seen"), [(PermissionError, InputError), (KeyboardInterrupt, KeyboardInterrupt)])
def test_a_failure_at_any_point_of_the_swap_is_undone(folder, monkeypatch, renames, fault, seen):
    calls, replace = itertools.count(), Path.replace

    def failing(source, target):
        if next(calls) == renames:
            raise fault
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(seen):
        publish(folder, NEW)
    assert_holds(folder, OLD)


KILLED = """
import itertools, os, pathlib, signal, sys
from pyrlt.output.folder import ResultsFolder
calls, replace = itertools.count(), pathlib.Path.replace
def dying(source, target):
    if next(calls) == int(sys.argv[2]):
        os.kill(os.getpid(), signal.SIGKILL)
    return replace(source, target)
pathlib.Path.replace = dying
ResultsFolder(sys.argv[1], "tables").publish(dict.fromkeys(["a.csv", "c.csv"], lambda p: p.write_text("new")), {})
"""


@pytest.mark.parametrize("renames", [2, 4, 6])
def test_a_run_killed_in_mid_swap_has_no_record_and_is_undone_by_the_next(folder, tmp_path, renames):
    killed = subprocess.run([sys.executable, "-c", KILLED, folder, str(renames)], check=False)
    assert killed.returncode == -signal.SIGKILL
    assert not (folder / "run.json").exists()
    copy = shutil.copytree(folder, tmp_path / "copy", ignore=shutil.ignore_patterns("*.lock"))
    ResultsFolder(copy, "tables").check(NEW)
    assert_holds(copy, OLD)
    publish(folder, NEW)
    assert_holds(folder, NEW)


def test_two_runs_at_once_take_turns(folder):
    writing, release = threading.Event(), threading.Event()

    def slow(path):
        writing.set()
        assert release.wait(30)
        path.write_text("slow")

    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(ResultsFolder(folder, "tables").publish, {"slow.csv": slow}, {})
        assert writing.wait(30)
        second = pool.submit(publish, folder, NEW)
        try:
            with pytest.raises(TimeoutError):
                second.result(0.3)
        finally:
            release.set()
        assert first.result() == second.result() == folder
    assert_holds(folder, NEW)


def test_a_check_that_meets_the_first_run_of_a_folder_looks_again(tmp_path, monkeypatch):
    replaced = ResultsFolder._replaced

    def overtaken(self, *arguments):
        monkeypatch.undo()
        publish(tmp_path, NEW)
        # As it was a moment ago, when the record had yet to be moved in.
        (tmp_path / "run.json").rename(tmp_path / "coming")
        try:
            return replaced(self, *arguments)
        finally:
            (tmp_path / "coming").rename(tmp_path / "run.json")

    monkeypatch.setattr(ResultsFolder, "_replaced", overtaken)
    ResultsFolder(tmp_path, "tables").check(NEW)
    assert_holds(tmp_path, NEW)


RACING = """
import sys
from pyrlt.output.folder import ResultsFolder
folder, name = ResultsFolder(sys.argv[1], "tables"), sys.argv[2]
files = dict.fromkeys(["a.csv", "b.csv", name + ".csv"], lambda path: path.write_text(name))
print(flush=True)
sys.stdin.read()
for _ in range(15):
    folder.check(files)
    folder.publish(files, {})
"""


def test_racing_processes_never_mix(tmp_path):
    names, out = ("one", "two", "three"), tmp_path / "out"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    runs = [subprocess.Popen([sys.executable, "-c", RACING, out, name], **pipes) for name in names]
    for run in runs:
        with run.stdout:
            run.stdout.readline()
    for run in runs:
        run.stdin.close()
    assert [run.wait(90) for run in runs] == [0, 0, 0]
    last = (out / "a.csv").read_text()
    assert_holds(out, dict.fromkeys(["a.csv", "b.csv", f"{last}.csv"], last))


# The kernel refuses to let a file grow past the limit: with an error, or by killing the process in mid-write.
LIMITED = """
import resource, signal, sys
from pyrlt.cli import main
sys.dont_write_bytecode = True
size, fate = int(sys.argv.pop(1)), sys.argv.pop(1)
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
signal.signal(signal.SIGXFSZ, signal.SIG_DFL if fate == "killed" else signal.SIG_IGN)
main()
"""


@pytest.fixture
def limited(small_folder, tmp_path):
    def run(size, fate, *options):
        arguments = ["tables", small_folder, *r_helpers.ONE_OPTIONS, "--out", tmp_path / "out", "-q", *options]
        command = [sys.executable, "-c", LIMITED, str(size), fate, *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=False)

    return run


@pytest.fixture
def earlier(small_folder, tmp_path):
    return pyrlt.life_tables(small_folder, region="X", sex="female", engine="python", out=tmp_path / "out")


@pytest.mark.slow
def test_a_command_that_meets_a_full_disk(earlier, limited):
    before = r_helpers.contents(earlier.folder)
    done = limited(4000, "refused", "--engine", "python")
    assert done.returncode == 2
    assert done.stderr.startswith("Error: Cannot write to") and done.stderr.count("\n") == 1
    assert r_helpers.contents(earlier.folder) == before


def test_a_command_killed_while_it_writes(earlier, limited):
    before = r_helpers.contents(earlier.folder)
    assert limited(4000, "killed", "--engine", "python").returncode == -signal.SIGXFSZ
    after = r_helpers.contents(earlier.folder)
    assert len(after.pop(".pyrlt-stage/new/life_tables.csv")) == 4000
    assert {name: text for name, text in after.items() if not name.startswith(".pyrlt-stage")} == before
    assert r_helpers.contents(earlier.write(earlier.folder)) == before


@pytest.mark.r
@pytest.mark.slow
def test_no_room_even_for_r_to_start(earlier, limited):
    before = r_helpers.contents(earlier.folder)
    done = limited(0, "refused")
    assert done.returncode == 4
    assert done.stderr.startswith("Error: R could not be started") and done.stderr.count("\n") == 1
    assert r_helpers.contents(earlier.folder) == before


def test_a_run_that_waits_for_the_lock_says_so(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("pyrlt.output.folder._SILENT_WAIT", 0.01)
    said, results = "", ResultsFolder(tmp_path, "tables")
    with ThreadPoolExecutor(1) as pool, locked(tmp_path):
        waiting, deadline = (
            pool.submit(results.publish, {"a.csv": lambda path: path.touch()}, {}),
            time.monotonic() + 20,
        )
        while "\n" not in said and time.monotonic() < deadline:
            time.sleep(0.01)
            said += capsys.readouterr().err
        assert not waiting.done()
    assert said == f"Waiting for another run of pyrlt to finish writing to {tmp_path}.\n"
    assert (waiting.result() / "run.json").exists()
