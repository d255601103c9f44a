"""--explain finds the settings behind rounded tables."""

import pytest

import pyrlt
from tests.r_helpers import wrapped

KEYS = ["region", "sex", "period"]
FORMER = {"method": "denuit-goderniaux"}
DECIMALS = {"qx": 5, "lx": 0, "ex": 2}


def rounded(tables):
    return tables.life_tables[[*KEYS, "age", *DECIMALS]].round(DECIMALS)


def explained(folder, old, **options):
    """Also saves the TOML as pyrlt.toml, and checks that the run then passes."""
    old.to_csv(path := folder.parent / "old.csv", index=False)
    options = {"preset": "ine", "against": path, "engine": "python"} | options
    result = pyrlt.validate(folder, explain=True, **options)
    found = result.explanation
    assert not result.passed and found.error_before > found.error_after == found.differ_after == 0
    (folder / "pyrlt.toml").write_text(found.toml)
    assert pyrlt.validate(folder, **options).passed
    assert all(not stage.differ_after for stage in found.stages)
    return found.changes


@pytest.mark.r
@pytest.mark.slow
def test_the_omega_of_a_legacy_script(small_folder, tmp_path):
    r_dir = wrapped(tmp_path / "r", "close_table", before="arguments$omega <- 117")
    old = rounded(pyrlt.life_tables(small_folder, region="X", engine="r", preset="ine-2013", r_dir=r_dir))
    # Cut short, so that the last age does not give it away.
    changes = explained(small_folder, old[old["age"] < 100], region="X", allow_partial=True)
    assert changes == {"closure": FORMER | {"omega": 117}}


def test_omega_from_life_expectancies_alone(small_folder):
    old = pyrlt.life_tables(
        small_folder, "all", region="X", engine="python", preset="ine", settings={"closure.omega": 112}
    )
    changes = explained(small_folder, old.life_expectancy[[*KEYS, "e0", "e65"]].round(2), region="X")
    assert changes == {"closure": {"method": "ine", "omega": 112}}


@pytest.mark.parametrize(
    ("region", "settings"),
    [
        ("X", {"closure": {"method": "ine", "cut": 90}}),
        ("X", {"closure": FORMER | {"omega": 113, "fit_from": 82, "cut": 88}}),
        ("X", {"closure": FORMER | {"omega": 105}}),
        ("X11", {"brass": {"variant": "logit-qx"}}),
        ("X11", {"brass": {"variant": "logit-qx", "age_terms": 1}, "closure": {"method": "ine", "omega": 112}}),
        (
            "X11",
            {"methods": {"levels": {"0": "crude", "1": "crude", "2": "lgm", "3": "topals"}}, "topals": {"penalty": 12}},
        ),
        ("X1", {"lgm": {"orders": {"X1": {"male": [0, 4]}}}}),
    ],
    ids=["cut", "three-at-once", "omega", "brass", "brass-and-omega", "topals", "lgm-order"],
)
@pytest.mark.slow
def test_settings_are_recovered(small_folder, region, settings):
    old = pyrlt.life_tables(small_folder, region=region, sex="male", engine="python", preset="ine", settings=settings)
    assert explained(small_folder, rounded(old), region=region, sex="male") == settings


def test_another_closure_is_recovered(small_folder):
    old = pyrlt.life_tables(small_folder, region="X", engine="python", preset="international")
    assert explained(small_folder, rounded(old), region="X") == {"closure": {"method": "kannisto"}}


CENTRAL = {"tables": {"basis": "central"}}
OPEN = {"method": "open", "open_age": 95}


@pytest.mark.parametrize(
    ("stage", "settings"),
    [
        ("m to q", CENTRAL | {"central": {"conversion": "exponential"}}),
        ("a(0)", CENTRAL | {"central": {"a0": 0.13, "q0": "births"}}),
        ("a(0)", CENTRAL | {"central": {"a0": "coale-demeny"}}),
        ("a(0)", {"crude": {"min_infant_deaths": 1e9, "default_a0": 0.1}}),
        ("closure", CENTRAL | {"closure": OPEN}),
        ("closure", CENTRAL | {"closure": {"method": "hmd"}}),
        ("arithmetic and rounding", {"tables": {"q_decimals": 5, "l_decimals": 0}}),
        ("limits", {"intervals": {"method": "chiang", "z": 1.96}}),
    ],
)
@pytest.mark.slow
def test_each_convention_is_found_at_its_stage(small, tmp_path, stage, settings):
    options = {"region": "X", "sex": "male", "engine": "python", "preset": "ine"}
    old = pyrlt.life_tables(small, settings=settings, **options).life_tables
    figures = ["qx", "mx", "ax", "lx", "Lx", "ex", "ex_lower", "ex_upper"]
    old[[*KEYS, "age", *figures]].dropna(axis=1).to_csv(path := tmp_path / "old.csv", index=False)
    found = pyrlt.validate(small, against=path, explain=True, **options).explanation
    assert (found.changes, found.differ_after) == (settings, 0)
    assert stage in [each.name for each in found.stages if each.differ_before]
    assert all(line.startswith("The old program ") for line in found.differences)


def test_the_file_holds_only_settings_that_the_methods_found_read(small_folder):
    options = {"region": "X", "sex": "male", "engine": "python"}
    old = rounded(pyrlt.life_tables(small_folder, preset="ons", **options))
    old.to_csv(path := small_folder.parent / "old.csv", index=False)
    own = {"closure.fit_from": 82, "crude.default_a0": 0.2}
    found = pyrlt.validate(small_folder, against=path, explain=True, settings=own, **options).explanation
    assert found.settings["closure"] == {"method": "open", "open_age": 100} and "crude" not in found.settings
    (small_folder / "pyrlt.toml").write_text(found.toml)
    assert pyrlt.validate(small_folder, against=path, engine="python").passed


def test_tables_that_differ_at_age_0_get_no_closure(small_folder):
    options = {"region": "X", "sex": "male"}
    old = rounded(pyrlt.life_tables(small_folder, engine="python", **options))
    old.loc[0, "qx"] = round(old.loc[0, "qx"] * 1.2, 5)
    old.to_csv(path := small_folder.parent / "old.csv", index=False)
    found = pyrlt.validate(small_folder, against=path, explain=True, engine="python", **options).explanation
    assert found.changes == {}
    assert [stage.name for stage in found.stages if stage.differ_after] == ["a(0)"]


@pytest.mark.slow
def test_each_series_gets_its_own_first_age_when_no_common_one_fits(small_folder):
    ages = {"2021-2023": {"male": 66, "female": 78}, "2022-2024": {"male": 75, "female": 70}}
    periods = {period: {"sexes": {sex: {"fit_from": age} for sex, age in by.items()}} for period, by in ages.items()}
    settings = {"closure": {"method": "ine", "omega": 118, "periods": periods}}
    old = pyrlt.life_tables(small_folder, "all", region="X", engine="python", preset="ine", settings=settings)
    explained(small_folder, rounded(old), region="X")
    found = pyrlt.life_tables(small_folder, engine="python").settings.closure
    assert found.omega == 118
    assert {period: {sex: found.of([], sex, period).fit_from for sex in by} for period, by in ages.items()} == ages


def test_two_rounded_figures_tell_no_method(small, tmp_path):
    options = {"region": "X", "engine": "python"}
    old = pyrlt.life_tables(small, sex=["male", "female"], preset="ons", **options).life_expectancy
    old[[*KEYS, "e0"]].round(1).to_csv(path := tmp_path / "old.csv", index=False)
    found = pyrlt.validate(small, against=path, explain=True, **options).explanation
    assert found.changes == {}
    assert found.lines[-1] == "Too few figures to tell a method: 2. Give the old system's q or m by age."


def test_a_cause_that_is_no_setting_is_not_passed_off_as_one(small, tmp_path):
    options = {"region": "X", "sex": "male", "engine": "python"}
    old = rounded(pyrlt.life_tables(small, **options))
    old.to_csv(tmp_path / "same.csv", index=False)
    same = pyrlt.validate(small, **options, against=tmp_path / "same.csv", explain=True)
    assert same.passed and "nothing to explain" in same.explanation.toml

    old.loc[30, "qx"] *= 2
    old.to_csv(tmp_path / "old.csv", index=False)
    result = pyrlt.validate(small, **options, against=tmp_path / "old.csv", explain=True, out=tmp_path / "out")
    assert not result.passed and result.explanation.changes == {}
    told = (result.folder / "explain.toml").read_text()
    assert (
        "No settings were found" in told
        and "counts probably differ, most of all for X male 2022-2024 at age 30" in told
    )
