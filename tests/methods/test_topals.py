"""TOPALS in each engine."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

AGE = np.arange(100.0)
KNOTS = [0, 1, 10, 20, 40, 70, 99]
RATE = 2e-4 + 2e-5 * np.exp(0.1 * AGE) + 3e-3 * (AGE == 0)
OFFSETS = np.array([0.4, -0.2, 0.1, 0.5, 0.2, -0.1, 0.05])
FIVES = np.minimum(AGE // 5 * 5, 85)


def quotient(rate):
    return rate / (1 + rate / 2)


def schedule(offsets):
    return RATE * np.exp(np.interp(AGE, KNOTS, offsets))


def fit(engine, deaths, exposure, group=AGE, penalty=5, standard=None):
    standard = quotient(RATE) if standard is None else standard
    arrays = {"deaths": deaths, "exposure": exposure, "standard": standard, "group": group, "knots": KNOTS}
    found = engine.run("graduate_topals", ["one"], **{name: [v] for name, v in arrays.items()}, penalty=penalty)
    return {name: values[0] for name, values in found.items()}


def test_known_offsets_come_back_from_noise_free_counts(engine):
    exposure = np.full(100, 1e9)
    found = fit(engine, exposure * quotient(schedule(OFFSETS)), exposure, penalty=0.01)
    assert_allclose(found["estimate"], OFFSETS, atol=1e-6)
    assert_allclose(found["q"], quotient(schedule(OFFSETS)), rtol=1e-6)
    assert found["edf"] == pytest.approx(7, abs=1e-4)


@pytest.mark.parametrize("group", [AGE, FIVES], ids=["single", "grouped"])
def test_the_fit_is_the_maximum_of_the_penalised_likelihood(engine, group):
    exposure = np.round(900 * np.exp(-((AGE / 80) ** 6)))
    deaths = np.random.default_rng(1).binomial(exposure.astype(int), quotient(schedule(OFFSETS))).astype(float)
    _, index = np.unique(group, return_inverse=True)

    def loss(offsets):
        expected = np.bincount(index, (exposure - deaths / 2) * schedule(offsets))
        return (expected - np.bincount(index, deaths) * np.log(expected)).sum() + 5 * (np.diff(offsets) ** 2).sum()

    best = minimize(loss, np.zeros(7), method="BFGS", jac="3-point", tol=1e-10).x
    assert_allclose(fit(engine, deaths, exposure, group)["estimate"], best, atol=1e-5)


def test_how_a_group_was_split_has_no_bearing(engine):
    lived = np.full(100, 2000.0)
    smooth = lived * schedule(OFFSETS)
    level = (np.bincount(FIVES.astype(int), smooth) / np.maximum(np.bincount(FIVES.astype(int)), 1))[FIVES.astype(int)]
    one, other = (fit(engine, deaths, lived + deaths / 2, FIVES)["q"] for deaths in (smooth, level))
    assert_allclose(one, other, rtol=1e-8)
    assert not np.allclose(one, fit(engine, level, lived + level / 2)["q"], rtol=1e-3)


def test_one_death_is_enough_and_none_is_refused(engine):
    exposure, deaths = np.full(100, 3.0), 1.0 * (AGE == 80)
    found = fit(engine, deaths, exposure)
    assert found["status"] == 0
    assert ((exposure - deaths / 2) * found["q"] / (1 - found["q"] / 2)).sum() == pytest.approx(1)
    assert fit(engine, 0 * deaths, exposure)["status"] == 1


def test_q_is_missing_only_where_the_standard_is(engine):
    exposure = np.where(AGE < 90, 500.0, 0)
    found = fit(engine, exposure * quotient(RATE), exposure, standard=np.where(AGE < 95, quotient(RATE), np.nan))
    assert_allclose(found["q"][:95], quotient(RATE)[:95], rtol=1e-8)
    assert np.isnan(found["q"][95:]).all()
