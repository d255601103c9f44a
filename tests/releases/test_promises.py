"""The two promises: what was written against a release, and what it stored, still work.

Each release is taken from git, and store.py has it write what its users would have. Today's code is then held to that.
To add a release, give its commit in RELEASES and its runs in store.py. If this fails, mend the code, and never what
the release is asked.
"""

import hashlib
import json
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from filelock import FileLock

import pyrlt
from pyrlt.engines.comparison import Comparison
from pyrlt.engines.engine import PythonEngine
from pyrlt.engines.r.engine import REngine
from pyrlt.engines.r.export import write_r_routines
from pyrlt.engines.r.home import find_r
from pyrlt.engines.r.scripts import code_of, find_scripts
from pyrlt.methods.catalogue import COMPARED, ROUTINES
from pyrlt.methods.contract import ITERATED_STATISTIC
from pyrlt.notes import NoteLog
from tests.releases.store import RUNS

RELEASES = {"release-1": "1f82e09", "release-2": "7a7daf1"}

ROOT = Path(__file__).parents[2]
FUNCTIONS = {
    "tables": pyrlt.life_tables,
    "project": pyrlt.project,
    "compare": pyrlt.compare,
    "from-rates": pyrlt.from_rates,
    "validate": pyrlt.validate,
    "check": pyrlt.check,
    "backtest": pyrlt.backtest,
}
# Between them, those of release 1 call every routine that it has.
THROUGH_R = {
    "release-1": ["graduated", "census", "compare", "from-m", "projection", "targets"],
    "release-2": ["defaults", "chiang", "hmd", "forecast"],
}
# The best estimate and a back-test's rivals follow the methods of the day, so only their files and columns stay.
IMPROVED = ["forecast", "backtest"]
TOLERANCES = {output.name: output.tolerance for output in COMPARED["end_to_end"].outputs}
SENTENCES = {"reason", "message", "meaning", "lacking"}  # their wording may improve

pytestmark = [pytest.mark.slow, pytest.mark.r]
first_release = pytest.mark.parametrize("release", ["release-1"], indirect=True)
second_release = pytest.mark.parametrize("release", ["release-2"], indirect=True)


@pytest.fixture(scope="session", params=RELEASES)
def release(request, tmp_path_factory):
    """A folder with the release in code/, and what it stored in stored/. Test processes share it."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / request.param
    with FileLock(f"{folder}.lock"):
        if not (folder / "stored/stored.json").exists():
            shutil.rmtree(folder, ignore_errors=True)
            unpack(RELEASES[request.param], folder / "code")
            (folder / "stored").mkdir()
            command = [sys.executable, Path(__file__).with_name("store.py"), request.param]
            run(command, cwd=folder / "stored", env=os.environ | {"PYTHONPATH": str(folder / "code")})
    return folder


def unpack(commit, folder):
    archive = subprocess.run(["git", "archive", commit, "pyrlt", "r"], cwd=ROOT, capture_output=True, check=False)
    if archive.returncode:
        give_up = pytest.fail if os.environ.get("PYRLT_REQUIRE_HISTORY") else pytest.skip
        give_up(f"needs the commit {commit}: in a shallow clone, run `git fetch --unshallow`")
    folder.mkdir(parents=True)
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)


def run(command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def stored(release, monkeypatch):
    monkeypatch.chdir(release / "stored")
    return release / "stored"


def results(stored, name):
    return stored / "out" / name / ("mismatch" if name.startswith("failed") else "")


def record_in(folder):
    return json.loads((folder / "run.json").read_text(encoding="utf-8"))


def repeat(stored, name, out, **options):
    """Runs today's code with nothing of the old run but its input and its run.json."""
    command, data = shlex.split(RUNS[stored.parent.name][name])[:2]
    return FUNCTIONS[command](data, config=results(stored, name) / "run.json", out=out, **options)


COHORTS = ["cohort_e0", "cohort_e65"]


def assert_same_figures(old_folder, new_folder, but=()):
    old_record, new_record = record_in(old_folder), record_in(new_folder)
    assert set(old_record) <= set(new_record)
    # A reproducer's number and scripts follow the routines of the day.
    names = [name for name in old_record["files"] if not name.startswith("reproducers/")]
    assert set(names) <= set(new_record["files"])
    for name in (name for name in names if name.endswith(".csv")):
        old, new = (pd.read_csv(folder / name) for folder in (old_folder, new_folder))
        assert set(old) <= set(new), name
        if old_folder.name in IMPROVED:
            continue
        if name == "crosscheck.csv":  # it has a row for each routine of the day
            continue
        if name == "warnings.csv":  # a false alarm may go, but sound data get no new one
            assert set(new["kind"]) <= set(old["kind"])
            continue
        assert len(new) == len(old), name
        if "cohort_e65" in old:  # it was blank where --to was near, and may now be given
            new[COHORTS] = new[COHORTS].where(old[COHORTS].notna())
        for column in old.columns.difference([*SENTENCES, *but]):
            if old[column].dtype.kind in "if":
                rtol, atol = TOLERANCES.get(column, ITERATED_STATISTIC)
                np.testing.assert_allclose(new[column], old[column], rtol, atol, err_msg=f"{name}, {column}")
            else:
                pd.testing.assert_series_equal(new[column], old[column], obj=f"{name}, {column}")


def test_the_release_itself_stored_it(release, stored):
    modules = json.loads((stored / "stored.json").read_text())["modules"]
    assert len(modules) > 100 and all(Path(module).is_relative_to(release / "code") for module in modules)
    scripts = {path.name: path.read_bytes() for path in (release / "code/r").glob("*.R")}
    used = record_in(results(stored, "defaults"))["r_scripts"]
    assert {name: script["sha256"] for name, script in used.items()} == {
        name: hashlib.sha256(text).hexdigest() for name, text in scripts.items()
    }
    for name, text in scripts.items():
        assert code_of((stored / "r-routines" / name).read_bytes()) == code_of(text), name


@pytest.mark.parametrize(
    ("release", "name"),
    [(release, name) for release, runs in RUNS.items() for name in runs if not name.startswith("failed")],
    indirect=["release"],
)
def test_a_run_is_repeated_and_written_over(stored, name, tmp_path):
    out = shutil.copytree(results(stored, name), tmp_path / "out")
    (out / "mine.txt").write_text("kept")
    repeat(stored, name, out)
    assert not [note for note in record_in(out)["notes"] if note["kind"] == "inputs-changed"]
    assert_same_figures(results(stored, name), out)
    assert record_in(out)["seal"] != record_in(results(stored, name))["seal"]
    assert (out / "mine.txt").read_text() == "kept"


def test_a_stored_projection_does_not_differ_from_its_repeat(stored):
    difference = pyrlt.diff(results(stored, "projection"), repeat(stored, "projection", None))
    for frame in (difference.indicators, difference.population, difference.components):
        np.testing.assert_allclose(frame["second"], frame["first"], rtol=1e-6, atol=1e-6)
    assert difference.changes.query("kind == 'input'")["name"].tolist() == ["pyrlt.toml", "run.json"]  # settings


def test_a_settings_file_gives_the_same_tables(stored, tmp_path):
    pyrlt.life_tables("with-settings", engine="python", out=tmp_path)
    assert_same_figures(results(stored, "settings-file"), tmp_path)


@second_release
def test_a_settings_file_with_no_preset_is_told_the_one_that_gives_its_tables(stored, tmp_path):
    with pytest.raises(pyrlt.InputError, match=r"no-preset\.toml: brass\.variant(?s:.*)add --preset ine,"):
        pyrlt.life_tables("data", config="no-preset.toml", engine="python")
    pyrlt.life_tables("data", config="no-preset.toml", preset="ine", engine="python", out=tmp_path)
    assert_same_figures(results(stored, "no-preset"), tmp_path)


@first_release
def test_an_imported_folder_can_be_added_to(stored, tmp_path):
    folder = shutil.copytree("imported", tmp_path / "data")
    assert not pyrlt.import_files("office-deaths.csv", folder, table="deaths").written
    earlier = pd.read_csv("data/deaths.csv", dtype=str).query("region == 'X' and year == '2019'")
    earlier.to_csv(tmp_path / "earlier.csv", index=False)
    assert pyrlt.import_files(tmp_path / "earlier.csv", folder, table="deaths").written
    repeated = pyrlt.life_tables(folder, config=results(stored, "imported") / "run.json", out=tmp_path / "out")
    assert_same_figures(results(stored, "imported"), repeated.folder)


@first_release
def test_a_failed_validation_fails_again_and_is_cleared_by_a_good_one(stored, tmp_path):
    out = shutil.copytree(stored / "out/failed-census", tmp_path / "out")
    again = repeat(stored, "failed-census", out, r_dir="faulty")
    assert (
        not again.passed
        and again.first_divergence.routine in record_in(results(stored, "failed-census"))["findings"][0]
    )
    assert_same_figures(results(stored, "failed-census"), out / "mismatch")

    shutil.rmtree(out)
    shutil.copytree(stored / "out/failed-census", out)
    assert repeat(stored, "failed-census", out, r_dir="r-routines").passed
    assert not (out / "mismatch").exists()


def callers(scripts):
    """The routines whose script uses a function that only another script defines."""
    texts = {path.stem: re.sub("#.*", "", path.read_text()) for path in scripts.glob("*.R")}
    defined = {name: set(re.findall(r"^([\w.]+) <- function", text, re.MULTILINE)) for name, text in texts.items()}
    everywhere = set().union(*defined.values())
    return [name for name, text in texts.items() if set(re.findall(r"([\w.]+)\(", text)) & everywhere - defined[name]]


def test_the_exported_scripts_serve_as_r_dir_together_and_alone(stored, tmp_path, monkeypatch):
    calls, compute = {}, PythonEngine.compute

    def recording(self, call):
        calls[call.routine.name] = (call, outputs := compute(self, call))
        return outputs

    monkeypatch.setattr(PythonEngine, "compute", recording)
    for name in THROUGH_R[stored.parent.name]:
        one_process = {} if name == "from-m" else {"jobs": 1}
        result = repeat(stored, name, tmp_path / name, r_dir="r-routines", engine="both", **one_process)
        assert result.verdict == "passed"
        assert_same_figures(results(stored, name), tmp_path / name, but=["crosscheck"])
    if stored.parent.name != "release-1":
        return  # later scripts name those that they need
    assert {path.stem for path in (stored / "r-routines").glob("*.R")} <= set(calls)

    # Alone, such a script has to find what it calls among today's.
    assert "graduate_lgm" in callers(stored / "r-routines")
    for name in callers(stored / "r-routines"):
        (folder := tmp_path / "alone" / name).mkdir(parents=True)
        shutil.copy(f"r-routines/{name}.R", folder)
        call, python = calls[name]
        engine, comparison = REngine(find_scripts(folder), 600, NoteLog()), Comparison()
        try:
            comparison.add_call(call, engine.compute(call), python)
        finally:
            engine.close()
        assert comparison.passed, name


def reproducers(stored):
    """A stored reproducer of each routine."""
    return {folder.name.partition("-")[2]: folder for folder in sorted(stored.glob("out/*/mismatch/reproducers/*"))}


def assert_prints(printed, side, folder):
    """Holds a reproducer's output to the value that its heading gives for that side."""
    heading = (folder / "reproduce.py").read_text().partition("\n")[0]
    routine, quantity, r, python = re.fullmatch(r"# (\w+), .*?, (\w+)\b.*: R has (\S+), Python (\S+)", heading).groups()
    rtol, atol = next(output.tolerance for output in ROUTINES[routine].results if output.name == quantity)
    expected = float({"R": r, "Python": python}[side])
    assert abs(float(printed.split()[-1]) - expected) <= atol + rtol * abs(expected), heading


def test_the_python_reproducers_run_on_todays_routines(stored, capsys):
    found = reproducers(stored)
    unreached = {"arriaga", "quotients_from_rates"}  # no validation calls them
    expected = {path.stem for path in (stored / "r-routines").glob("*.R")} - unreached
    assert (expected if stored.parent.name == "release-1" else {"close_ine", "ine_slopes", "close_hmd"}) <= set(found)
    for folder in found.values():
        runpy.run_path(str(folder / "reproduce.py"))
        assert_prints(capsys.readouterr().out, "Python", folder)


@pytest.mark.parametrize(
    ("release", "routine"),
    [("release-1", "life_table"), ("release-1", "graduate_lgm"), ("release-2", "close_ine")],
    indirect=["release"],
)
def test_an_r_reproducer_shows_the_fault_and_its_cure_by_todays_script(stored, routine, tmp_path):
    folder = reproducers(stored)[routine]
    command = [find_r() / "bin" / "Rscript", "--vanilla", folder / "reproduce.R"]
    assert_prints(run(command), "R", folder)
    write_r_routines(tmp_path, [routine])
    assert_prints(run([*command, tmp_path]), "Python", folder)
