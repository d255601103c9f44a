"""Fertility that holds, and regions that borrow from their parents, against values worked out by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.methods.one_series import run_one

NAN = np.nan


def fertility(engine, births=NAN, total=NAN, infants=NAN, reference=0.1, prior=50, min_births=2000):
    """Three years and two ages, with 100 women at each: 20 births a year are expected."""
    by_age = {"reference": reference, "start": 90, "end": 110, "births": births}
    by_year = {"total": total, "infants": infants, "nation_births": 1100, "nation_infants": 1000}
    inputs = {name: np.broadcast_to(values, (3, 2)) for name, values in by_age.items()}
    inputs |= {name: np.broadcast_to(values, 3) for name, values in by_year.items()}
    return run_one(engine, "borrow_fertility", **inputs, prior=prior, min_births=min_births)


@pytest.mark.parametrize(
    ("counts", "ratio", "pooled"),
    [
        ({"total": [10, 20, 40], "infants": 999}, (70 + 50) / (60 + 50), 3),
        ({"total": [10, 20, 40], "min_births": 60}, (60 + 50) / (40 + 50), 2),
        ({"total": [10, 20, NAN], "min_births": 0, "prior": 0}, 1, 1),
        ({"total": [NAN, NAN, 40], "infants": [NAN, 10, 10]}, (11 + 40 + 50) / (40 + 50), 2),
        ({"total": 0}, 50 / 110, 3),
        ({}, 1, 0),
    ],
)
def test_a_level_is_the_pooled_births_over_those_expected_with_a_prior(engine, counts, ratio, pooled):
    found = fertility(engine, **counts)
    assert_allclose(found["rates"], 0.1 * ratio)
    assert_allclose([found["ratio"], found["pooled"]], [ratio, pooled])


def test_births_by_age_move_the_shape_and_keep_the_level(engine):
    births, reference = [[99, 99], [NAN, NAN], [30, 10]], [[NAN], [0.1], [0.1]]
    found = fertility(engine, births=births, total=[0, 20, 999], reference=reference)
    assert np.isnan(found["rates"][0]).all()
    assert_allclose(found["rates"][2], 0.1 * (60 + 50) / (40 + 50) * np.array([30 + 50, 10 + 50]) / (20 + 50))


def test_held_rates_keep_their_total_and_tilt_with_the_mean_age(engine):
    later = np.array([0.25, 0.3, NAN, 0.4, 0.45, 0.5])  # the share at the last of five ages; the rest is at the first
    history = np.outer(1 - later, [1, 0, 0, 0, 0]) + np.outer(later, [0, 0, 0, 0, 1])
    rates = np.array([0.2, 0.3, 0, 0.4, 0.1])
    found = run_one(engine, "hold_fertility", rates=rates, history=2 * history, horizon=2, damping=0.5)
    assert_allclose([found["slope"], *found["tfr"]], [0.2, 1, 1])
    for projected, move in zip(found["rates"], (0.1, 0.15), strict=True):
        tilted = rates * np.exp(move / 4 * np.arange(5))  # the last variance is 4
        assert_allclose(projected, tilted / tilted.sum())

    far = run_one(engine, "hold_fertility", rates=rates, history=history, horizon=40, damping=1)["rates"][-1]
    assert_allclose(far[1] / far[0], 1.5 * np.exp(5 / 4))
    short = run_one(engine, "hold_fertility", rates=2 * rates, history=history[1:], horizon=1, damping=1)
    assert_allclose(short["rates"], [2 * rates])
    none = run_one(engine, "hold_fertility", rates=0 * rates, history=0 * history, horizon=1, damping=1)
    assert_allclose(none["rates"], 0)


def test_a_regions_deaths_move_its_parents_level_in_all_and_around_their_ages(engine):
    deaths, exposure, reference = np.zeros((3, 2, 100))
    reference += 0.01
    exposure[:, [60, 63, 95]], deaths[:, 60], deaths[:, 95] = 1000, [50, 30], 500
    reference[0, 63] = NAN
    parent = np.full(100, np.log(2))
    inputs = {"deaths": deaths, "exposure": exposure, "reference": reference, "time": [-1, 0], "parent": parent}
    found = run_one(engine, "borrow_mortality", **inputs, prior=50, last_age=70)
    ratio = (0.8 * 50 + 30 + 50) / (36 + 20 + 50)  # 1.8 x 20 are expected at 60, and 20 at 63
    at_60 = (70 + 50) / (ratio * (36 + 20 * 12 / 15) + 50)
    at_70 = (70 * 5 / 15 + 50) / (ratio * (36 * 5 / 15 + 20 * 8 / 15) + 50)
    assert_allclose(found["ratio"], ratio)
    assert_allclose(np.exp(found["level"][[45, 60, 70, 99]]), 2 * ratio * np.array([1, at_60, at_70, at_70]))

    nobody = run_one(engine, "borrow_mortality", **inputs | {"exposure": 0 * exposure}, prior=50, last_age=70)
    assert_allclose(nobody["level"], parent)
