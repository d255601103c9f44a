"""LGM fits run together, at their own pace, and none may feel the others."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from pyrlt.methods.graduation import lgm_newton
from pyrlt.methods.graduation.graduate_lgm import graduate_lgm


def graduated(deaths, exposure):
    return graduate_lgm(deaths, exposure, np.full((len(deaths), 2), np.nan), "bic", "chebyshev")


@pytest.fixture(scope="module")
def areas():
    """Of 300 to 500,000 people, so that fits wander, fail and settle at all sorts of steps."""
    random, age = np.random.default_rng(2), np.arange(100)
    q = 1 - np.exp(-2e-4 - 2e-5 * np.exp(0.1 * age) - 3e-3 * (age == 0))
    exposure = random.poisson(np.geomspace(4, 6000, 24)[:, None] * np.cumprod(1 - q))
    deaths, exposure = random.binomial(exposure, q).astype(float), exposure.astype(float)
    together = graduated(deaths, exposure)
    assert 0.2 < together["converged"].mean() < 0.9
    return deaths, exposure, together


@pytest.mark.parametrize("rows", [[23], [12], [0], [20, 3, 17, 9, 14]])
def test_a_series_is_the_same_to_the_last_bit_in_any_batch(areas, rows):
    deaths, exposure, together = areas
    for name, values in graduated(deaths[rows], exposure[rows]).items():
        assert_array_equal(values, together[name][rows], err_msg=name)


def test_the_order_of_the_work_changes_no_bit(areas, monkeypatch):
    deaths, exposure, together = areas
    for name, value in {"STEPS_A_TURN": 3, "FITS_A_TURN": 37, "TRIALS_AT_ONCE": 1}.items():
        monkeypatch.setattr(lgm_newton, name, value)
    for name, values in graduated(deaths, exposure).items():
        assert_array_equal(values, together[name], err_msg=name)
