"""Which preset a run gets when it names none, and what becomes of stored settings."""

import json
import re

import pandas as pd
import pytest

import pyrlt
from pyrlt import InputError, Settings
from pyrlt.engines.r.export import write_r_routines
from pyrlt.settings import resolve
from tests.r_helpers import ONE
from tests.settings.changes import rates


def tables(data, **options):
    return pyrlt.life_tables(data, **ONE, engine="python", **options)


@pytest.mark.parametrize(("job", "preset"), [("tables", "international"), ("projection", "forecast"), ("rates", "ine")])
@pytest.mark.parametrize("closure", [{}, {"omega": 115}, {"cut": 85}, {"fit_from": 72}, {"method": "kannisto"}])
def test_no_key_of_the_closure_changes_the_preset(job, preset, closure):
    assert resolve(None, None, {"closure": closure}, {}, job).settings == Settings(preset=preset, closure=closure)


@pytest.mark.parametrize(
    ("preset", "defaults"),
    [("ine", {"omega": 115, "cut": 85, "fit_to": 99}), (None, {"omega": 120, "cut": "search", "fit_to": 99})],
)
def test_a_default_that_is_written_out_changes_nothing(small, preset, defaults):
    data = pyrlt.load(small)
    usual = tables(data, preset=preset).life_tables
    for key, value in defaults.items():
        given = tables(data, preset=preset, settings={f"closure.{key}": value})
        pd.testing.assert_frame_equal(given.life_tables, usual, check_exact=True)


def test_given_rates_are_closed_as_ine_closes_them():
    closed = pyrlt.from_rates(rates(), engine="python", settings={"rates.close": True})
    assert (closed.settings.closure.method, set(closed.life_expectancy["omega"])) == ("ine", {115})


@pytest.mark.parametrize("preset", ["ine", "ine-2013", None])
def test_a_record_names_its_preset_and_repeats(small_folder, tmp_path, preset):
    first = tables(small_folder, preset=preset, out=tmp_path / "out")
    record = json.loads((path := tmp_path / "out/run.json").read_text())
    assert record["settings"]["preset"] == (preset or "international")
    record["settings"]["census"]["penalty"] = 9  # a release may have recorded what it did not read
    path.write_text(json.dumps(record))
    pd.testing.assert_frame_equal(pyrlt.life_tables(small_folder, config=path).life_tables, first.life_tables)
    with pytest.raises(InputError, match=r"census\.last_age is read only"):
        pyrlt.life_tables(small_folder, config=path, settings={"census.last_age": 80})


@pytest.mark.parametrize(
    ("text", "preset"),
    [
        ("brass.variant = 'logit-qx'", "ine"),
        ("closure.smooth_to = 90", "ine"),
        ("closure.smooth_ages = 2", "ine-2013"),
        ("brass.last_age = 80\nclosure = { cut = 'search', search_to = 90 }", "ine-2013"),
    ],
)
def test_a_stored_file_is_told_the_preset_that_reads_it(small_folder, text, preset):
    (small_folder / "pyrlt.toml").write_text(text)
    with pytest.raises(InputError, match=r"In pyrlt\.toml") as refusal:
        tables(small_folder)
    assert re.findall(r"add preset=.([\w-]+)", str(refusal.value)) == [preset]
    assert tables(small_folder, preset=preset).settings.preset == preset


@pytest.mark.parametrize("preset", ["ine-2013", "ine-2013-literal", "ine"])
def test_a_settings_object_leaves_the_preset_to_the_file(tmp_path, preset):
    (tmp_path / "pyrlt.toml").write_text(f'preset = "{preset}"')
    assert resolve(tmp_path, None, Settings(strict=True), {}).settings == Settings(preset=preset, strict=True)
    given = {"lgm": {"criterion": "aic"}}
    assert resolve(tmp_path, None, Settings(**given), {}).settings == Settings(preset=preset, **given)


def test_a_settings_object_does_not_bring_its_closure_into_a_file_of_another_preset(tmp_path):
    (tmp_path / "pyrlt.toml").write_text('preset = "ine-2013"')
    with pytest.raises(InputError, match="as a dictionary"):
        resolve(tmp_path, None, Settings(closure={"fit_to": 95}), {})


@pytest.mark.r
def test_scripts_of_which_the_run_calls_none_are_refused(small, tmp_path):
    write_r_routines(scripts := tmp_path / "scripts", ["close_ine"])
    with pytest.raises(InputError, match=r'calls none of the routines .*close_ine\.R.* closure\.method = "ine"'):
        pyrlt.life_tables(small, **ONE, r_dir=scripts, out=tmp_path / "out")
    assert not (tmp_path / "out/life_tables.csv").exists()
    result = pyrlt.life_tables(small, **ONE, r_dir=scripts, settings={"closure.method": "ine"})
    assert (result.verdict, result.record["r_scripts"]["close_ine.R"]["from"]) == ("passed", "user")
