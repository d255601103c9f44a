"""The smoothers against SciPy's splines, in both engines."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import interpolate, optimize, special

from tests.methods.one_series import run_one

X = np.arange(21.0)
Y = np.sin(X / 3) + np.random.RandomState(1).normal(0, 0.2, len(X))
WEIGHT = 1 + X % 3
TABLE = np.append(np.exp(-9 + 0.08 * np.arange(110) + 0.05 * np.cos(np.arange(110))), 1)


def scipy_spline(y, penalty, weight=None):
    x = np.arange(len(y))
    return interpolate.make_smoothing_spline(x, y, w=weight, lam=penalty)(x)


@pytest.mark.parametrize("penalty", [0.01, 2, 1000])
def test_the_smoothing_spline_is_scipys(engine, penalty):
    result = run_one(engine, "smoothing_spline", y=Y, weight=WEIGHT, penalty=penalty)
    assert_allclose(result["smooth"], scipy_spline(Y, penalty, WEIGHT), atol=1e-9)


def test_a_stiff_spline_keeps_a_straight_line_to_the_last_digits(engine):
    line = -3 + 0.1 * X
    assert_allclose(run_one(engine, "smoothing_spline", y=line, weight=WEIGHT, penalty=1e6)["smooth"], line, atol=1e-11)


def test_gcv_takes_the_best_half_power_of_ten(engine):
    def score(penalty):
        hat = np.array([scipy_spline(unit, penalty) for unit in np.eye(len(X))])
        return ((Y - Y @ hat) ** 2).sum() / (len(X) - np.trace(hat)) ** 2

    best = min(10 ** np.arange(-2, 6.5, 0.5), key=score)
    result = run_one(engine, "smoothing_spline", y=Y, weight=np.ones(len(X)), penalty=np.nan)
    assert 0.01 < best < 1e6
    assert result["penalty"] == pytest.approx(best)
    assert_allclose(result["smooth"], scipy_spline(Y, best), atol=1e-9)


def test_with_no_penalty_a_hole_takes_the_natural_spline(engine):
    known = X != 7
    result = run_one(engine, "smoothing_spline", y=np.where(known, Y, np.nan), weight=WEIGHT, penalty=0)
    assert_allclose(result["smooth"], interpolate.CubicSpline(X[known], Y[known], bc_type="natural")(X), atol=1e-12)


def test_too_few_points_are_refused(engine):
    assert run_one(engine, "smoothing_spline", y=Y, weight=X < 2, penalty=2)["status"] == 1
    assert run_one(engine, "p_spline", counts=X < 2, exposure=WEIGHT, first_age=0)["status"] == 1
    assert run_one(engine, "p_spline", counts=[5], exposure=[10], first_age=0)["status"] == 1


def test_the_p_spline_is_the_best_of_the_penalised_fits(engine):
    exposure = np.where(X == 4, 0, 60 * WEIGHT)
    counts = np.random.RandomState(2).poisson(exposure * np.exp(np.sin(X / 4) - 1))
    basis = interpolate.BSpline.design_matrix(X, np.arange(-15.0, 36, 5), 3).toarray()
    second = np.diff(np.eye(7), 2, axis=0)

    def fit(penalty):
        roughness = penalty * second.T @ second
        theta = optimize.fsolve(lambda t: basis.T @ (counts - exposure * np.exp(basis @ t)) - roughness @ t, [0.0] * 7)
        mean = exposure * np.exp(basis @ theta)
        information = basis.T * mean @ basis
        edf = np.trace(np.linalg.solve(information + roughness, information))
        return {
            "log_rate": basis @ theta,
            "penalty": penalty,
            "edf": edf,
            "deviance": 2 * special.kl_div(counts, mean).sum(),
        }

    best = min(map(fit, 10.0 ** np.arange(-1, 7)), key=lambda each: each["deviance"] + each["edf"] * np.log(20))
    result = run_one(engine, "p_spline", counts=counts, exposure=exposure, first_age=0)
    for name, expected in best.items():
        assert_allclose(result[name], expected, atol=1e-6, err_msg=name)


@pytest.mark.parametrize(("deaths", "exposure", "q0"), [(0, 100, 0.005), (3, 100, 0.03), (0, 0, np.nan)])
def test_an_age_below_the_p_splines_first_keeps_its_own_rate(engine, deaths, exposure, q0):
    line = 0.01 * np.exp(0.1 * np.arange(1, 21))  # which no penalty bends
    found = run_one(engine, "p_spline", counts=[deaths, *1000 * line], exposure=[exposure, *[1000] * 20], first_age=1)
    assert_allclose(found["rate"], [q0, *line], rtol=1e-6)


def test_the_blend_replaces_ages_81_to_91_by_the_spline_of_76_to_96(engine):
    expected = TABLE.copy()
    expected[81:92] = np.exp(scipy_spline(np.log(TABLE[76:97]), 2))[5:16]
    assert_allclose(run_one(engine, "blend_closure", q=TABLE, cut=86, ages=5, penalty=2)["q"], expected, rtol=1e-10)


def test_the_blend_leaves_omega_at_1(engine):
    blended = run_one(engine, "blend_closure", q=TABLE, cut=107, ages=5, penalty=2)["q"]
    assert_allclose(blended[102:110], np.exp(scipy_spline(np.log(TABLE[97:]), 2))[5:13], rtol=1e-10)
    assert blended[110] == 1


@pytest.mark.parametrize(("cut", "ages"), [(np.nan, 5), (86, 0), (200, 5)])
def test_with_nothing_to_blend_the_table_stays(engine, cut, ages):
    assert_array_equal(run_one(engine, "blend_closure", q=TABLE, cut=cut, ages=ages, penalty=2)["q"], TABLE)
