"""Public R programs: the proof is made on all but the last year, and the export must then give that year too."""

import shutil

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyrlt
from validation.migrations.programs import PROGRAMS, validated

pytestmark = pytest.mark.slow


def texts(path):
    return pd.read_csv(path, dtype=str, keep_default_na=False)


def keep(path, is_kept):
    """Drops rows from a file, and leaves the others as they are written."""
    header, *lines = path.read_text().splitlines(keepends=True)
    path.write_text(header + "".join(pd.Series(lines)[is_kept(texts(path))]))


def assert_same_cells(new, old):
    assert list(new) == list(old) and len(new) == len(old)
    for heading in old:
        differs = new[heading].to_numpy() != old[heading].to_numpy()
        assert_allclose(new[heading][differs].astype(float), old[heading][differs].astype(float), rtol=1e-9)


@pytest.mark.parametrize(("name", "last"), [("yucatan", "2021"), ("zurich", "2015"), ("us-states", "2019")])
def test_an_export_of_tables_moves_on_to_a_new_year(shared, tmp_path, name, last):
    whole, (output,) = shared / "legacy" / name, PROGRAMS[name]
    earlier, (file,) = shutil.copytree(whole, tmp_path / name, copy_function=shutil.copyfile), output.files
    for path in (earlier / file, earlier / "data/deaths.csv"):
        keep(path, lambda rows: rows.rename(columns=str.lower)["year"] != last)
    proof = validated(tmp_path, name, output, engine="python", out=tmp_path / "proof")
    assert proof.passed and proof.production.gaps == []
    assert last not in set(texts(tmp_path / "proof/exports" / file).stack())

    pyrlt.life_tables(whole / "data", config=tmp_path / "proof/production.toml", engine="python", out=tmp_path / "next")
    new, old = texts(tmp_path / "next/exports" / file), texts(whole / file)
    if name == "zurich":  # its accepted difference
        assert set(new.query("age == '100'")["Lx_"]) == {"0"}
        old.loc[old["age"] == "100", "Lx_"] = "0"
    assert_same_cells(new, old)


def test_an_export_of_a_projection_moves_on_to_a_new_base_year(shared, tmp_path):
    folder = shutil.copytree(shared / "legacy/demcore", tmp_path / "demcore", copy_function=shutil.copyfile)
    old = texts(folder / "legacy_population.csv")
    keep(folder / "legacy_population.csv", lambda rows: rows["year"] != "2036")
    proof = validated(tmp_path, "demcore", PROGRAMS["demcore"][0], to=2034, engine="python", out=tmp_path / "proof")
    assert proof.outcome == "passed" and proof.production.gaps == []

    # A year on, the population turns out as it was projected.
    counted = old.query("year == '2017'").rename(columns={"age_start": "age", "value": "population"})
    counted = counted.assign(region="SE", date="2016-12-31").replace({"age": {"100": "100+"}})
    population = texts(folder / "data/population.csv")
    pd.concat([population, counted[list(population)]]).to_csv(folder / "data/population.csv", index=False)
    pyrlt.project(folder / "data", config=tmp_path / "proof/production.toml", engine="python", out=tmp_path / "next")
    assert_same_cells(texts(tmp_path / "next/exports/legacy_population.csv"), old.query("year != '2016'"))


@pytest.mark.r
@pytest.mark.parametrize("name", PROGRAMS)
def test_each_program_passes_in_both_engines_and_has_its_export(shared, name):
    accepted = " with accepted differences" * (name in ("leuven-hp", "zurich"))
    for output in PROGRAMS[name]:
        result = validated(shared / "legacy", name, output)
        assert (result.outcome, result.verdict) == (f"passed{accepted}", "passed"), result
        assert list(result.production.exports.counts) == list(output.files), result
