"""A projection's exports move on by a year, in their names and titles as in their rows."""

from functools import cache

import pytest

import pyrlt
from tests.settings.changes import data

pytestmark = pytest.mark.slow
SETTINGS = {"projection.level": 0, "projection.scenarios": "central", "paths.simulations": 0, "annuities.ages": []}


@cache
def population(base):
    """By 1 January, as an old program has it."""
    result = pyrlt.project(data(), base + 3, base_year=base, settings=SETTINGS, engine="python")
    return result.population.assign(year=result.population["year"] + 1)


def years_across(base, folder):
    wide = population(base).pivot(index=["sex", "age"], columns="year", values="population").round().astype(int)
    title = f"Population on 1 January {base + 1} to {base + 4}, base {base + 1}\n"
    (folder / f"pop_{base + 1}_{base + 4}.csv").write_text(title + wide.to_csv())


def a_file_a_year_in_hundreds(base, folder):
    for year, rows in population(base).query("year > @base + 1").groupby("year"):
        rows = rows.assign(population=rows["population"].round(-2).astype(int))
        rows[["year", "sex", "age", "population"]].to_csv(folder / f"population_{year}.csv", index=False)


@pytest.mark.parametrize("office", [years_across, a_file_a_year_in_hundreds])
def test_next_year_s_export_is_next_year_s_old_file(office, tmp_path):
    for base in (2023, 2024):
        (tmp_path / str(base)).mkdir()
        office(base, tmp_path / str(base))
    options = {"settings": SETTINGS | {"given.population_date": "1 January"}, "engine": "python"}
    proof = pyrlt.validate(
        data(), to=2026, base_year=2023, against=tmp_path / "2023", out=tmp_path / "proof", **options
    )
    assert proof.outcome == "passed" and proof.production.gaps == [], proof

    config = tmp_path / "proof/production.toml"
    pyrlt.project(data(), config=config, engine="python", out=tmp_path / "next", report=False)
    new, old = ({path.name: path.read_text() for path in (tmp_path / at).iterdir()} for at in ("next/exports", "2024"))
    assert new == old
    assert pyrlt.validate(data(), config=config, against=tmp_path / "2024", engine="python").production.gaps == []
