"""Targets for the mean age of mothers."""

import numpy as np
import pytest

from pyrlt import InputError
from tests.projection.countries import noted, pick, project, tfr

TARGETS = {"fertility.mean_age_targets": {"central": {2026: 32.0, 2028: 33.0}, "optimistic": {2030: 31.0}}}
AGES = np.arange(14, 51) + 0.5


def mean_age(result, half=0.5):
    rates = result.fertility.assign(years=lambda rows: (rows["age"] + half) * rows["rate"])
    return rates.groupby(["hypothesis", "region", "year"])["years"].sum() / tfr(result)


def test_a_tilt_moves_a_normal_schedule_along_the_ages(engine):
    def normal(mean):
        return 1.5 * np.exp(-((AGES - mean) ** 2) / 8) / np.sqrt(8 * np.pi)

    nation, none = np.array([[normal(30)] * 3] * 3), [np.nan] * 3
    rates = np.array([[normal(29)] * 3, [0 * AGES] * 3, [normal(29)] * 3])
    targets = {"central_target": [[np.nan, 32, np.nan]] * 3, "target": [none, none, [np.nan, np.nan, 45]]}
    found = engine.run(
        "meet_mean_age", ["a", "no births", "far"], rates=rates, nation=nation, age=[AGES] * 3, **targets
    )
    assert found["status"].tolist() == [0, 0, 1]
    assert found["rates"][0] == pytest.approx(np.array([normal(30), normal(31), normal(31)]), abs=1e-10)
    assert not found["rates"][1].any()


def test_the_correction_is_that_of_any_target_and_leaves_the_totals(country, plain):
    result = project(country, settings=TARGETS)
    model, moved = mean_age(plain)["central", "X"], mean_age(result) - mean_age(plain)
    first, second = 32 - model[2026], 33 - model[2028]
    for series in (("central", "X"), ("pessimistic", "X"), ("central", "X3")):
        assert moved[series].tolist() == pytest.approx(
            [first / 2, first, (first + second) / 2, *[second] * 3], abs=1e-9
        )
    assert tfr(result).tolist() == pytest.approx(tfr(plain).tolist(), abs=1e-12)
    published = pick(result.indicators, region="X").set_index(["scenario", "year"])["mean_age_at_birth"]
    assert [published["central", 2028], published["high", 2030]] == pytest.approx([33, 31], abs=1e-9)
    assert noted(result, "target-missed").empty


@pytest.mark.slow
@pytest.mark.parametrize("model", ["hold", "changes", "levels"])
@pytest.mark.parametrize(("age", "half"), [("completed", 0.5), ("reached", 0)])
def test_it_is_met_under_every_model_and_kind_of_age(country, model, age, half):
    result = project(country, settings=TARGETS | {"fertility.model": model, "fertility.age": age}, region="X")
    assert mean_age(result, half)["central", "X", 2028] == pytest.approx(33, abs=1e-9)
    assert pick(result.indicators, scenario="central", year=2028)["mean_age_at_birth"].item() == pytest.approx(
        33, abs=1e-9
    )


@pytest.mark.slow
def test_a_sum_of_regions_that_misses_it_is_warned_of(country):
    settings = {"projection.consistency": "bottom-up", "fertility.region_targets.X3.central": {2030: 9}}
    missed = noted(project(country, settings=settings | TARGETS), "target-missed")
    assert missed["message"].str.contains("mean age of mothers").any()


@pytest.mark.parametrize(
    ("target", "problem"),
    [({2030: 49.5}, "cannot be moved as far.*mean_age_targets"), ({2020: 32}, "out of reach of the base year")],
)
def test_an_impossible_target_is_refused(country, target, problem):
    with pytest.raises(InputError, match=problem):
        project(country, settings={"fertility.mean_age_targets.central": target}, only="fertility", region="X")
