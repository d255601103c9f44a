"""A validation checks that both sides withhold the same series."""

from functools import cache

import pytest

import pyrlt
from pyrlt.validating.withholding import rule_for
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
    found = rule_for(pyrlt.load(villages()), pyrlt.Settings(preset="chiang"), hidden, shown)
    assert found == {f"suppression.{name}": value for name, value in rule.items()}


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
