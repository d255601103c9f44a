import pandas as pd
import pytest
from typer.testing import CliRunner

from pyrlt import InputError
from pyrlt.cli import app

# INE's closure, the default, gives Sweden far more old-age deaths than it has; this one follows the data, as HMD does.
PRESET = ("--preset", "international")


@pytest.mark.slow
def test_hmd_sweden_goes_from_download_to_tables(cli, shared, tmp_path):
    imported = cli("import", shared / "hmd" / "SWE", "--out", "sweden")
    assert imported.returncode == 0, imported.stderr
    assert "deaths of Sweden, 1980-2020" in imported.stdout
    assert "Deaths_1x1.txt: Deaths_lexis.txt has the deaths in more detail" in imported.stdout
    tables = cli("tables", "sweden", "--out", "out", "--engine", "python", "--period", "2017-2019", *PRESET)
    assert tables.returncode == 0, tables.stderr
    ours = pd.read_csv(tmp_path / "out" / "life_expectancy.csv").set_index("sex")["e0"]
    for sex in ("female", "male"):
        theirs = pd.read_csv(shared / "hmd" / "SWE" / f"{sex[0]}ltper_1x1.txt", sep=r"\s+", skiprows=2)
        assert ours[sex] == pytest.approx(theirs.query("Age == '0' and 2017 <= Year <= 2019")["ex"].mean(), abs=0.1)


def run(tmp_path, options):
    rows = [f"{year};M;{status};0+;1,5" for year in (2019, 2020, 2021) for status in ("single", "married")]
    (tmp_path / "a.csv").write_text("\n".join(["yr;sex;status;age;n", *rows]))
    arguments = ["import", str(tmp_path / "a.csv"), "--out", str(tmp_path / "data"), *options.split()]
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def test_options_reach_the_import(tmp_path):
    result = run(
        tmp_path,
        "--table population --column year=yr --column value=n --fill region=X --label M=female --sum status "
        "--select year=2019-2020 --exclude year=2019 --population-date 12-31 --decimal comma --scale 1000",
    )
    assert (tmp_path / "data" / "population.csv").read_text().splitlines()[1:] == ["X,female,2021-01-01,0+,3000"]
    assert "Life tables need deaths too" in result.stdout


def test_deaths_are_told_that_exposure_will_do(tmp_path):
    options = "--table deaths --column year=yr --column value=n --label M=female --sum status --scale 1000"
    assert "Life tables need population (or exposure) too" in run(tmp_path, options).stdout


@pytest.mark.parametrize(
    ("options", "cause"),
    [("--fill region", "needs a name"), ("--fill sex=male --fill sex=female", "twice"), ("--on-conflict x", "'keep'")],
)
def test_bad_options(tmp_path, options, cause):
    with pytest.raises(InputError, match=cause):
        run(tmp_path, options)
