"""Presets, and the order in which settings are laid over each other."""

import pytest

from pyrlt import InputError, Settings
from pyrlt.settings import resolve
from pyrlt.settings.resolve import parse_assignments


@pytest.mark.parametrize(
    ("preset", "level_3", "closure"),
    [
        ("ine", "brass", ("ine", 85, 115)),
        ("ine-2013", "brass", ("denuit-goderniaux", 86, 110)),
        ("ine-2013-literal", "brass", ("denuit-goderniaux", "search", 115)),
        ("ine-2008", "lgm", ("denuit-goderniaux", 86, 110)),
        ("international", "topals", ("kannisto", "search", 120)),
    ],
)
def test_presets(preset, level_3, closure):
    settings = resolve(None, None, None, {"preset": preset}).settings
    assert settings.methods.levels == {0: "crude", 1: "crude", 2: "lgm", 3: level_3}
    assert (settings.closure.method, settings.closure.cut, settings.closure.omega) == closure
    assert Settings.model_validate(settings.model_dump(mode="json")) == settings


def test_options_win_over_settings_over_the_file_over_the_preset(tmp_path):
    (tmp_path / "pyrlt.toml").write_text(
        'preset = "international"\nstrict = true\n[closure]\nomega = 111\nfit_from = 71\nfit_to = 91\n'
        '[methods.levels]\n2 = "brass"\n'
    )
    given = {"closure.fit_from": 72, "closure": {"fit_to": 92}}
    settings = resolve(tmp_path, None, given, {"closure.fit_to": 93, "strict": None}).settings
    closure = settings.closure
    assert (closure.method, closure.omega, closure.fit_from, closure.fit_to) == ("kannisto", 111, 72, 93)
    assert settings.strict
    assert settings.methods.levels == {0: "crude", 1: "crude", 2: "brass", 3: "topals"}


def test_the_folders_file_is_found_in_any_capitals(tmp_path):
    (tmp_path / "Pyrlt.TOML").write_text("input.decimal = 'Comma'")
    assert resolve(tmp_path, None, None, {}).settings.input.decimal == "comma"


def test_config_takes_the_place_of_the_folders_file(tmp_path):
    (tmp_path / "pyrlt.toml").write_text("strict = true")
    (tmp_path / "other.toml").write_text("closure.omega = 115", encoding="utf-8-sig")
    settings = resolve(tmp_path, tmp_path / "other.toml", None, {}).settings
    assert (settings.strict, settings.closure.omega) == (False, 115)


def test_a_settings_object_never_overrules_a_preset_or_the_file_in_silence(tmp_path):
    with pytest.raises(InputError, match="holds the defaults of 'international'"):
        resolve(None, None, Settings(closure={"omega": 112}), {"preset": "ine-2008"})
    (tmp_path / "pyrlt.toml").write_text("closure.omega = 115")
    with pytest.raises(InputError, match="as a dictionary"):
        resolve(tmp_path, None, Settings(preset="international"), {})
    settings = resolve(tmp_path, None, Settings(strict=True), {}).settings
    assert (settings.strict, settings.closure.omega) == (True, 115)


def test_assignments_are_toml_or_else_text():
    given = parse_assignments(["lgm.order=[2, 6]", "closure.cut = search", "tables.regions=0114", "strict=true"])
    settings = resolve(None, None, given, {}).settings
    assert (settings.lgm.order, settings.closure.cut, settings.tables.regions) == ((2, 6), "search", ["0114"])
    assert settings.strict


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("omega = 115", "unknown setting 'omega'. Did you mean 'closure.omega'"),
        ("closure.omega = 90", "closure.omega = 90: .*100"),
        ("closure.cut = 'best'", "an age from 60 to 130"),
        ("preset = 'ine-2013'\nclosure = { cut = 99, omega = 100 }", "run into omega"),
        ("closure.omega = nan", "closure.omega"),
        ("brass.age_terms = 1", "needs variant"),
        ("lgm.order = [5, 2]", "r from 0 to 4"),
        ("accept = ['single-age']", "Did you mean 'single-ages'"),
        ("tables.periods = '2018-2016'", "its first and last year"),
        ("input.decimal = ','", "'point' or 'comma'"),
        ("input.zero = ['1']", "has no digits"),
        ("input.encoding = 'base64'", "not an encoding"),
        pytest.param("a = " + "[" * 5000, "cannot be read as settings", id="nested without end"),
        ("[closure", "cannot be read as settings"),
    ],
)
def test_bad_settings_name_their_file(tmp_path, text, message):
    (tmp_path / "pyrlt.toml").write_text(text)
    with pytest.raises(InputError, match=f"pyrlt.toml.*{message}"):
        resolve(tmp_path, None, None, {})


def test_a_config_must_be_there_and_a_repeated_run_keeps_its_preset(tmp_path):
    record = tmp_path / "run.json"
    with pytest.raises(InputError, match="cannot be read"):
        resolve(tmp_path, record, None, {})
    record.write_text(f'{{"settings": {Settings().model_dump_json()}}}')
    with pytest.raises(InputError, match="another preset would do nothing"):
        resolve(None, record, None, {"preset": "ine"})


@pytest.mark.parametrize(
    ("preset", "given", "cause"),
    [
        ("chiang", {"closure.method": "kannisto"}, "closure.open_age = 90"),
        ("hmd", {"tables.basis": "auto"}, 'closure.method = "hmd"'),
        ("ine-2013-literal", {"closure.method": "ine"}, 'closure.cut = "search"'),
        ("forecast", {"mortality.extrapolate": True}, 'mortality.regional = "shrunk"'),
    ],
)
def test_a_clash_with_the_preset_names_what_the_preset_sets(preset, given, cause):
    with pytest.raises(InputError, match=rf"^In the settings( given: \w+)?: \w.* The preset {preset} sets {cause}\. "):
        resolve(None, None, given, {"preset": preset})


def test_the_preset_is_not_blamed_for_what_the_user_set():
    with pytest.raises(InputError, match=r'open_age needs closure.method = "open"\.$'):
        resolve(None, None, {"closure.method": "kannisto", "closure.open_age": 85}, {"preset": "chiang"})
