"""Heligman-Pollard against known parameters, a standard optimiser and finite differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special

from tests.methods.both_engines import run_both
from tests.methods.one_series import run_one

AGE = np.arange(100.0)
EXPOSURE = 200_000 * np.exp(-((AGE / 82) ** 8))
KNOWN = np.array([0.0006, 0.02, 0.11, 0.0009, 12, 21, 0.00004, 1.1])
CHILDHOOD, HUMP = [0, 1, 2], [3, 4, 5]


def law(parameters):
    A, B, C, D, E, F, G, H = parameters
    hump = np.append(0, D * np.exp(-E * np.log(AGE[1:] / F) ** 2))
    odds = np.nansum([A ** ((AGE + B) ** C), hump, G * H**AGE], axis=0)
    return odds / (1 + odds)


def graduate(engine, deaths, exposure=EXPOSURE, latest_hump=100):
    return run_one(engine, "graduate_heligman_pollard", deaths=deaths, exposure=exposure, latest_hump=latest_hump)


@pytest.mark.parametrize(
    ("first", "last", "absent"), [(0, 99, []), (0, 99, HUMP), (15, 84, CHILDHOOD), (55, 89, CHILDHOOD + HUMP)]
)
def test_known_parameters_are_recovered(engine, first, last, absent):
    known, ages = KNOWN.copy(), (first <= AGE) & (last >= AGE)
    known[absent] = np.nan
    fit = graduate(engine, EXPOSURE * ages * law(known), EXPOSURE * ages)
    assert_allclose(fit["estimate"], known, rtol=1e-6)
    assert_allclose(fit["q"], np.where(ages, law(known), np.nan), rtol=1e-8)


def test_a_standard_optimiser_finds_the_same_curve_and_the_same_errors(engine):
    deaths = np.random.default_rng(1).binomial(EXPOSURE.astype(int), law(KNOWN)).astype(float)

    def residuals(logs):
        expected = EXPOSURE * law(np.exp(logs))
        halves = special.kl_div(deaths, expected) + special.kl_div(EXPOSURE - deaths, EXPOSURE - expected)
        return np.sign(deaths - expected) * np.sqrt(2 * halves)

    theirs, ours = optimize.least_squares(residuals, np.log(KNOWN), "3-point", ftol=1e-13), graduate(engine, deaths)
    assert_allclose(ours["q"], law(np.exp(theirs.x)), rtol=1e-4)
    errors = np.exp(theirs.x) * np.sqrt(np.diag(np.linalg.inv(theirs.jac.T @ theirs.jac)))
    assert_allclose(ours["standard_error"], errors, rtol=0.03)


def test_the_hump_stays_below_its_latest_age(engine):
    fit = graduate(engine, EXPOSURE * law([*KNOWN[:4], 5, 50, *KNOWN[6:]]), latest_hump=40)
    assert fit["estimate"][5] == pytest.approx(40)
    assert np.isnan(fit["standard_error"][5])


def test_too_few_deaths_and_data_without_old_ages_are_refused(engine):
    assert graduate(engine, 1.0 * (AGE > 91))["status"] == 1
    assert graduate(engine, EXPOSURE * law(KNOWN) * (AGE < 50), EXPOSURE * (AGE < 50))["status"] == 2


@pytest.mark.slow
def test_the_influence_is_the_derivative_by_the_deaths(engine):
    deaths, slope = EXPOSURE * law(KNOWN), -np.array([100 - AGE, AGE > 64])
    fit = graduate(engine, deaths)
    inputs = {name: fit[name] for name in ("estimate", "standard_error")}
    found = run_one(engine, "heligman_pollard_influence", slope=slope, exposure=EXPOSURE, **inputs)["influence"]
    for age in (1, 90):
        more, fewer = (graduate(engine, deaths + step * (age == AGE))["q"] for step in (0.01, -0.01))
        assert_allclose(found[:, age], slope @ (more - fewer) / 0.02, rtol=1e-4, atol=1e-11)


@pytest.mark.slow
def test_the_engines_agree_from_a_village_to_a_nation(r_engine):
    exposure = np.outer([0.0003, 0.001, 0.003, 0.01, 0.1, 10], EXPOSURE).round()
    deaths = np.random.default_rng(2).binomial(exposure.astype(int), law(KNOWN)).astype(float)
    fit = run_both(r_engine, "graduate_heligman_pollard", deaths=deaths, exposure=exposure, latest_hump=100)
    assert not fit["status"].any()
