"""Cohort tables and annuities, which need mortality beyond the last projected year."""

import numpy as np
import pandas as pd
import pytest

import pyrlt
from pyrlt.engines.runner import RefusedError
from pyrlt.projection import far_mortality
from pyrlt.projection.mortality import project_mortality
from tests.projection.countries import pick
from tests.steps.test_annuities import KIND, by_hand

WOMEN = {"hypothesis": "central", "sex": "female"}


def run(data, to, settings=(), **options):
    options = {"region": "X", "only": "mortality", "engine": "python"} | options
    return pyrlt.project(data, to, settings=dict(settings), **options)


@pytest.fixture(scope="module")
def near(country):
    return run(country, 2026, {"annuities.ages": [80, 65], "annuities.interest": [0, 0.02]}, simulations=40)


@pytest.fixture(scope="module")
def kinds(country):
    annuities = {"frequency": 12, "timing": "arrears", "deferment": 3, "term": ["life", 10]}
    return run(country, 2026, {"annuities": annuities}, simulations=40)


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


def test_each_row_says_its_kind(near, kinds, long):
    assert near.annuities[KIND].drop_duplicates().to_numpy().tolist() == [[1, "advance", 0, "life"]]
    older = pick(long.mortality, **WOMEN).query("age >= 65")
    rows = pick(kinds.annuities, **WOMEN, year=2026)
    assert rows["term"].tolist() == ["life", "10"]
    for _, row in rows.iterrows():
        assert row["period"] == pytest.approx(by_hand(pick(older, year=2026)["qx"], **row[KIND]), rel=1e-12)
        assert row["cohort"] == pytest.approx(by_hand(older.query("year - age == 1961")["qx"], **row[KIND]), rel=1e-12)


@pytest.mark.slow
def test_a_term_is_valued_although_a_later_year_is_refused(country, kinds, monkeypatch):
    def refuse_from_2040(context, observed):
        if context.scope.to >= 2040:
            raise RefusedError("Cannot close 2040.")
        return project_mortality(context, observed)

    monkeypatch.setattr(far_mortality, "project_mortality", refuse_from_2040)
    found = run(country, 2026, {"annuities": kinds.settings.annuities.model_dump()}, simulations=40).annuities
    assert pick(found, term="life")["cohort"].isna().all()
    pd.testing.assert_frame_equal(pick(found, term="10"), pick(kinds.annuities, term="10"), rtol=1e-10)


def test_an_age_that_a_projected_table_may_lack_is_refused(country):
    with pytest.raises(pyrlt.InputError, match="up to age 100"):
        run(country, 2026, {"annuities.ages": 101})


def test_the_quantiles_are_of_the_same_paths_as_the_intervals(near, kinds, long):
    """Each path's shift of mortality is recovered from its e65, and the annuity is worked out from that."""
    tables = pick(long.mortality, **WOMEN).query("age >= 65").pivot(index="year", columns="age", values="qx").fillna(1)
    p, paths = 1 - tables.to_numpy(), pick(long.paths("X", "e65"), sex="female")
    e65 = paths.pivot(index="path", columns="year", values="value").to_numpy()
    low, high = np.full(e65.shape, 0.01), np.full(e65.shape, 100.0)
    for _ in range(50):
        factor = (low + high) / 2
        too_long = 0.5 + np.cumprod(p ** factor[..., None], axis=-1).sum(axis=-1) > e65
        low, high = np.where(too_long, factor, low), np.where(too_long, high, factor)
    rows = pick(pd.concat([near.annuities, kinds.annuities]), **WOMEN, year=2025, age=65, interest=0.02)
    assert len(rows) == 3
    for _, row in rows.iterrows():
        values = [by_hand(1 - np.diagonal(p ** each[:, None]), **row[KIND]) for each in factor]
        expected = np.quantile(values, [0.5, 0.025, 0.975])
        np.testing.assert_allclose(row[["median", "lower_95", "upper_95"]].tolist(), expected, rtol=1e-8)
    assert rows["quantile_995"].isna().all()  # it takes 200 paths
    assert pick(near.annuities, hypothesis="optimistic")["median"].isna().all()


@pytest.mark.slow
def test_a_taper_ends_each_cohort_and_each_path(country, near, long):
    result = run(country, 2026, {"annuities.taper": [85, 90]}, simulations=40)
    q = pick(long.mortality, **WOMEN).query("year - age == 1960 and 65 <= age <= 85")["qx"].tolist()
    row, whole = (pick(each.annuities, **WOMEN, year=2025, age=65, interest=0.02).iloc[0] for each in (result, near))
    assert row["cohort"] == pytest.approx(by_hand([*q, *np.linspace(q[-1], 1, 6)[1:]]))
    assert row["lower_95"] < row["cohort"] < row["upper_95"] < whole["lower_95"]
    with pytest.raises(pyrlt.InputError, match="Start sooner"):
        run(country, 2026, {"annuities.taper": [125, 130]})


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


@pytest.mark.slow
def test_an_own_file_with_an_open_group_and_few_years(country, tmp_path):
    table = pd.DataFrame({"age": range(101), "qx": [0.05] * 100 + [1], "ax": [0.5] * 100 + [3]})
    rows = [table.assign(sex=sex, year=year) for sex in ("male", "female") for year in range(2025, 2036)]
    pd.concat(rows).to_csv(tmp_path / "own.csv", index=False)
    annuities = {"ages": [65, 95], "frequency": 12, "term": ["life", 10]}
    result = run(country, 2026, {"mortality.file": str(tmp_path / "own.csv"), "annuities": annuities})
    for row in pick(result.annuities, **WOMEN, year=2026).itertuples():
        expected = by_hand([0.05] * (100 - row.age) + [1 / 3.5] * 200, frequency=12, term=row.term)
        assert row.period == pytest.approx(expected)
        assert row.cohort == pytest.approx(np.nan if (row.age, row.term) == (65, "life") else expected, nan_ok=True)
