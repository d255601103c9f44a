"""Fertility by the age reached in the year, against values worked out from the methods page."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.methods.test_cohort_components import USUAL, nothing
from tests.projection.countries import noted, pick, project, since

AGES = np.arange(14, 51)
REACHED = {"fertility.age": "reached", "fertility.first_year": 2024, "mortality.method": "svd"}


@pytest.mark.parametrize(
    ("age", "births", "mean_age"),
    # 1,000 women of 29 become 900 of 30, and 400 of 30 become 360 of 31. Only the rate at 30 is not 0.
    [("reached", 0.1 * (1000 + 900) / 2, 30), ("completed", 0.1 * (400 + 900) / 2, 30.5)],
)
def test_a_rate_applies_to_its_own_women(engine, age, births, mean_age):
    base, rates, cohorts = np.zeros((1, 1, 2, 101)), np.zeros((1, 1, 1, 37)), np.ones((1, 1, 1, 2, 101))
    base[0, 0, 1, [29, 30]], rates[..., 30 - 14] = (1000, 400), 0.1
    given = {name: values[None] for name, values in nothing().items()}
    given |= {"base": base, "survival": 0.9 * cohorts, "fertility": rates}
    found = engine.run("project_population", ["a"], **given, **USUAL | {"boys": 0.5, "fertility_age": age})
    assert_allclose(found["births"].ravel(), np.where(AGES == 30, births, 0))

    # A second year, in which the 900 become 810 and have 171 births at 31: (900 + 810)/2 women, or (360 + 810)/2.
    people, born = (np.concatenate([found[name][:, 0], 0 * found[name][:, 0]], 1) for name in ("population", "births"))
    people[0, 1, 1, 31], born[0, 1, 31 - 14] = 810, 171
    summary = engine.run(
        "population_indicators",
        ["a"],
        base=base[0],
        population=people,
        births=born,
        women=born * np.nan,
        fertility_age=age,
        youngest_mother=14,
    )
    assert_allclose(summary["tfr"][0], [0.1, 171 / (855 if age == "reached" else 585)])
    assert_allclose(summary["mean_age_at_birth"][0], [mean_age, mean_age + 1])


@pytest.fixture(scope="module")
def nation(_example):
    return since(_example, 2016, flows_from=2021, regions=["X"])


def women(frame, **labels):
    return pick(frame, sex="female", **labels)["population"].to_numpy()


@pytest.mark.parametrize("column", ["age", "age_reached"])
def test_observed_and_projected_rates_are_by_cohort(nation, column):
    counts = pd.Series(1000.0 - 3 * (np.arange(15, 48) - 31) ** 2, range(15, 48))
    given = pd.DataFrame({"region": "X", "year": 2024, column: counts.index, "births": counts.to_numpy()})
    result = project(nation | {"births_by_age": given}, 2026, REACHED)

    at = lambda ages: counts.reindex(ages, fill_value=0).to_numpy()  # noqa: E731
    births = at(AGES) if column == "age_reached" else (at(AGES - 1) + at(AGES)) / 2
    *_, before, base = sorted(set(nation["population"]["date"]))
    start, end = (women(nation["population"], date=date) for date in (before, base))
    assert result.fertility_fits["tfr"].item() == pytest.approx((2 * births / (start[AGES - 1] + end[AGES])).sum())
    assert noted(result, "age-basis")["message"].str.contains("births_by_age").any() == (column == "age")

    for year in (2025, 2026):
        start, end = (women(result.population, scenario="central", year=each) for each in (year - 1, year))
        rates = pick(result.fertility, hypothesis="central", year=year)["rate"].to_numpy()
        expected = [rates @ (start[AGES - 1] + end[AGES]) / 2, rates.sum(), rates @ AGES / rates.sum()]
        found = pick(result.indicators, scenario="central", year=year)[["births", "tfr", "mean_age_at_birth"]]
        assert_allclose(found.iloc[0], expected)
