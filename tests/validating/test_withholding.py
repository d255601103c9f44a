"""A validation checks that both sides withhold the same series."""

from functools import cache

import pytest

import pyrlt
from pyrlt.validating.fitting_rules import fitting_rules
from tests.tables.villages import SIZES, villages

DATA = pyrlt.load(villages({name: SIZES[name] for name in ("town", "above", "limit")}))
MARKS = ["NA", "x", ":", "c", "[c]", "*"]
RULE = "give --set suppression.person_years=5000."


@cache
def tables():
    result = pyrlt.life_tables(DATA, 2020, preset="chiang", engine="python")
    return result.abridged[["region", "sex", "period", "age", "ex", "deaths"]].astype({"ex": object})


def old(*regions, mark="NA"):
    return tables().assign(ex=tables()["ex"].mask(tables()["region"].isin(regions), mark))


def validated(against, limit=None, **options):
    settings = {"suppression.person_years": limit}
    return pyrlt.validate(DATA, against=against, preset="chiang", engine="python", settings=settings, **options)


@pytest.mark.parametrize("mark", ["", *(pytest.param(mark, marks=pytest.mark.slow) for mark in MARKS)])
def test_a_series_that_both_withhold_agrees(mark, tmp_path):
    old("limit", mark=mark).to_csv(tmp_path / "old.csv", index=False)
    result = validated(tmp_path / "old.csv", 5000)
    assert result.outcome == "passed"
    assert "1 series is withheld both by pyrlt and in old.csv: limit male 2020." in result.findings
    assert not any("Refused" in line for line in result.gaps)


def test_a_series_that_the_file_lacks_agrees_only_if_we_withhold_it():
    lacking = old().query("region != 'limit'")
    assert validated(lacking, 5000).outcome == "passed"
    result = validated(lacking, allow_unmatched=True)
    assert not result.passed
    assert "suppression.person_years" in " ".join(result.findings)


@pytest.mark.parametrize("waiver", ["allow_unmatched", pytest.param("allow_partial", marks=pytest.mark.slow)])
def test_a_series_that_only_the_file_withholds_fails_and_the_rule_is_named(waiver):
    result = validated(old("limit"), **{waiver: True})
    assert not result.passed
    assert result.unmatched[["region", "reason"]].values.tolist() == [
        ["limit", "withheld there, and published by pyrlt"]
    ]
    assert "published by pyrlt, which fails the validation: limit male 2020" in " ".join(result.findings)
    assert any(line.endswith(RULE) for line in result.record["findings"])


@pytest.mark.slow
@pytest.mark.parametrize("regions", [["town", "above", "limit"], ["limit"]])
def test_a_series_that_only_we_withhold_fails(regions):
    result = validated(old().query("region in @regions"), 5000, allow_partial=True)
    assert not result.passed
    assert "limit" not in set(result.against.get("region", ()))
    assert "withheld by pyrlt, which fails the validation: limit male 2020" in " ".join(result.findings)
    assert any(line.endswith("--set suppression.person_years=false.") for line in result.record["findings"])


@pytest.mark.parametrize(
    ("withheld", "rule"),
    [
        ("limit", {"person_years": 5000}),
        ("limit above", {"person_years": 6000}),
        ("limit deadly", {"person_years": 5000, "more_deaths_than_people": True}),
        ("empty", {"empty_age_group": True}),
        ("town", {}),
    ],
)
def test_the_rule_that_withholds_just_some_series(withheld, rule):
    hidden, shown = ([(name, "male", "2020") for name in SIZES if (name in withheld) == side] for side in (True, False))
    found = fitting_rules(pyrlt.load(villages()), pyrlt.Settings(preset="chiang"), hidden, shown)
    assert found.rule == {f"suppression.{name}": value for name, value in rule.items()}


@pytest.mark.slow
@pytest.mark.r
def test_with_every_series_withheld_there_is_nothing_to_validate():
    with pytest.raises(pyrlt.InputError, match="Every table was refused"):
        pyrlt.validate(DATA, 2020, preset="chiang", settings={"suppression.person_years": 1e6})


@pytest.mark.slow
def test_ohid_passes_only_with_its_rule(shared):
    from validation.migrations.programs import PROGRAMS, validated

    def run(**options):
        return validated(shared / "legacy", "ohid", PROGRAMS["ohid"][0], engine="python", **options)

    with_rule, without = run(), run(settings={"suppression.person_years": False}, allow_unmatched=True)
    assert (with_rule.outcome, without.outcome) == ("passed", "failed")
    assert any(line.startswith("11 series are withheld both") for line in with_rule.findings)
    assert any(line.endswith(RULE) for line in without.record["findings"])


@pytest.mark.slow
@pytest.mark.parametrize("limit", [None, 5000])
def test_the_verdict_gives_every_rule_that_fits_whether_it_passes_or_not(limit):
    deaths = villages()["deaths"].groupby("region")["deaths"].sum()
    result = validated(old("limit", "above"), limit and 6000)
    assert result.passed == bool(limit)
    (caution,) = [line for line in result.findings if "Take the rule from the old program's code" in line]
    assert "suppression.person_years at any limit from 5,020 to below 80,000; or by " in caution
    assert f"suppression.deaths at any limit from {deaths['above']:,.0f} to below {deaths['town']:,.0f}." in caution


@pytest.mark.slow
@pytest.mark.parametrize("is_absent", [False, True])
def test_explain_gives_a_rule_as_a_guess(is_absent, tmp_path):
    theirs = old().query("region == 'town'") if is_absent else old("limit", "above")
    explanation = validated(theirs, explain=True).explanation
    assert "old program withholds" not in explanation.toml
    assert "guess --set suppression.person_years=6000" in explanation.toml
    assert "or by suppression.deaths" in explanation.toml
    (tmp_path / "explain.toml").write_text(explanation.toml)
    assert pyrlt.validate(DATA, against=theirs, config=tmp_path / "explain.toml", engine="python").passed


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spoil", "failure"),
    [
        (lambda rows: rows.query("region != 'town'"), "a selected series is absent (first: town male 2020"),
        (lambda rows: rows.assign(deaths=rows["deaths"] + 5), "figures of deaths differ"),
    ],
)
def test_explain_says_what_fails_where_the_figures_agree(spoil, failure):
    (line,) = validated(spoil(old()), explain=True).explanation.lines
    assert f"the validation fails: {failure}" in line
