"""A script that has run is not run again, until something that it rests on changes."""

import json
from dataclasses import dataclass
from pathlib import Path

import pytest

import pyrlt
from pyrlt.errors import InputError, REngineError
from tests.r_helpers import contents

pytestmark = pytest.mark.r
ONE = {"region": "X", "sex": "total", "method": "crude", "engine": "python"}
READ = {"columns": {"e0": "vida"}}


@dataclass
class Office:
    """A script whose file needs --column, with --out within its folder. It counts its runs."""

    data: dict
    folder: Path

    @property
    def runs(self):
        return len((self.folder.parent / "runs").read_text())

    def validate(self, **options):
        own = {"r_script": self.folder / "main.R", "against": "e0.csv", "out": self.folder / "out"}
        return pyrlt.validate(self.data, **ONE | own | options)

    def refused(self):
        with pytest.raises(InputError, match=r"(?s)results are kept in .*give rerun=True"):
            self.validate()


@pytest.fixture
def office(small, tmp_path):
    e0 = pyrlt.life_tables(small, **ONE).life_expectancy["e0"].item()
    for name in ("office", "library"):
        (tmp_path / name).mkdir()
    (tmp_path / "helper.R").write_text(f"e0 <- {e0}\n")
    (tmp_path / "office/.Renviron").write_text(f"R_DEFAULT_PACKAGES=NULL\nR_LIBS={tmp_path / 'library'}\n")
    (tmp_path / "office/main.R").write_text(
        f'source("{tmp_path}/helper.R"); cat("x", file = "{tmp_path}/runs", append = TRUE)\n'
        'writeLines(c("sex,vida", paste0("total,", e0)), "e0.csv")\n'
    )
    return Office(small, tmp_path / "office")


def test_a_refused_file_is_read_again_by_a_recipe_and_a_pass_tidies_up(office):
    office.refused()
    (office.folder / "mine.toml").write_text('[columns]\ne0 = "vida"\n')
    result = office.validate(recipe=office.folder / "mine.toml")
    record = json.loads((result.folder / "run.json").read_text())["legacy"]
    assert (result.outcome, office.runs, record["reused"]) == ("passed", 1, True)
    assert any(f"{record['date']}, and it was not run again" in line for line in result.findings)
    assert (result.folder / "legacy/output/e0.csv").exists() and not (result.folder / "kept-script").exists()


@pytest.mark.slow
def test_a_wrong_name_and_a_failure_cost_no_run_but_a_pass_and_rerun_do(office):
    with pytest.raises(REngineError, match=r"did not write e1\.csv.*results are kept"):
        office.validate(against="e1.csv")
    failed = office.validate(**READ, settings={"closure.omega": 101})
    assert not failed.passed and any("results are kept" in line for line in failed.findings)
    assert office.validate(**READ, out=office.folder / "out/again").passed and office.runs == 1
    assert not office.validate(**READ, rerun=True).record["legacy"]["reused"] and office.runs == 2
    assert office.validate(**READ).passed and office.runs == 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "told"),
    [
        ("office/main.R", "main.R"),
        ("office/out/new.csv", "out/new.csv"),
        ("helper.R", "helper.R"),
        ("library/new/DESCRIPTION", "that R's packages"),
        (None, "the data"),
    ],
)
def test_after_a_change_the_script_runs_again(office, name, told):
    office.refused()
    if name is None:
        office.data["deaths"].loc[0, "deaths"] += 1
    else:
        (office.folder.parent / name).parent.mkdir(exist_ok=True)
        with (office.folder.parent / name).open("a") as file:
            file.write("# new\n")
    result = office.validate(**READ)
    assert office.runs == 2 and not result.record["legacy"]["reused"]
    assert any("were not taken" in line and line.endswith(f"{told}.") for line in result.findings)


@pytest.mark.slow
def test_it_also_runs_again_when_a_projections_assumptions_change(office, tmp_path):
    options = {"to": 2026, "only": "fertility", "settings": {"fertility.file": str(tmp_path / "rates.csv")}}
    for rate, runs in ((0.05, 1), (0.05, 1), (0.06, 2)):
        (tmp_path / "rates.csv").write_text(f"year,age,rate\n2025,30,{rate}\n")
        with pytest.raises(InputError, match="results are kept"):
            office.validate(**options, sex=None, method=None)
        assert office.runs == runs


@pytest.mark.slow
def test_an_edited_result_is_neither_taken_nor_replaced(office):
    office.refused()
    kept = office.folder / "out/kept-script/output/e0.csv"
    kept.write_text(kept.read_text().replace("vida", "e0"))
    before = contents(office.folder)
    with pytest.raises(InputError, match=r"e0\.csv was edited"):
        office.validate()
    assert contents(office.folder) == before
    kept.unlink()
    assert office.validate(**READ).passed and office.runs == 2


def test_rerun_needs_a_script(small):
    with pytest.raises(InputError, match="is for a script"):
        pyrlt.validate(small, rerun=True)
