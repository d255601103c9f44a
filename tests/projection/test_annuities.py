"""Cohort tables and annuities, which need mortality beyond the last projected year."""

import numpy as np
import pandas as pd
import pytest

import pyrlt
from pyrlt.engines.runner import RefusedError
from pyrlt.projection import far_mortality
from tests.projection.countries import pick

WOMEN = {"hypothesis": "central", "sex": "female"}


def run(data, to, settings=(), **options):
    options = {"region": "X", "only": "mortality", "engine": "python"} | options
    return pyrlt.project(data, to, settings=dict(settings), **options)


def by_hand(q, interest):
    alive = np.cumprod([1, *(1 - np.asarray(q))])
    return (alive / (1 + interest) ** np.arange(len(alive))).sum()


@pytest.fixture(scope="module")
def near(country):
    return run(country, 2026, {"annuities.ages": [80, 65], "annuities.interest": [0, 0.02]}, simulations=40)


@pytest.fixture(scope="module")
def long(country):
    return run(country, 2090, {"annuities.ages": []}, simulations=40)


def test_a_near_run_follows_the_diagonal_of_a_long_one(near, long):
    tables = pick(long.mortality, **WOMEN)
    for age, interest in ((65, 0.02), (80, 0)):
        older = tables[tables["age"] >= age]
        row = pick(near.annuities, **WOMEN, year=2026, age=age, interest=interest)
        assert row["period"].item() == pytest.approx(by_hand(pick(older, year=2026)["qx"], interest), rel=1e-12)
        diagonal = older[older["year"] - older["age"] == 2026 - age]
        assert row["cohort"].item() == pytest.approx(by_hand(diagonal["qx"], interest), rel=1e-12)
    table = pick(near.cohort_tables, **WOMEN, cohort=1960)
    np.testing.assert_allclose(table["qx"], tables[tables["year"] - tables["age"] == 1960]["qx"], rtol=1e-12)
    assert table[["age", "lx"]].iloc[0].tolist() == [65, 100_000]
    expected = long.life_expectancy.query("year <= 2026")
    np.testing.assert_allclose(near.life_expectancy["cohort_e65"], expected["cohort_e65"], rtol=1e-12)
    assert table["ex"].iloc[0] == pytest.approx(pick(expected, **WOMEN, year=2025)["cohort_e65"].item())
    assert near.mortality["year"].max() == 2026 and long.annuities is None


def test_the_quantiles_are_of_the_same_paths_as_the_intervals(near, long):
    """Each path's shift of mortality is recovered from its e65, and the annuity is worked out from that."""
    tables = pick(long.mortality, **WOMEN).query("age >= 65").pivot(index="year", columns="age", values="qx").fillna(1)
    p, paths = 1 - tables.to_numpy(), pick(long.paths("X", "e65"), sex="female")
    e65 = paths.pivot(index="path", columns="year", values="value").to_numpy()
    low, high = np.full(e65.shape, 0.01), np.full(e65.shape, 100.0)
    for _ in range(50):
        factor = (low + high) / 2
        too_long = 0.5 + np.cumprod(p ** factor[..., None], axis=-1).sum(axis=-1) > e65
        low, high = np.where(too_long, factor, low), np.where(too_long, high, factor)
    values = [by_hand(1 - np.diagonal(p ** each[:, None]), 0.02) for each in factor]
    row = pick(near.annuities, **WOMEN, year=2025, age=65, interest=0.02)
    expected = np.quantile(values, [0.5, 0.025, 0.975])
    np.testing.assert_allclose(row[["median", "lower_95", "upper_95"]].iloc[0], expected, rtol=1e-8)
    assert row["quantile_995"].isna().all()  # it takes 200 paths
    assert pick(near.annuities, hypothesis="optimistic")["median"].isna().all()


def test_a_named_region_is_followed(country):
    result = run(country, 2025, {"annuities.cohorts": [1800, 1970]}, region="X1")
    assert set(result.annuities["region"]) == {"X1"} and result.life_expectancy["cohort_e65"].notna().all()
    assert set(result.cohort_tables["cohort"]) == {1970}
    assert result.notes["message"].str.contains("born in 1800").any()


def test_a_refusal_in_a_far_year_leaves_blanks_and_a_note(country, near, monkeypatch):
    def refuse(context, observed):
        raise RefusedError("Cannot close 2080.")

    monkeypatch.setattr(far_mortality, "project_mortality", refuse)
    result = run(country, 2026)
    pd.testing.assert_frame_equal(result.mortality, near.mortality)
    assert result.annuities["cohort"].isna().all() and result.annuities["period"].notna().all()
    assert result.cohort_tables["ex"].isna().all()
    assert "Cannot close 2080" in pick(result.notes, kind="cohorts-cut")["message"].item()


def test_an_own_file_gives_what_its_years_allow(country, near, long, tmp_path):
    pick(long.mortality, hypothesis="central").query("year <= 2060").to_csv(tmp_path / "own.csv", index=False)
    settings = {"mortality.file": str(tmp_path / "own.csv"), "annuities.ages": [65, 80]}
    result = run(country, 2026, settings | {"projection.scenarios": "central"})
    assert pick(result.annuities, age=65)["cohort"].isna().all()
    expected = pick(near.annuities, hypothesis="central", age=80, interest=0.02)["cohort"]
    np.testing.assert_allclose(pick(result.annuities, age=80)["cohort"], expected, rtol=1e-5)
    assert "used to 2060" in pick(result.notes, kind="cohorts-cut")["message"].item()
