"""A user's whole script runs in a copy of its folder."""

import hashlib
import os
import signal
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

import psutil
import pytest

from pyrlt.engines.r.home import r_home
from pyrlt.engines.r.scripts import our_script
from pyrlt.errors import InputError, REngineError
from pyrlt.validating.legacy import run_legacy
from tests.r_helpers import contents

pytestmark = pytest.mark.r


@pytest.fixture
def office(tmp_path):
    """A folder with the result of an earlier run."""
    (tmp_path / "the office").mkdir()
    (tmp_path / "the office/out.csv").write_text("earlier\n")
    return tmp_path / "the office"


def run(office, code, output="out.csv", program=None, timeout=60):
    # With fewer default packages R starts several times sooner.
    (office / ".Renviron").write_text("R_DEFAULT_PACKAGES=utils\n")
    (office / "main.R").write_text(code + "\n")
    return run_legacy(office / "main.R", [Path(output)], program, timeout)


def test_the_script_runs_as_at_home_and_leaves_evidence(office, tmp_path):
    (office / ".Rprofile").write_text('greeting <- "from the profile"\n')
    (office / "helper.R").write_text("found <- basename(sys.frame(1)$ofile)\n")
    (office / "unused.R").write_text("stop()\n")
    (office / "ours.R").write_text("# Our own work.\n" + our_script("life_table").read_text())
    code = f"""setwd("{office}"); source("helper.R"); source("ours.R"); loadNamespace("codetools")
        message("to the log"); writeLines(c(greeting, found), "out.csv"); quit(status = 0)"""
    running = run(office, code, program=str(r_home() / "bin/Rscript"))
    before = contents(office)
    with running as legacy:
        assert legacy.outputs[0].read_text() == "from the profile\nhelper.R\n"
    assert contents(office) == before and not legacy.outputs[0].exists()

    assert legacy.record["folder"] == {name: hashlib.sha256(data).hexdigest() for name, data in before.items()}
    assert list(legacy.record["scripts_run"]) == ["main.R", "helper.R", "ours.R"]
    assert {"R", "codetools"} <= set(legacy.record["versions"]) and "gnm" not in legacy.record["versions"]
    assert "setwd()" in legacy.findings[1] and legacy.findings[2].endswith("not your code: ours.R.")
    for name, text in {"legacy/script.log": "to the log", "legacy/output/out.csv": "from the profile"}.items():
        legacy.files[name](tmp_path / "kept")
        assert text in (tmp_path / "kept").read_text()


@pytest.mark.parametrize("asked", [".", "*.csv"])
def test_a_folder_or_a_pattern_gives_only_what_the_script_wrote(office, asked):
    with run(office, 'for (f in c("b.csv", "a.csv", "plot.png")) writeLines("1", f)', asked) as legacy:
        assert [path.name for path in legacy.outputs] == ["a.csv", "b.csv"]
    assert legacy.cautions == ["Not compared, since the script did not rewrite them: out.csv."]


def test_links_do_not_lead_out_of_the_copy(office, tmp_path):
    (tmp_path / "shared").mkdir()
    (tmp_path / "shared/a.csv").write_text("a\n")
    links = {"shared": tmp_path / "shared", "alias.csv": office / "out.csv", "broken": tmp_path / "none", "up": ".."}
    for name, target in links.items():
        (office / name).symlink_to(target)
    code = 'for (f in c("shared/a.csv", "alias.csv", "broken")) cat("more\\n", file = f, append = TRUE)'
    with run(office, code) as legacy:
        assert legacy.outputs[0].read_text() == "earlier\nmore\n"
        assert (legacy.outputs[0].parent / "shared/a.csv").read_text() == "a\nmore\n"
    assert "only added to out.csv" in legacy.findings[-1]
    assert (office / "out.csv").read_text() == "earlier\n" and (tmp_path / "shared/a.csv").read_text() == "a\n"
    assert not (tmp_path / "none").exists()


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ('writeLines("1", "other.csv")', "did not rewrite out.csv.*It wrote other.csv"),
        ('unlink("out.csv")', "did not rewrite out.csv.*It wrote nothing"),
        ('writeLines("1", "out.csv"); stop("no deaths")', "failed with status 1.*no deaths"),
    ],
)
def test_a_run_without_a_result_is_an_error_of_r(office, code, message):
    with pytest.raises(REngineError, match=f"(?s){message}"), run(office, code):
        pass
    assert (office / "out.csv").read_text() == "earlier\n"


CHANGES = """setwd(tempdir()); at <- function(name) file.path("OFFICE", name)
    con <- file(at("out.csv")); writeLines("other!!", con); close(con); Sys.setFileTime(at("out.csv"), "2001-01-01")
    file.append(at("shared/a.csv"), at("out.csv")); writeLines("new", at("../counts.csv"))
    unlink(at(c("notes", ".git")), recursive = TRUE); file.symlink("out.csv", at("notes"))
    dir.create(at("new")); system(paste("touch", shQuote(at("new/file"))))
"""


@pytest.fixture
def precious(tmp_path, monkeypatch):
    """A script's folder with things to lose, within a folder that holds nothing else but a link's target."""
    home = tmp_path / "home"
    for name in ("office/notes/only.txt", "office/.git/HEAD", "office/out.csv", "shared/a.csv", "counts.csv"):
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_text("earlier\n")
    (home / "office/shared").symlink_to(home / "shared")
    (home / "office/.Renviron").write_text("R_DEFAULT_PACKAGES=NULL\n")
    os.utime(home / "office/out.csv", (1e9, 1e9))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    return home / "office"


@pytest.mark.parametrize(
    ("end", "told"),
    [("", "ran in a copy"), ("tools::pskill(Sys.getpid(), 9)", "signal 9"), ("Sys.sleep(60)", "time limit")],
    ids=["done", "crash", "timeout"],
)
@pytest.mark.slow
def test_what_a_script_changes_in_the_original_is_put_back(precious, tmp_path, end, told):
    (script := precious / "main.R").write_text(CHANGES.replace("OFFICE", str(precious)) + end + "\n")
    before, limit = contents(precious.parent), 4 if "sleep" in end else 60
    running = run_legacy(script, [], None, limit, [precious.parent / "counts.csv"])
    with pytest.raises(REngineError, match=f"{told}.*changed: .git, new, notes, out.csv, .*has put back"), running:
        pass
    assert contents(precious.parent) == before and not (precious / "new").exists()
    assert (precious / "out.csv").stat().st_mtime == 1e9
    # The change might have been the user's own.
    (store,) = tmp_path.glob("pyrlt-*")
    assert [path.name for path in store.iterdir()] == ["changed"]
    assert (store / "changed/office/out.csv").read_text() == "other!!\n"


def test_the_errors_in_the_log_are_told(office):
    with run(office, 'try(stop("no deaths")); message("Errors: 0"); writeLines("1", "out.csv")') as legacy:
        (told,) = legacy.cautions
    assert told.endswith("no deaths") and not legacy.fault


def test_a_hang_ends_with_all_that_the_script_started(office, tmp_path):
    code = f'message("waiting"); system("echo $$ > {tmp_path}/pid; exec sleep 100")'
    with pytest.raises(REngineError, match=r"(?s)time limit of 2 seconds.*waiting"), run(office, code, timeout=2):
        pass
    pid, deadline = int((tmp_path / "pid").read_text()), time.monotonic() + 5
    while any(p.pid == pid and p.info["status"] != psutil.STATUS_ZOMBIE for p in psutil.process_iter(["status"])):
        assert time.monotonic() < deadline


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL], ids=["ctrl-c", "killed"])
@pytest.mark.slow
def test_the_script_ends_and_is_undone_when_its_caller_is_stopped(precious, tmp_path, ending):
    written, waits = tmp_path / "pid", f'system("echo $$ > {tmp_path}/pid; exec sleep 60")\n'
    (precious / "main.R").write_text(CHANGES.replace("OFFICE", str(precious)) + waits)
    before = contents(precious.parent)
    code = """import signal, sys; from pathlib import Path; from pyrlt.validating.legacy import run_legacy
signal.signal(signal.SIGINT, signal.default_int_handler)
with run_legacy(script := Path(sys.argv[1]), [], None, 60, [script.parents[1] / "counts.csv"]): pass"""
    environment, deadline = os.environ | {"TMPDIR": str(tmp_path)}, time.monotonic() + 45
    command = [sys.executable, "-c", code, precious / "main.R"]
    with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True) as caller:
        while not (written.exists() and written.read_text()):
            assert caller.poll() is None and time.monotonic() < deadline
            time.sleep(0.05)
        caller.send_signal(ending)
        assert "has put back" in caller.communicate(timeout=30)[1]
    assert contents(precious.parent) == before and not list(tmp_path.glob("pyrlt-r-*"))
    pid, deadline = int(written.read_text()), time.monotonic() + 5
    while any(p.pid == pid and p.info["status"] != psutil.STATUS_ZOMBIE for p in psutil.process_iter(["status"])):
        assert time.monotonic() < deadline


def test_bad_usage(office):
    with pytest.raises(InputError, match="is outside"), run(office, "", output="../out.csv"):
        pass
    with pytest.raises(REngineError, match="is not a program"), run(office, "", program=str(office / "Rscript")):
        pass
    with pytest.raises(InputError, match="is not a file"), run_legacy(office, [], None, 1):
        pass


@pytest.mark.slow
def test_a_long_log_is_searched_in_parts_and_kept_in_part(office, tmp_path):
    code = """cat("the start\\n"); noise <- function() for (i in 1:20) cat(strrep("x", 9e5), strrep("\\n", 1e5))
        noise(); try(stop("in the middle")); noise(); cat("the end"); writeLines("new", "out.csv")"""
    tracemalloc.start()
    try:
        with run(office, code) as legacy:
            peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    legacy.files["legacy/script.log"](tmp_path / "kept")
    kept = (tmp_path / "kept").read_text()
    assert peak < 15e6 and len(kept) < 2.001e6  # of 40 MB
    assert kept.startswith("the start") and kept.endswith("the end") and "has left out 38,000," in kept
    assert ["in the middle" in caution for caution in legacy.cautions] == [True]
