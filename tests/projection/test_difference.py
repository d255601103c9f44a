"""The difference between two runs."""

import json
import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import pyrlt
from pyrlt.cli import app
from tests.projection.countries import noted, pick, project

diff = partial(pyrlt.diff, engine="python")
SETTINGS = {"fertility.targets": {"central": {2028: 2.0}}, "projection.scenarios": ["central"]}


@pytest.fixture(scope="module")
def fertile(country):
    return project(country, 2028, SETTINGS, region="X", report=False)


@pytest.fixture(scope="module")
def usual(country):
    return project(country, 2029, region="X", report=False)


@pytest.fixture
def folders(usual, fertile, tmp_path):
    return usual.write(tmp_path / "usual"), fertile.write(tmp_path / "fertile")


def test_more_births_show_in_the_young_alone(usual, fertile):
    result = diff(usual, fertile)
    tfr = pick(result.indicators, indicator="tfr", year=2028).squeeze()
    assert tfr["first"] == pick(usual.indicators, scenario="central", year=2028)["tfr"].item()
    assert (tfr["second"], tfr["difference"]) == pytest.approx((2, 2 - tfr["first"]))
    people = pick(result.population, year=2028)
    assert set(people.loc[people["difference"] != 0, "age"]) == {0, 1, 2, 3}
    events = result.components.groupby("component")["difference"].sum()
    assert people["difference"].sum() == pytest.approx(events["births"] - events["deaths"])
    assert people["difference"].sum() > 0 and not result.life_expectancy["difference"].any()


def test_what_differs_is_listed(usual, fertile):
    result = diff(usual, fertile)
    assert result.changes.to_numpy().tolist() == [
        ["setting", "projection.to", "2029", "2028"],
        ["setting", "projection.scenarios", "[]", '["central"]'],
        ["setting", "fertility.targets.central.2028", "", "2.0"],
    ]
    notes = " ".join(noted(result, "one-run-only")["message"])
    assert "first run has the year 2029" in notes and "scenario low, high, no-migration" in notes


def test_a_changed_input_is_listed(usual, recent):
    recent["deaths"]["deaths"] *= 1.01
    result = diff(usual, project(recent, 2029, region="X", report=False))
    assert result.changes["kind"].tolist() == ["input"] and "deaths" in result.changes["name"].item()


def test_the_command_gives_what_the_objects_give(usual, fertile, folders, tmp_path):
    done = CliRunner().invoke(app, ["diff", *map(str, folders), "--engine", "python", "--out", str(tmp_path / "out")])
    assert done.exit_code == 0 and "X in 2028, central" in done.output and "fertility.targets" in done.output
    expected = diff(usual, fertile)
    gained = pick(expected.decomposition, year=2028)["fertility"].sum()
    assert re.search(rf"(?m)^fertility +\d+ +\d+ +{gained:.0f}\nmortality +0 +0 +0$", done.output)
    for name in ("indicators", "population", "components", "life_expectancy", "decomposition"):
        written = pd.read_csv(tmp_path / "out" / f"{name}.csv")
        np.testing.assert_allclose(written["difference"], getattr(expected, name)["difference"], atol=1e-8)
    same = diff(usual, folders[0])
    assert same.changes.empty and same.notes.empty and same.population["difference"].abs().max() < 1e-8


def test_a_failed_cross_check_is_not_hidden(folders):
    record = json.loads((folders[1] / "run.json").read_text())
    (folders[1] / "run.json").write_text(json.dumps(record | {"crosscheck": "failed"}))
    assert "second run" in noted(diff(*folders), "mismatch")["message"].item()


def test_bad_input_is_refused(country, usual, folders, tmp_path):
    first, second = folders
    with pytest.raises(pyrlt.InputError, match=r"has no run\.json"):
        diff(first, tmp_path)
    with pytest.raises(pyrlt.InputError, match="not a DataFrame"):
        diff(first, usual.population)
    with pytest.raises(pyrlt.InputError, match="another out="):
        diff(first, second, out=first)
    with pytest.raises(pyrlt.InputError, match="results of `pyrlt diff`"):
        diff(first, diff(first, second).write(tmp_path / "out"))
    with pytest.raises(pyrlt.InputError, match=r"no figure in common.* X in 2025-2029.* X1 in 2025"):
        diff(first, project(country, 2025, region="X1", only="mortality"))
    (second / "population.csv").write_text("edited")
    with pytest.raises(pyrlt.InputError, match=r"population\.csv was edited"):
        diff(first, second)
    (second / "run.json").write_text("[]")
    with pytest.raises(pyrlt.InputError, match="damaged"):
        diff(first, second)
