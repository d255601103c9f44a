"""What --explain says, and that its next step works."""

import shlex

import pytest

import pyrlt
from pyrlt.validating.explain.conventions import conventions
from pyrlt.validating.explanation import differences

OLD = {"tables.basis": "central", "closure.method": "open", "closure.open_age": 95}
OPTIONS = {"region": "X", "sex": "male", "engine": "python"}


@pytest.fixture
def old(small, tmp_path):
    tables = pyrlt.life_tables(small, "2021-2022", settings=OLD, **OPTIONS)
    columns = ["region", "sex", "period", "age", "mx", "qx", "ex"]
    tables.life_tables[columns].to_csv(tmp_path / "the office's.csv", index=False)
    return tables


@pytest.mark.slow
def test_the_terminal_has_sentences_and_a_command_that_passes(old, small_folder, cli_here, tmp_path):
    options = ["--region", "X", "--sex", "male", "--engine", "python", "--against", "the office's.csv"]
    done = cli_here("validate", "data", *options, "--set=closure.omega=115", "--explain", "--out", "my proof")
    assert done.returncode == 3 and "[closure]" not in done.stdout
    assert "The old program works from central death rates, where pyrlt's default follows cohorts" in done.stdout
    assert "The old program ends with an open group at 95, where this run ends with a Kannisto curve" in done.stdout
    ours = pyrlt.life_tables(small_folder, "2021-2022", settings={"closure.omega": 115}, **OPTIONS)
    theirs, ours = (each.life_expectancy["e0"].item() for each in (old, ours))
    assert f"e0 is {theirs:.3f} in the old program and {ours:.3f} in this run" in done.stdout

    command = shlex.split(next(line for line in done.stdout.splitlines() if "pyrlt validate" in line))
    config = "my proof/mismatch/explain.toml"
    assert command == ["pyrlt", "validate", "data", *options, "--config", config, "--out", "my proof"]
    assert cli_here(*command[1:]).returncode == 0
    latest = pyrlt.life_tables(small_folder, config=tmp_path / config, engine="python")
    assert set(latest.life_expectancy["period"]) == {"2023-2024"}


@pytest.mark.slow
def test_from_python_the_next_step_is_a_call(old, small_folder, tmp_path):
    against = tmp_path / "the office's.csv"
    first = pyrlt.validate(small_folder, against=against, explain=True, preset="ons", out=tmp_path / "out", **OPTIONS)
    assert first.explanation.settings["tables"] == {"regions": ["X"], "sexes": ["male"], "period_years": 2}
    assert "not for production" in first.explanation.toml
    assert eval(first.explanation.command).passed


@pytest.mark.slow
def test_it_goes_on_where_the_runs_own_settings_refuse_and_still_fails(small_folder, tmp_path):
    old = pyrlt.life_tables(small_folder, "2023", preset="ine", settings={"tables.basis": "central"}, **OPTIONS)
    options = OPTIONS | {"against": old.life_tables[["period", "age", "qx"]]}
    with pytest.raises(pyrlt.InputError, match="cohort quotients need two years"):
        pyrlt.validate(small_folder, preset="ine", **options)
    result = pyrlt.validate(small_folder, preset="ine", explain=True, out=tmp_path / "out", **options)
    assert not result.passed and not result.summary["ok"].all() and "need two years" in result.findings[0]
    assert result.explanation.changes == {"tables": {"basis": "central"}}
    assert pyrlt.validate(small_folder, config=result.folder / "explain.toml", **options).passed


@pytest.mark.slow
def test_the_year_of_a_file_that_names_none_is_found_and_not_pinned(small_folder):
    old = pyrlt.life_tables(small_folder, "2022", preset="ons", settings={"central.a0": "coale-demeny"}, **OPTIONS)
    options = OPTIONS | {"against": old.life_tables[["age", "mx", "qx", "ex"]]}
    found = pyrlt.validate(small_folder, explain=True, **options).explanation
    assert found.lines[0] == "The old program takes the counts of 2022, where this run takes the counts of 2022-2024."
    (small_folder / "pyrlt.toml").write_text(found.toml)
    assert pyrlt.validate(small_folder, **options).passed
    assert set(pyrlt.life_tables(small_folder, engine="python").life_expectancy["period"]) == {"2024"}


@pytest.mark.slow
@pytest.mark.parametrize("chosen", [None, ["male", "female"]])
def test_a_sex_that_no_file_has_is_left_out_unless_it_was_asked_for(old, small_folder, tmp_path, chosen):
    options = OPTIONS | {"sex": chosen, "against": tmp_path / "the office's.csv"}
    found = pyrlt.validate(small_folder, explain=True, out=tmp_path / "out", **options).explanation
    assert found.passes == eval(found.command).passed == (not chosen)
    assert any(line.startswith("The old program gives tables only for men,") for line in found.lines) == (not chosen)


def test_two_closures_of_one_curve_are_told_apart():
    own_ages = {"closure": {"sexes": {"male": {"fit_from": 66}}}}
    present, found = pyrlt.Settings(preset="ine"), pyrlt.Settings(preset="ine", **own_ages)
    (line,) = differences(conventions(100, [0], ["sexes"]), own_ages, found, present, pyrlt.Settings())
    assert line.endswith("table to table), where this run ends with INE's curve (with no ages chosen table by table).")
