"""What users stored under earlier releases still opens.

stored.tar.xz holds a made-up input folder `data`, and a folder for each release with a pyrlt.toml and the results that
the release itself wrote. It is an archive because run.json has the hash of each file, which a checkout that changes
line endings would break. If a test fails, mend the code, and never the stored files.
"""

import json
import shutil
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pyrlt
from pyrlt.methods.catalogue import COMPARED
from pyrlt.methods.contract import ITERATED_STATISTIC
from tests.r_helpers import wrapped

RELEASES = ["release-1", "release-2"]
RESULTS = [*(f"{release}/{name}" for release in RELEASES for name in ("tables", "projection")), "release-2/central"]
FUNCTIONS = {"tables": pyrlt.life_tables, "project": pyrlt.project}
TOLERANCES = {output.name: output.tolerance for output in COMPARED["end_to_end"].outputs}
NO_FIGURES = ["crosscheck", "reason"]
SMALL = {"sex": "male", "method": "crude", "preset": "ine-2013"}


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    with tarfile.open(Path(__file__).with_name("stored.tar.xz")) as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.fixture(autouse=True)
def _among_the_stored_files(unpacked, monkeypatch):
    monkeypatch.chdir(unpacked)


def record_in(folder):
    return json.loads(Path(folder, "run.json").read_text(encoding="utf-8"))


def repeat(results, **options):
    """Runs today's code with nothing of the old run but its input and its run.json."""
    function = FUNCTIONS[record_in(results)["command"]]
    return function("data", config=Path(results, "run.json"), engine="python", **options)


def assert_same_figures(old_folder, new_folder):
    assert set(record_in(old_folder)) <= set(record_in(new_folder))
    for name in record_in(old_folder)["files"].keys() - {"crosscheck.csv"}:  # that has the routines of its day
        old, new = (pd.read_csv(Path(folder, name)) for folder in (old_folder, new_folder))
        if name in ("mortality.csv", "fertility.csv", "migration.csv"):  # the one scenario takes no other
            old = old.query("hypothesis == 'central'").reset_index(drop=True)
        elif name == "indicators.csv":
            new = new.query("scenario != 'observed'")
        assert len(new) == len(old), name
        for column in old.columns.difference(NO_FIGURES):
            if column.startswith("cohort_e"):  # it was blank where the last year was near, and may now be given
                new[column] = new[column].where(old[column].notna())
            if old[column].dtype.kind in "if":
                rtol, atol = TOLERANCES.get(column, ITERATED_STATISTIC)
                np.testing.assert_allclose(new[column], old[column], rtol, atol, err_msg=f"{name}, {column}")
            else:
                pd.testing.assert_series_equal(new[column], old[column], obj=f"{name}, {column}")


def messages(result, kind):
    return result.notes.query("kind == @kind")["message"].tolist()


@pytest.mark.parametrize("results", RESULTS)
def test_a_run_is_repeated_and_its_folder_replaced(results, tmp_path):
    out = shutil.copytree(results, tmp_path / "out")
    (out / "mine.txt").write_text("kept")
    assert not messages(repeat(results, out=out), "inputs-changed")
    assert_same_figures(results, out)
    assert record_in(out)["seal"] != record_in(results)["seal"]
    assert (out / "mine.txt").read_text() == "kept"


@pytest.mark.parametrize("release", RELEASES)
def test_the_settings_file_of_a_folder_gives_the_same_tables(release, tmp_path):
    data = shutil.copytree("data", tmp_path / "data")
    shutil.copy(f"{release}/pyrlt.toml", data)
    pyrlt.life_tables(data, engine="python", report=False, out=tmp_path / "out")
    assert_same_figures(f"{release}/tables", tmp_path / "out")


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.slow
def test_diff_reads_a_stored_projection(release):
    results = f"{release}/projection"
    same = pyrlt.diff(results, repeat(results))
    assert "mortality.jump_off" not in same.changes["name"].tolist()
    for frame in (same.indicators, same.population, same.components):
        np.testing.assert_allclose(frame["second"], frame["first"], rtol=1e-6, atol=1e-6)
    other = pyrlt.diff(results, repeat(results, settings={"projection.boys": 0.6}))
    assert "projection.boys" in other.changes["name"].tolist() and other.population["difference"].max() > 1000
    split = other.decomposition
    assert split["difference"].max() > 1000 and other.verdict != "failed"
    np.testing.assert_allclose(split["fertility"], split["difference"], rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("release", RELEASES)
def test_compare_and_validate_take_stored_tables(release):
    results = Path(release, "tables")
    stored, options = pd.read_csv(results / "life_expectancy.csv"), {"config": results / "run.json", "engine": "python"}
    gap = pyrlt.compare("data", sex=["male", "female"], **options).life_expectancy
    assert gap.set_index("sex")["e0"][stored["sex"].item()] == pytest.approx(stored["e0"].item())
    assert pyrlt.validate("data", against=results / "life_tables.csv", **options).passed


@pytest.mark.parametrize("config", ["release-2/pyrlt.toml", "release-2/tables/run.json"])
def test_the_tolerance_of_a_routine_that_went_gets_a_note(config):
    (note,) = messages(pyrlt.life_tables("data", config=config, engine="python"), "routine-gone")
    assert "age_structure.median_age no longer applies" in note


@pytest.mark.r
@pytest.mark.slow
def test_a_validation_that_accepted_such_a_tolerance_still_runs():
    accepted = {"tolerances": ["age_structure.median_age"], "reason": "rounding", "approver": "The board"}
    settings = {"tolerances.age_structure.median_age.rtol": 0.1, "accepted_differences.median": accepted}
    validation = pyrlt.validate("data", settings=settings, **SMALL)
    assert validation.passed and len(messages(validation, "routine-gone")) == 1


@pytest.mark.parametrize(
    ("name", "error"),
    [
        ("age_structur.median_age", "that is not a routine"),
        ("age_structure.median", "age_structure had no output 'median'"),
        ("close_table.qq", "close_table has no output 'qq'"),
    ],
)
def test_a_misspelt_tolerance_is_still_refused(name, error):
    with pytest.raises(pyrlt.InputError, match=error):
        pyrlt.life_tables("data", settings={f"tolerances.{name}.rtol": 0.1})


@pytest.mark.r
def test_a_script_for_a_routine_that_went_is_refused_and_its_run_can_be_repeated_without_it(tmp_path):
    r_dir = wrapped(wrapped(tmp_path / "r", "life_table"), "age_structure")
    with pytest.raises(pyrlt.InputError, match=r"would never run: age_structure\.R\. CHANGELOG\.md"):
        pyrlt.life_tables("data", r_dir=r_dir, **SMALL)

    record, config = record_in("release-2/central"), tmp_path / "run.json"
    record["r_scripts"]["age_structure.R"]["from"] = "user"
    config.write_text(json.dumps(record))
    assert "age_structure.R" in messages(pyrlt.life_tables("data", config=config), "routine-gone")[0]

    record["r_scripts"]["life_table.R"]["from"] = "user"
    config.write_text(json.dumps(record))
    with pytest.raises(pyrlt.InputError, match=r"your own R scripts \(life_table\.R\)"):
        pyrlt.life_tables("data", config=config)
