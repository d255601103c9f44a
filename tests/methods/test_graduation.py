"""LGM and Brass in both engines: known parameters come back from counts without noise."""

import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebval
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from pyrlt.engines.checked import CheckedEngine
from pyrlt.engines.comparison import Comparison
from pyrlt.methods.graduation.terms import LGM_ORDERS
from pyrlt.notes import NoteLog

AGE = np.arange(100)
EXPOSURE = 1e6 * np.exp(-((AGE / 85) ** 6))
STANDARD = special.expit(-10 + 0.09 * AGE) + 0.004 * 0.3**AGE + 2e-4


def lgm_q(a, b):
    u = (AGE - 50) / 50
    odds = chebval(u, a or [0]) + np.exp(chebval(u, b))
    return odds / (1 + odds)


def lgm(engine, deaths, exposure=EXPOSURE, order=(np.nan, np.nan), criterion="bic", basis="chebyshev"):
    arguments = {"deaths": [deaths], "exposure": [exposure], "order": [order], "criterion": criterion, "basis": basis}
    return {name: values[0] for name, values in engine.run("graduate_lgm", ["one"], **arguments).items()}


def order_of(fit):
    return LGM_ORDERS[int(fit["chosen"]) - 1]


@pytest.mark.parametrize(("a", "b"), [([], [-5.5, 4.5]), ([6e-4], [-5.8, 5.0, -0.3]), ([1e-3, 4e-4], [-6.0, 5.0])])
def test_lgm_recovers_its_order_and_coefficients(engine, a, b):
    fit = lgm(engine, EXPOSURE * lgm_q(a, b))
    assert order_of(fit) == (len(a), len(b))
    estimate = fit["estimate"][int(fit["chosen"]) - 1]
    assert_allclose(estimate[~np.isnan(estimate)], a + b, rtol=1e-7)
    assert_allclose(fit["q"], lgm_q(a, b), rtol=1e-8)


def test_lgm_standard_errors_are_those_of_a_logistic_regression(engine):
    q, design = lgm_q([], [-5.5, 4.5]), np.vander((AGE - 50) / 50, 2, increasing=True)
    covariance = np.linalg.inv(design.T * (EXPOSURE * q * (1 - q)) @ design)
    assert_allclose(lgm(engine, EXPOSURE * q)["standard_error"][0, 4:6], np.sqrt(np.diag(covariance)))


@pytest.fixture(scope="module")
def noisy():
    exposure = np.ceil(EXPOSURE / 100)
    return np.random.default_rng(1).binomial(exposure.astype(int), STANDARD), exposure


def test_lgm_puts_the_crude_q0_back_and_the_basis_changes_no_curve(engine, noisy):
    fit = lgm(engine, *noisy)
    assert fit["q"][0] == noisy[0][0] / noisy[1][0] != fit["curve"][0]
    assert_array_equal(fit["q"][1:], fit["curve"][1:])
    assert_allclose(lgm(engine, *noisy, basis="legendre")["q"], fit["q"], rtol=1e-7)


@pytest.mark.parametrize("criterion", ["bic", "aic", "tests"])
def test_lgm_chooses_the_best_of_the_plausible(engine, noisy, criterion):
    fit = lgm(engine, *noisy, criterion=criterion)
    passed = sum(fit[f"{test}_p"] >= 0.05 for test in ("chi_square", "signs", "runs", "box_pierce", "ljung_box"))
    score = fit["bic"] - 1e6 * passed if criterion == "tests" else fit[criterion]
    assert fit["chosen"] - 1 == np.where(fit["plausible"] == 1, score, np.inf).argmin()


def test_a_curve_that_dips_is_passed_over_unless_pinned(engine):
    dipping = lgm_q([], [-5.0, 2.5, 0.3, 1.0])
    assert (np.diff(dipping[40:86]) < 0).any()
    fit = lgm(engine, EXPOSURE * dipping)
    assert (np.diff(fit["q"][40:86]) > 0).all()
    assert_allclose(lgm(engine, EXPOSURE * dipping, order=(0, 4))["q"], dipping, rtol=1e-8)


def test_lgm_refuses_a_series_without_deaths(engine):
    assert lgm(engine, 0 * EXPOSURE)["status"] == 1


def test_the_engines_agree_on_tiny_areas_and_keep_no_runaway_fit(r_engine):
    random = np.random.default_rng(5)
    exposure = random.poisson(EXPOSURE * np.geomspace(1e-5, 5e-4, 12)[:, None]).astype(float)
    exposure[::3, 85:] = 0
    deaths = np.minimum(random.poisson(0.02 * exposure) / 2, exposure)  # flat, which tempts exp(B) into a spike
    comparison, note_log = Comparison(), NoteLog()
    arguments = {"deaths": deaths, "exposure": exposure, "order": np.full((12, 2), np.nan)}
    fit = CheckedEngine(r_engine, comparison, note_log).run(
        "graduate_lgm", list("abcdefghijkl"), **arguments, criterion="aic", basis="chebyshev"
    )
    assert comparison.passed
    assert note_log.notes == []
    assert np.nanmax(fit["standard_error"]) <= 1000


def brass(engine, deaths, exposure=EXPOSURE, standard=STANDARD, **settings):
    settings = {"variant": "logit-lx", "age_terms": 0, "last_age": 84, "min_deaths": 20} | settings
    result = engine.run(
        "graduate_brass", ["one"], deaths=[deaths], exposure=[exposure], standard=[standard], **settings
    )
    return {name: values[0] for name, values in result.items()}


def half_logit(q):
    return special.logit(1 - np.cumprod(1 - q)) / 2


def test_brass_on_survivors_recovers_alpha_and_beta_from_ages_to_84(engine):
    survivors = np.append(1, 1 / (1 + np.exp(2 * (0.15 + 1.1 * half_logit(STANDARD)))))
    q = 1 - survivors[1:] / survivors[:-1]
    fit = brass(engine, EXPOSURE * q * np.where(AGE > 84, 0.5, 1))
    assert_allclose([*fit["estimate"][:2], fit["r_squared"], fit["scaled"]], [0.15, 1.1, 1, 0], rtol=1e-9)
    assert_allclose(fit["q"], q, rtol=1e-9)


@pytest.mark.parametrize("truth", [[-0.2, 0.9], [-0.2, 0.9, 0.004], [-0.2, 0.9, 0.004, -5e-5]])
def test_brass_on_quotients_recovers_its_coefficients(engine, truth):
    q = special.expit(np.dot(truth, [AGE**0, special.logit(STANDARD), AGE, AGE**2][: len(truth)]))
    fit = brass(engine, EXPOSURE * q, variant="logit-qx", age_terms=len(truth) - 2)
    assert_allclose(fit["estimate"][: len(truth)], truth, rtol=1e-8)
    assert_allclose(fit["q"], q, rtol=1e-9)


def test_brass_weighs_by_deaths_and_drops_ages_without_any(engine, noisy):
    deaths, exposure = np.where(AGE < 2, 0, noisy[0]), noisy[1]
    kept = (deaths > 0) & (AGE <= 84)
    x, y = half_logit(STANDARD)[kept], half_logit(deaths / exposure)[kept]
    line, covariance = np.polyfit(x, y, 1, w=np.sqrt(deaths[kept]), cov=True)
    fit = brass(engine, deaths, exposure)
    assert_allclose(fit["estimate"][:2], line[::-1])
    assert_allclose(fit["standard_error"][:2], np.sqrt(np.diag(covariance))[::-1])


def test_the_f_test_of_the_age_terms(engine, noisy):
    deaths, exposure = noisy
    kept = (deaths > 0) & (AGE <= 84)
    root = np.sqrt(exposure * STANDARD * (1 - STANDARD))[kept]
    design = np.array([AGE**0, special.logit(STANDARD), AGE, AGE**2]).T[kept] * root[:, None]
    y = special.logit((deaths / exposure)[kept]) * root
    without, full = (np.linalg.lstsq(design[:, :terms], y, rcond=None)[1][0] for terms in (2, 4))
    f = (without - full) / 2 / (full / (kept.sum() - 4))
    fit = brass(engine, deaths, exposure, variant="logit-qx", age_terms=2)
    assert_allclose([fit["f"], fit["f_p"]], [f, stats.f.sf(f, 2, kept.sum() - 4)])


@pytest.mark.parametrize(
    ("deaths", "standard"),
    [
        pytest.param(1.0 * ((AGE > 65) & (AGE < 85)), STANDARD, id="19 deaths"),
        pytest.param(EXPOSURE * STANDARD[::-1], STANDARD, id="falling"),
        pytest.param(EXPOSURE * 0.01, STANDARD, id="flat"),
        pytest.param(EXPOSURE * STANDARD, np.full(100, 0.01), id="rank-deficient"),
    ],
)
def test_brass_falls_back_to_the_scaled_standard(engine, deaths, standard):
    fit = brass(engine, deaths, standard=standard, variant="logit-qx")
    assert fit["scaled"] == 1
    assert_allclose(fit["q"], np.minimum(standard * deaths.sum() / (EXPOSURE @ standard), 1))


def test_brass_fits_20_deaths_and_refuses_none(engine):
    assert brass(engine, 1.0 * ((AGE > 64) & (AGE < 85)))["scaled"] == 0
    assert brass(engine, 0 * EXPOSURE)["status"] == 1
