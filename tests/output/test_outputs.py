"""A run chooses the tables that it writes."""

import json
import re
from pathlib import Path

import pytest

import pyrlt
from pyrlt import InputError
from pyrlt.settings.outputs import LIFE_TABLES, PROJECTED
from pyrlt.tables.frames import COLUMNS
from tests.settings.changes import data, project

QUICK = {"projection.observed_years": 0, "projection.scenarios": "high", "publish.report": False}


def files(folder):
    return sorted(path.name for path in folder.iterdir() if not path.name.startswith("."))


def test_only_the_tables_chosen_are_written_and_no_earlier_one_stays(tmp_path):
    whole = project(QUICK)
    assert "mortality.csv" in files(whole.write(tmp_path))
    chosen = project(QUICK | {"projection.outputs": "Indicators.csv, components,intervals"})
    assert files(chosen.write(tmp_path)) == ["components.csv", "crosscheck.csv", "indicators.csv", "run.json"]
    assert sorted(json.loads((tmp_path / "run.json").read_text())["files"]) == files(tmp_path)[:-1]
    assert chosen.mortality.equals(whole.mortality)
    assert chosen.notes.query("kind == 'output-not-made'")["message"].item().startswith("this run makes no intervals")
    for frame in (whole.mortality, whole.fertility, whole.migration):
        assert frame["hypothesis"].unique().tolist() == ["central", "optimistic"]
    assert whole.life_expectancy["hypothesis"].nunique() == 3


def test_diff_says_which_table_a_run_did_not_write(tmp_path):
    small = project(QUICK | {"projection.outputs": "indicators,fertility"})
    difference = pyrlt.diff(small, small.write(tmp_path / "small"))
    assert difference.population is None and not difference.indicators["difference"].abs().max() > 1e-6
    assert difference.notes["message"].str.startswith("the second run did not write the table population").any()
    other = project(QUICK | {"projection.outputs": "population"}).write(tmp_path / "other")
    with pytest.raises(InputError, match=r"indicators, population, .* were not written by both"):
        pyrlt.diff(small.folder, other)


def test_life_tables_choose_theirs(tmp_path):
    (tmp_path / "abridged.csv").write_text("the user's own, and not in the way")
    pyrlt.life_tables(data(), region="X", sex="male", engine="python", outputs=["life_expectancy"], out=tmp_path)
    assert files(tmp_path) == ["abridged.csv", "crosscheck.csv", "life_expectancy.csv", "report.html", "run.json"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"outputs": "indicator"}, "Did you mean 'indicators'"),
        ({"outputs": ["life_tables"]}, "'life_tables' is not one of the tables"),
        ({"outputs": "report.html"}, "publish.report"),
        ({"outputs": "indicators", "only": "fertility"}, 'makes none of the outputs chosen.*outputs="fertility"'),
    ],
)
def test_a_bad_choice_is_refused_before_the_run(options, message):
    with pytest.raises(InputError, match=message):
        pyrlt.project(data(), 2026, progress=lambda *_: pytest.fail("the run began"), **options)


def test_every_documented_table_can_be_chosen():
    page = (Path(pyrlt.__file__).parents[1] / "docs/projections.md").read_text()
    section = page.partition("\n## Files")[2].partition("\n## ")[0]
    cells = [line.split("|")[1] for line in section.splitlines() if line.startswith("| `")]
    assert set(re.findall(r"`(\w+)\.csv`", " ".join(cells))) == {name for each in PROJECTED.values() for name in each}
    assert set(LIFE_TABLES) == set(COLUMNS)
