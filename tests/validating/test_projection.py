"""Validating a projection: between the engines, and against an old system's results."""

import pandas as pd
import pytest

import pyrlt
from pyrlt.engines.comparison import Comparison
from pyrlt.notes import NoteLog
from pyrlt.projection.views import VIEWS, as_viewed
from pyrlt.reading.reading import Reading
from pyrlt.settings import Settings
from pyrlt.settings.input import Input
from pyrlt.tables.given.reader import read_each
from pyrlt.testing import assert_engines_agree
from pyrlt.validating import agreement as why
from pyrlt.validating.against import Terms, compare_with_old
from pyrlt.validating.end_to_end import compare_results
from pyrlt.validating.old_projections import old_projection
from pyrlt.validating.projection_sheet import projection_contents
from pyrlt.validating.subject import LIFE_TABLES
from tests.projection.countries import pick, project, since
from tests.r_helpers import wrapped

TO = 2026
FILES = VIEWS[:7]  # the others are in test_old_projections.py
FERTILITY = {"preset": "ine", "fertility.first_year": 2024}
QUICK = FERTILITY | {"mortality.method": "svd", "scenarios.Mine.migration": "none"}


@pytest.fixture(scope="module")
def nation(_example):
    return pyrlt.load(since(_example, 2016, flows_from=2021, regions=["X"]))


@pytest.fixture(scope="module")
def ours(nation):
    return project(nation, TO, QUICK)


@pytest.fixture
def against(nation, ours, tmp_path):
    frames = as_viewed({view.frame: getattr(ours, view.frame) for view in FILES}, 2024, Settings())
    frames["indicators"], contents = ours.indicators, projection_contents(VIEWS, {})

    def compare(table):
        table.to_csv(tmp_path / "old.csv", index=False)
        (tables,) = read_each([tmp_path / "old.csv"], Reading({}), Input(), contents.subject.quantities, (), contents)
        return compare_with_old(
            [old_projection(tables, nation.hierarchy, VIEWS, False, NoteLog())], frames, Terms(base_year=2024)
        )

    return compare


@pytest.mark.r
@pytest.mark.slow
def test_the_engines_agree_on_the_users_own_assumptions(nation, ours, tmp_path):
    ours.fertility.assign(rate=2 * ours.fertility["rate"]).to_csv(tmp_path / "mine.csv", index=False)
    settings = {"preset": "ine", "mortality.method": "svd", "fertility.file": str(tmp_path / "mine.csv")}
    result = assert_engines_agree(nation, to=TO, settings=settings, out=tmp_path / "out")
    compared = result.summary[result.summary["compared"] > 0]
    assert {"lee_carter", "project_population"} <= set(compared["routine"]) and "fit_schmertmann" not in set(
        compared["routine"]
    )
    assert {"population", "deaths", "tfr", "e0", "qx", "rate"} <= set(pick(compared, routine="end_to_end")["quantity"])
    expected = pick(project(nation, TO, settings).indicators, scenario="central", year=TO)["population"].item()
    assert pick(result.effects, series=f"central X {TO}")[["r", "python"]].iloc[0].tolist() == pytest.approx(
        [expected] * 2
    )
    assert "mine.csv" in (tmp_path / "out/validation.html").read_text()


@pytest.mark.r
@pytest.mark.slow
def test_a_legacy_script_with_another_share_of_boys(nation, ours, tmp_path):
    r_dir = wrapped(tmp_path / "r", "project_population", before="arguments$boys <- 0.4")
    result = pyrlt.validate(nation, to=TO, settings=QUICK, r_dir=r_dir, out=tmp_path / "out")
    assert not result.passed
    assert result.first_divergence[:4] == (
        "project_population",
        "X low",
        "population",
        "region 1, year ahead 1, male, age 0",
    )
    assert "Routines that differ on identical inputs: project_population." in result.findings

    theirs = project(nation, TO, QUICK | {"projection.boys": 0.4})
    r, python = (pick(each.indicators, scenario="central", year=TO)["population"].item() for each in (theirs, ours))
    assert pick(result.effects, series=f"central X {TO}")["difference"].item() == pytest.approx(r - python, rel=1e-5)
    (told,) = (line for line in result.findings if line.startswith("Effect on population"))
    assert f" people (R {r:,.0f}, Python {python:,.0f}) for central X {TO}; at most" in told
    assert (result.folder / "reproducers/01-project_population/reproduce.R").is_file()


@pytest.mark.r
def test_a_script_that_refuses_is_a_finding(nation, tmp_path):
    r_dir = wrapped(tmp_path / "r", "fit_schmertmann", after="result$status[] <- 1")
    result = pyrlt.validate(nation, to=TO, only="fertility", settings=FERTILITY, r_dir=r_dir, out=tmp_path / "out")
    assert not result.passed and result.first_divergence[:3] == ("fit_schmertmann", "X 2024", "status")
    told = "\n".join(result.findings)
    assert "The run in R stopped: Cannot fit the fertility of X 2024" in told
    assert f"Effect on tfr: no result from R for central X {TO}" in told


@pytest.mark.r
def test_what_both_engines_refuse_is_bad_input(nation):
    with pytest.raises(pyrlt.InputError, match=r"fertility\.spread"):
        pyrlt.validate(nation, to=TO, only="fertility", settings=FERTILITY | {"fertility.spread": 5})


@pytest.mark.parametrize("view", FILES, ids=lambda view: view.frame)
@pytest.mark.slow
def test_each_file_agrees_when_rounded_and_differs_when_one_figure_does(ours, against, view):
    quantity = view.quantities[0]
    old = getattr(ours, view.frame).round(5)
    agreement = against(old)
    assert agreement.passed and not pick(agreement.unmatched, quantity="").size
    assert {name for name in (*view.quantities, *view.extras) if name in old and old[name].notna().any()} == set(
        agreement.cells["quantity"]
    )
    old.loc[5, quantity] = round(1.2 * old.loc[5, quantity], 5)
    assert against(old).cells.query("not ok")[["quantity", "place"]].to_numpy().tolist() == [
        [quantity, "old.csv, row 7"]
    ]


def test_age_groups_and_both_sexes_are_added_up(ours, against):
    people = ours.population.assign(scenario=ours.population["scenario"].str.upper())
    labels = ["0", *(f"{first}-{first + 4 - (first == 1)}" for first in (1, *range(5, 85, 5))), "85+"]
    groups = pd.cut(people["age"], [-1, 0, *range(4, 85, 5), 100], labels=labels)
    keys = ["scenario", "region", "sex", "year", "age"]
    both = pd.concat([people.assign(age=groups), people.assign(age=groups, sex="total")])
    old = both.groupby(keys, observed=True, as_index=False)["population"].sum().round()
    agreement = against(old)
    assert agreement.passed and len(agreement.cells) == len(old) and agreement.unmatched.empty

    by_sex = people.query("year > 2024").groupby(keys[:-1], as_index=False)["population"].sum().round()
    assert len(against(by_sex).cells.query("ok")) == len(by_sex)


def test_ages_beyond_our_open_group_are_not_compared(ours, against):
    old = pick(ours.population, scenario="central", sex="male", year=TO)
    agreement = against(pd.concat([old, old.tail(1).assign(age=101)]))
    assert agreement.cells["age"].tolist() == [str(age) for age in range(100)] and set(
        pick(agreement.unmatched, only_in="old")["age"]
    ) == {"100", "101"}


@pytest.mark.parametrize(
    ("frame", "change", "reason"),
    [
        ("indicators", lambda old: old[old["scenario"] != "low"], why.ABSENT),
        ("components", lambda old: old[old["year"] < TO], why.ABSENT),
        ("population", lambda old: old[old["age"] < 90], why.CUT_OFF),
        ("components", lambda old: old.assign(births=old["births"].head(1)), why.NO_FIGURES),
        ("indicators", lambda old: old.assign(tfr=float("nan")), why.NO_FIGURES),
        ("mortality", lambda old: old.assign(qx=old["qx"].mask(old["age"] == 3)), why.BLANK),
        ("indicators", lambda old: old.rename(columns={"tfr": "isf"}), why.UNREAD),
    ],
    ids=["scenario", "year", "ages", "blank", "column", "cell", "renamed"],
)
def test_a_file_that_is_not_complete_fails(ours, against, frame, change, reason):
    agreement = against(change(getattr(ours, frame).round(5)))
    assert agreement.cells["ok"].all() and set(agreement.unmatched.query("not ok")["reason"]) == {reason}


def test_the_runs_own_input_proves_nothing(nation, ours, tmp_path):
    ours.fertility.drop(columns="fixed").to_csv(path := tmp_path / "mine.csv", index=False)
    options = {"to": TO, "engine": "python", "settings": {"preset": "ine", "fertility.file": str(path)}}
    result = pyrlt.validate(nation, against=[path, pick(ours.population, year=2024, scenario="low")], **options)
    assert not result.passed
    assert pick(result.unmatched, reason=why.ONLY_INPUT)["place"].tolist() == ["mine.csv", "the data frame"]


def test_a_loosened_tolerance_can_be_accepted(nation, ours):
    terms = {"tolerances": "against.rate", "reason": "Another solver", "approver": "The unit"}
    settings = FERTILITY | {"tolerances.against.rate.rtol": 0.01, "accepted_differences": {"solver": terms}}
    old = ours.fertility.assign(rate=ours.fertility["rate"] * 1.001)
    result = pyrlt.validate(nation, to=TO, only="fertility", settings=settings, engine="python", against=old)
    assert result.outcome == "passed with accepted differences"


def test_a_file_needs_the_hypotheses_of_the_scenarios_that_are_run(nation, ours):
    old = pick(ours.fertility, hypothesis="central")
    options = {"to": TO, "only": "fertility", "engine": "python", "against": old}
    assert not pyrlt.validate(nation, settings=FERTILITY, **options).passed
    assert pyrlt.validate(nation, settings=FERTILITY | {"projection.scenarios": "central"}, **options).passed


def test_a_column_is_set_aside_by_name(nation, ours):
    old = ours.indicators.round(5).assign(tfr=9.9, share=0.5)
    result = pyrlt.validate(nation, to=TO, settings=QUICK, engine="python", against=old, ignore=["tfr", "share"])
    assert result.outcome == "passed" and "tfr" not in set(result.against["quantity"])


def test_a_file_must_say_which_scenario(ours, against):
    with pytest.raises(pyrlt.InputError, match="no column 'scenario', and the run has low, central"):
        against(pick(ours.indicators, scenario="central").drop(columns="scenario"))


@pytest.mark.slow
def test_a_workbook_of_an_old_system_and_a_repeat_of_the_run(nation, ours, tmp_path):
    with pd.ExcelWriter(tmp_path / "old.xlsx") as book:
        ours.fertility.round(5).drop(columns="fixed").to_excel(book, sheet_name="rates", index=False)
        ours.components.round().to_excel(book, sheet_name="components", index=False)
    options = {"engine": "python", "against": tmp_path / "old.xlsx"}
    whole = pyrlt.validate(nation, to=TO, settings=QUICK, **options, out=tmp_path / "out")
    assert whole.passed and not whole.gaps and set(whole.against["quantity"]) > {"rate", "end"}
    again = pyrlt.validate(nation, config=tmp_path / "out/run.json", **options)
    pd.testing.assert_frame_equal(again.against, whole.against)

    part = pyrlt.validate(nation, to=TO, only="fertility", settings=FERTILITY, **options)
    assert part.passed and "rows only in old.xlsx" in part.gaps[0]
    with pytest.raises(pyrlt.InputError, match="nothing in common"):
        pyrlt.validate(nation, to=TO, only="migration", preset="ine", **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"to": TO, "period": "2022-2024"}, "are for life tables"),
        ({"only": "mortality", "engine": "python", "against": "old.csv"}, "such as to=2080"),
    ],
)
def test_options_that_do_not_go_together(nation, ours, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    ours.indicators.to_csv("old.csv", index=False)
    with pytest.raises(pyrlt.InputError, match=message):
        pyrlt.validate(nation, **options)


@pytest.mark.parametrize(
    ("r", "python", "agree"),
    [
        (79.5, 79.5, True),
        (float("nan"), float("nan"), True),
        (79.5, 79.6, False),
        (79.5, float("nan"), False),
        (79.5, None, False),
        (None, None, True),
    ],
)
def test_the_limits_of_life_tables_are_compared_where_there_are_any(r, python, agree):
    def frames(lower):
        row = {"region": "X", "sex": "male", "period": "2022-2024", "e0": 80.0, "e65": 18.0}
        return {"life_expectancy": pd.DataFrame([row if lower is None else row | {"e0_lower": lower}])}

    divergences = compare_results(Comparison(), LIFE_TABLES, frames(r), frames(python))
    assert [found.quantity for found in divergences] == ([] if agree else ["e0_lower"])
