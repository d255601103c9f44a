"""What --explain says, and that its next step works."""

import shlex

import pytest

import pyrlt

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


def test_from_python_the_next_step_is_a_call(old, small_folder, tmp_path):
    against = tmp_path / "the office's.csv"
    first = pyrlt.validate(small_folder, against=against, explain=True, preset="ons", out=tmp_path / "out", **OPTIONS)
    assert first.explanation.settings["tables"] == {"regions": ["X"], "sexes": ["male"], "period_years": 2}
    assert "not for production" in first.explanation.toml
    assert eval(first.explanation.command).passed
