"""A change of territory moves no rate: the former population ends the year before it."""

import numpy as np
import pandas as pd
import pytest

import pyrlt

YEAR = 2023


@pytest.fixture(scope="module")
def steady(_example):
    names = ("deaths", "population", "births", "births_by_age")
    return {
        name: frame[year_of(frame) >= 2012] for name in names if len(frame := _example[name].query("region == 'X'"))
    }


def year_of(frame):
    return frame["year"] if "year" in frame else frame["date"].str[:4].astype(int)


def shrunk(frames):
    """Takes a third of every count away from 1 January of YEAR on, and keeps the former population."""
    changed = {
        name: frame.assign(**{frame.columns[-1]: frame.iloc[:, -1] * np.where(year_of(frame) >= YEAR, 2 / 3, 1)})
        for name, frame in frames.items()
    }
    return changed | {"former_population": frames["population"].query(f"date == '{YEAR}-01-01'")}


def to_85(frames):
    def pooled(frame):
        old = frame["age"].str.rstrip("+").astype(int) >= 85
        frame = frame.assign(age=frame["age"].mask(old, "85+")).drop(columns="cohort", errors="ignore")
        return frame.groupby(list(frame.columns[:-1]), as_index=False).sum()

    return {name: pooled(frames[name]) for name in ("deaths", "population")}


@pytest.mark.parametrize("form", [dict, to_85])
@pytest.mark.parametrize("periods", [["2022", "2023"], ["2022-2023"]])
def test_life_tables_are_those_of_an_unchanged_territory(steady, form, periods):
    right, found = (
        pyrlt.life_tables(frames, periods, sex="female", engine="python")
        for frames in (form(steady), shrunk(form(steady)))
    )
    # An open group has no cohorts to follow, so its two years count by their size.
    exact = form is dict or len(periods) == 2
    np.testing.assert_allclose(found.life_expectancy["e0"], right.life_expectancy["e0"], atol=0.002 if exact else 0.02)
    assert not found.notes["kind"].isin(["break", "deaths-drop", "old-cohorts", "cohort-jump", "death-level"]).any()


@pytest.mark.slow
def test_a_projection_starts_from_the_same_rates_and_migration(steady):
    right, found = (
        pyrlt.project(frames, 2025, engine="python").indicators.query("scenario == 'central' and year == 2025").iloc[0]
        for frames in (steady, shrunk(steady))
    )
    assert found["e0_female"] == pytest.approx(right["e0_female"], abs=0.05)
    assert found["tfr"] == pytest.approx(right["tfr"], rel=1e-3)
    assert found["population"] == pytest.approx(right["population"] * 2 / 3, rel=2e-3)


def test_one_count_cannot_stand_for_two_territories(steady):
    with pytest.raises(pyrlt.InputError, match="the territory changed"):
        pyrlt.life_tables(shrunk(steady), "2022-2024", method="king-karup", engine="python")


def test_a_former_population_at_mid_year_is_refused(steady):
    former = shrunk(steady)["former_population"].assign(date="2023-07-01")
    with pytest.raises(pyrlt.InputError, match="only at the turn of a year"):
        pyrlt.load(steady, former_population=former)


def test_a_region_that_is_a_sum_takes_the_former_population_of_its_parts(steady):
    regions = pd.DataFrame({"region": ["X", "A", "B"], "level": [0, 1, 1], "parent": ["", "X", "X"]})
    parts = {"A": shrunk(steady), "B": steady}
    frames = {
        name: pd.concat(part[name].assign(region=code) for code, part in parts.items() if name in part)
        for name in parts["A"]
    }
    right, found = (
        pyrlt.life_tables(data, "2022", region="X", sex="male", engine="python").life_expectancy["e0"].item()
        for data in (steady, frames | {"regions": regions})
    )
    assert found == pytest.approx(right, abs=0.002)
