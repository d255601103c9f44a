"""Life tables of data that begin at a pension age."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyrlt
from pyrlt import steps
from tests.data.test_first_age import pensioners

E65 = ["e65", "e65_lower", "e65_upper"]


def from_age(frames, age):
    return {name: frame[frame["age"].str.rstrip("+").astype(int) >= age] for name, frame in frames.items()}


@pytest.fixture(scope="module")
def whole():
    return pensioners(0, 100, is_open=True, sexes=("male", "female"))


@pytest.mark.parametrize("preset", ["international", "ons", "hmd"])
def test_the_figures_from_the_first_age_are_those_of_the_whole_data(whole, preset):
    options = {"sex": "male", "preset": preset, "engine": "python"}
    full, late = pyrlt.life_tables(whole, **options), pyrlt.life_tables(from_age(whole, 62), **options)
    assert_allclose(late.life_expectancy[E65], full.life_expectancy[E65], rtol=1e-10)
    assert late.life_expectancy.filter(regex="^e0(_lower|_upper|_se)?$|^a0$").isna().all(axis=None)
    assert late.life_tables.iloc[0][["age", "lx"]].tolist() == [62, 100_000]
    assert_allclose(late.life_tables[["qx", "ex"]], full.life_tables.query("age >= 62")[["qx", "ex"]], rtol=1e-10)
    assert late.abridged["age"].iloc[0] == "65-69"
    assert set(late.notes["kind"]) - set(full.notes["kind"]) == {"first-age"}


def test_a_comparison_splits_e65_alone(whole):
    full, late = (pyrlt.compare(data, sex=["male", "female"], engine="python") for data in (whole, from_age(whole, 55)))
    assert_allclose(late.decomposition["total"], full.decomposition.query("indicator == 'e65'")["total"], atol=1e-12)


@pytest.mark.filterwarnings("ignore:Single ages stop early")
def test_the_steps_give_the_table_of_a_run():
    frames = pensioners()
    table = steps.life_table(steps.close(steps.crude(frames, engine="python"), engine="python"), engine="python")
    assert_allclose(table[["age", "ex"]], pyrlt.life_tables(frames, engine="python").life_tables[["age", "ex"]])


def test_a_method_that_needs_the_young_is_refused():
    with pytest.raises(pyrlt.InputError, match=r"begin at age 55, and king-karup.*needs the ages from 0"):
        pyrlt.life_tables(pensioners(), method="king-karup", engine="python")


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["international", "hmd"])
def test_both_engines_take_men_at_55_to_89_and_the_documents_lead_with_e65(tmp_path, preset):
    result = pyrlt.life_tables(pensioners(), preset=preset, out=tmp_path / "out")
    assert result.verdict == "passed"
    assert set(result.crosscheck.query("routine == 'expectancy_limits' and quantity == 'lower'")["at"]) == {"e65"}
    assert "Life expectancy at 65: country" in (tmp_path / "out" / "report.html").read_text()
    assert "birth" not in result._repr_html_()


def test_an_import_keeps_the_ages_as_they_are(tmp_path):
    frames = pensioners()
    for name, frame in frames.items():
        frame.to_csv(tmp_path / f"{name}.csv", index=False)
        pyrlt.import_files(tmp_path / f"{name}.csv", tmp_path / "data", table=name, scale=1)
    imported = pyrlt.load(tmp_path / "data")
    assert imported.first_age == 55
    pd.testing.assert_frame_equal(imported.table("exposure")[frames["exposure"].columns], frames["exposure"])


@pytest.mark.parametrize(("first", "last"), [(60, 89), (0, 95)])
def test_data_that_stop_at_a_single_age_have_the_limits_of_chance_in_their_deaths(first, last):
    frames = {name: frame.query("year == 2020") for name, frame in pensioners(first, last).items()}
    rng, deaths = np.random.default_rng(1), frames["deaths"]
    codes = [f"R{number}" for number in range(200)]
    samples = {
        "deaths": pd.concat(deaths.assign(region=code, deaths=rng.poisson(deaths["deaths"])) for code in codes),
        "exposure": pd.concat(frames["exposure"].assign(region=code) for code in codes),
        "regions": pd.DataFrame({"region": ["N", *codes], "level": [0] + [1] * 200, "parent": [""] + ["N"] * 200}),
    }
    result = pyrlt.life_tables(samples, "2020", engine="python")
    found = result.life_expectancy.query("region != 'N'")
    for name in ("e65",) if first else ("e0", "e65"):
        assert found[f"{name}_se"].mean() == pytest.approx(found[name].std(), rel=0.15)
    assert f"from {last + 1} on" in result.notes.query("kind == 'extrapolated'")["message"].iloc[0]


def test_an_open_group_is_not_noted_as_extrapolated():
    assert "extrapolated" not in set(pyrlt.life_tables(pensioners(is_open=True), engine="python").notes["kind"])


def test_the_report_names_the_ages_that_whittaker_smoothed(tmp_path):
    options = {"method": "whittaker", "settings": {"whittaker.penalty": 100}, "engine": "python"}
    pyrlt.life_tables(pensioners(60, 95), **options, outputs=["life_expectancy"], out=tmp_path / "out")
    assert "at ages 60 to 95" in (tmp_path / "out" / "report.html").read_text()
