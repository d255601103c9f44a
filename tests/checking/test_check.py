"""What `check` says can be computed is held against real runs."""

import json

import pandas as pd
import pytest
from typer.testing import CliRunner

import pyrlt
from pyrlt.checking.api import FRAMES
from pyrlt.checking.summary import summary
from pyrlt.cli import app
from pyrlt.flags import for_caller

CRUDE = {"tables.method": "crude"}


def without(frame, query):
    return frame[~frame.eval(query)]


@pytest.fixture(scope="module")
def gappy(_small):
    """X32 lacks its deaths of 2021, no region knows the year of birth, and there are no births."""
    deaths = _small["deaths"].groupby(["region", "sex", "year", "age"], as_index=False)["deaths"].sum()
    deaths = without(deaths, "region == 'X32' and year == 2021")
    return pyrlt.load(regions=_small["regions"], deaths=deaths, population=_small["population"])


@pytest.fixture(scope="module")
def nation(_example):
    """The country from 2015, whose emigrants stop in 2022 and whose births by age lack 2018."""
    frames = {name: frame[frame["region"] == "X"] for name, frame in _example.items()}
    frames |= {name: frame[frame["year"] >= 2015] for name, frame in frames.items() if "year" in frame}
    frames["population"] = frames["population"].query("date >= '2015'")
    frames["emigration"] = frames["emigration"].query("year <= 2022")
    frames["births_by_age"] = frames["births_by_age"].query("year != 2018")
    return pyrlt.load(frames)


def test_contents(small):
    extra = pd.DataFrame([["X11", "male", 2022, "unknown", None, 7]], columns=small["deaths"].columns)
    stated = small["deaths"].query("region == 'X11' and sex == 'male' and year == 2022")["deaths"].sum()
    small["deaths"] = pd.concat([small["deaths"], extra.astype({"cohort": "Int64"})], ignore_index=True)
    contents = pyrlt.check(small).contents.set_index(["table", "region", "sex", "year"])
    assert len(contents) == 10 * 2 * (4 + 5 + 4)
    assert contents.loc["deaths", "X11", "male", 2022].tolist() == [stated + 7, "single", "100+", 7, True, 0]


def test_periods_and_completion_are_those_of_a_run(gappy):
    found = pyrlt.check(gappy, settings=CRUDE)
    run = pyrlt.life_tables(gappy, "all", engine="python", settings=CRUDE)
    keys = ["region", "sex", "period"]
    made = pd.concat([run.life_expectancy[keys], run.refused[keys]])
    assert sorted(found.periods.query("possible")[keys].values.tolist()) == sorted(made.values.tolist())
    lacking = found.periods.query("not possible")
    assert set(zip(lacking["region"], lacking["period"], strict=True)) == {("X32", "2021-2023")}
    assert lacking["lacking"].str.contains("no rows for X32.*2021").all()
    assert set(found.periods.query("default")["period"]) == {"2022-2024"}

    columns = ["kind", "region", "years", "message", "cells"]
    assert (
        found.completion[columns].values.tolist() == run.notes.query("level == 'completion'")[columns].values.tolist()
    )
    assert {"year-of-birth", "missing-births"} <= set(found.completion["kind"])


def test_settings_choose_the_periods_and_strict_is_told_not_raised(gappy):
    settings = {"tables.period_years": 2, "tables.regions": ["X11"], "strict": True, "accept": ["missing-births"]}
    found = pyrlt.check(gappy, settings=settings)
    assert set(found.periods["period"]) == {"2021-2022", "2022-2023", "2023-2024"}
    assert set(found.periods["region"]) == {"X11"}
    assert set(found.completion.query("kind == 'year-of-birth'")["region"]) == {"X", "X1", "X11"}
    assert set(found.completion.query("accepted")["kind"]) == {"missing-births"}
    assert "strict run refuses" in " ".join(summary(found).split())


def test_base_years_are_those_of_a_run(nation):
    found = pyrlt.check(nation, preset="ine").projections
    default = found[found["default"]].set_index("component")
    assert default["possible"].to_dict() == {
        "mortality": True,
        "fertility": False,
        "migration": True,
        "population": False,
    }
    assert default.loc["migration", "fitted_years"] == "immigration 2015-2022; emigration 2015-2022"
    assert (
        pyrlt.project(nation, 2025, preset="ine", only="migration", engine="python").base_year
        == default.loc["migration", "base_year"]
    )
    possible = found[found["possible"]].groupby("component")["base_year"].agg(sorted).to_dict()
    assert possible == {
        "mortality": [2021, 2022, 2023, 2024],
        "fertility": [2015, 2016, 2017],
        "migration": list(range(2015, 2023)),
    }
    for row in found[~found["possible"]].itertuples():
        only = None if row.component == "population" else row.component
        with pytest.raises(pyrlt.InputError) as refusal:
            pyrlt.project(nation, 2030, preset="ine", base_year=int(row.base_year), only=only, engine="python")
        assert str(refusal.value) == for_caller(row.lacking)


def test_a_setting_mends_a_projection(nation):
    found = pyrlt.check(nation, preset="ine", settings={"fertility.first_year": 2019}).projections
    assert found.query("default and possible")["base_year"].tolist() == [2024, 2024, 2022, 2022]


def test_the_warnings_of_a_run_are_given_for_every_year(small):
    small["population"].loc[small["population"].eval("region == 'X11' and date == '2021-01-01'"), "population"] *= 2
    small["births"].loc[small["births"].eval("region == 'X21' and year == 2024"), "births"] *= 2
    warnings = set(pyrlt.check(small).warnings[["kind", "region", "years"]].itertuples(index=False, name=None))
    assert {("regions-do-not-add-up", "X1", "2021"), ("births-and-infants", "X21", "2024")} <= warnings


@pytest.mark.parametrize("sex", ["total", "female"])
def test_the_least_data_that_load(sex):
    deaths = pd.DataFrame({"sex": [sex], "year": 2020, "age": "0+", "deaths": 0})
    population = pd.DataFrame({"sex": [sex], "date": "2020-01-01", "age": "0+", "population": 0})
    found = pyrlt.check({"deaths": deaths, "population": population})
    assert not found.periods["possible"].any()
    assert found.oddities.empty
    assert "has only 2020, and a period takes 3 years" in " ".join(summary(found).split())


def test_the_summary_stays_short_with_many_regions():
    codes = [f"M{number:03}" for number in range(60)]
    rows = pd.DataFrame([(code, "total", year, "0+") for code in codes for year in range(2010, 2022)])
    rows.columns = ["region", "sex", "year", "age"]
    number = rows["region"].str[1:].astype(int)
    deaths = rows.assign(deaths=1000 + 1000 * (rows["year"] > 2010 + number % 11))[rows["year"] != 2010 + number % 12]
    population = rows.assign(date=rows["year"].astype(str) + "-01-01", population=100_000).drop(columns="year")
    regions = pd.DataFrame({"region": codes, "level": 0, "parent": ""})
    found = pyrlt.check({"regions": regions, "deaths": deaths, "population": population}, settings=CRUDE)
    lines = summary(found).splitlines()
    assert len(found.oddities) > 30
    assert len(lines) < 50
    assert max(map(len, lines)) <= 118


def test_the_command_writes_only_when_asked(small_folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pyrlt.engines.session.REngine", None)  # starting R would fail
    (small_folder / "pyrlt.toml").write_text('engine = "both"\n')
    before = set(tmp_path.rglob("*"))
    shown = CliRunner().invoke(app, ["check", str(small_folder), "--set", "tables.period_years=4"])
    assert shown.exit_code == 0
    assert "A run would take 2021-2024." in shown.output
    assert "needs births_by_age.csv" in shown.output
    assert set(tmp_path.rglob("*")) == before

    assert CliRunner().invoke(app, ["check", str(small_folder), "--out", "found"]).exit_code == 0
    record = json.loads((tmp_path / "found" / "run.json").read_text())
    assert (record["command"], record["settings"]["engine"]) == ("check", None)
    assert set(record["files"]) == {f"{name}.csv" for name in FRAMES}
    assert len(pd.read_csv(tmp_path / "found" / "periods.csv")) == 10 * 3 * 2


def test_data_that_do_not_load_exit_2(cli_here, small_folder):
    (small_folder / "population.csv").unlink()
    done = cli_here("check", small_folder)
    assert done.returncode == 2
    assert "population.csv" in done.stderr
