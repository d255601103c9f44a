"""A results folder in Parquet holds what one in CSV does, and opens wherever that does."""

import json
import shutil

import numpy as np
import pandas as pd
import pyarrow.parquet
import pytest
from pandas.testing import assert_frame_equal
from typer.testing import CliRunner

import pyrlt
from pyrlt.cli import app
from pyrlt.example import write_example
from pyrlt.output import long_table
from pyrlt.output.parquet import write_parquet

PYTHON = {"engine": "python"}
ONE = {"region": "X", "sex": "male", **PYTHON}
MORTALITY = {"region": "X", "only": "mortality", "simulations": 0, **PYTHON}


@pytest.fixture(scope="module")
def example_folder(tmp_path_factory):
    return write_example(tmp_path_factory.mktemp("example"))


def files_of(folder):
    names = set(json.loads((folder / "run.json").read_text())["files"])
    assert names == {path.name for path in folder.glob("[!.]*")} - {"run.json"}
    return names


def assert_same_tables(parquet, csv):
    assert {name.replace(".csv", ".parquet") for name in files_of(csv)} == files_of(parquet)
    for path in parquet.glob("*.parquet"):
        stored = pd.read_parquet(path)
        texts = [name for name in stored if pd.api.types.infer_dtype(stored[name]) == "string"]
        twin = csv / f"{path.stem}.csv"
        expected = pd.read_csv(twin, dtype=dict.fromkeys(texts, str), keep_default_na=False, na_values=[""])
        frames = (each.astype(object).where(each.notna(), "") for each in (stored, expected))
        assert_frame_equal(*(each.infer_objects() for each in frames), check_dtype=False, rtol=1e-12, obj=path.name)


def test_each_column_has_one_type_in_every_block(tmp_path, monkeypatch):
    monkeypatch.setattr(long_table, "ROWS_AT_ONCE", 2)
    given = {
        "region": pd.Categorical(["=A", "01", "NA"]),
        "age": np.arange(3, dtype=np.int16),
        "q": [np.nan, 1.0, 0.1 + 0.2],
        "mixed": pd.Series([None, None, 1], dtype=object),
        "flag": pd.array([None, None, True], "boolean"),
    }
    write_parquet(pd.DataFrame(given), tmp_path / "a.parquet")
    stored = pyarrow.parquet.read_table(tmp_path / "a.parquet")
    assert list(map(str, stored.schema.types)) == ["string", "int64", "double", "string", "bool"]
    assert stored.to_pydict() == {
        "region": ["=A", "01", "NA"],
        "age": [0, 1, 2],
        "q": [None, 1.0, 0.1 + 0.2],
        "mixed": [None, None, "1"],
        "flag": [None, None, True],
    }


@pytest.mark.slow
def test_parquet_replaces_csv_and_is_read_back_as_old_tables(small_folder, tmp_path):
    out = tmp_path / "out"
    pyrlt.life_tables(small_folder, out=out, **ONE)
    shutil.copytree(out, tmp_path / "csv")
    arguments = ["tables", str(small_folder), "--region", "X", "--sex", "male", "--engine", "python", "--out", str(out)]
    assert CliRunner().invoke(app, [*arguments, "--format", "parquet"]).exit_code == 0
    assert_same_tables(out, tmp_path / "csv")
    assert b"life_tables.parquet" in (out / "report.html").read_bytes()
    again = pyrlt.life_tables(small_folder, config=out / "run.json", out=tmp_path / "again")
    assert again.folder.joinpath("life_tables.parquet").read_bytes() == (out / "life_tables.parquet").read_bytes()
    for name in ("life_tables", "abridged", "life_expectancy"):
        stored, old = out / f"{name}.parquet", tmp_path / "csv" / f"{name}.csv"
        found, expected = (pyrlt.validate(small_folder, against=path, **ONE) for path in (stored, old))
        assert found.outcome == expected.outcome and len(found.against) == len(expected.against) > 0
        assert found.against["ok"].all()


@pytest.mark.slow
def test_a_stored_projection_is_compared_and_gives_assumptions(example_folder, tmp_path):
    runs = [
        pyrlt.project(example_folder, 2026, format=format, out=tmp_path / format, **MORTALITY)
        for format in ("parquet", "csv")
    ]
    assert_same_tables(tmp_path / "parquet", tmp_path / "csv")
    difference = pyrlt.diff(*(run.folder for run in runs), out=tmp_path / "diff", format="parquet")
    assert len(difference.life_expectancy) and difference.life_expectancy["difference"].abs().max() < 1e-12
    assert files_of(tmp_path / "diff") == {"life_expectancy.parquet", "changes.parquet"}

    data = shutil.copytree(example_folder, tmp_path / "own")
    shutil.copy(tmp_path / "parquet" / "mortality.parquet", data)
    own = pyrlt.project(data, 2026, **MORTALITY)
    assert "mortality.parquet" in own.record["inputs"]
    assert_frame_equal(own.life_expectancy[["e0", "e65"]], runs[0].life_expectancy[["e0", "e65"]])
    shutil.copy(tmp_path / "csv" / "mortality.csv", data)
    with pytest.raises(pyrlt.InputError, match=r"both mortality\.csv and mortality\.parquet"):
        pyrlt.project(data, 2026, **MORTALITY)


def test_a_file_of_the_users_and_an_unknown_format_are_refused(small_folder, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "abridged.parquet").write_text("mine")
    with pytest.raises(pyrlt.InputError, match=r"abridged\.parquet was not written by pyrlt"):
        pyrlt.life_tables(small_folder, format="parquet", out=tmp_path / "out", **ONE)
    for function, arguments in ((pyrlt.life_tables, [small_folder]), (pyrlt.diff, ["a", "b"])):
        with pytest.raises(pyrlt.InputError, match=r"csv.* or .*parquet"):
            function(*arguments, format="feather")


RATES = pd.DataFrame({"sex": "male", "age": range(101), "qx": [*np.linspace(0.001, 0.4, 100), 1]})
WITHHELD = {"publish.levels": {"1": {"sheets": []}}}
RUNS = {
    "tables": lambda data, **more: pyrlt.life_tables(data, settings=WITHHELD, **PYTHON, **more),
    "project": lambda data, **more: pyrlt.project(data, 2026, base_year=2021, simulations=20, **PYTHON, **more),
    "backtest": lambda data, **more: pyrlt.backtest(data, base_year=2021, **MORTALITY, **more),
    "compare": lambda data, **more: pyrlt.compare(data, region=["X", "X1"], sex="male", **PYTHON, **more),
    "check": pyrlt.check,
    "from-rates": lambda _, **more: pyrlt.from_rates(RATES, **PYTHON, **more),
    "validate": lambda _, **more: pyrlt.validate(
        rates=RATES, against=pyrlt.from_rates(RATES, **PYTHON).life_tables[["sex", "age", "lx"]], **PYTHON, **more
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("run", RUNS.values(), ids=RUNS)
def test_every_run_writes_the_same_tables_in_both_formats(run, example_folder, tmp_path):
    for format in ("csv", "parquet"):
        run(example_folder, format=format, out=tmp_path / format)
    assert_same_tables(tmp_path / "parquet", tmp_path / "csv")
    assert "withheld_notes.csv" not in (tmp_path / "parquet" / "run.json").read_text()
