"""The forecasts of an index, against worked values and the textbook forms of their likelihoods, in both engines."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, signal, stats

from tests.methods.one_series import run_one

Z = 1.959963984540054
SHOCKS = np.random.RandomState(4).normal(size=30)


def index(ar=(), ma=()):
    return np.append(0, np.cumsum(signal.lfilter([1, *ma], [1, *np.negative(ar)], SHOCKS) - 2))


def arima(engine, k, p, q, drift=1):
    return run_one(engine, "forecast_arima", k=k, horizon=3, level=0.95, p=p, q=q, drift=drift)


def test_the_random_walk_over_a_gap(engine):
    # Changes of -1, -7 (in three years) and -2: a drift of -2, and surprises of 1, -1 and 0.
    result = run_one(engine, "random_walk", k=[10, 9, np.nan, np.nan, 2, 0], horizon=4, level=0.95)
    sigma = np.sqrt((1 + 1 / 3) / 2)
    assert (result["drift"], result["sigma"]) == pytest.approx((-2, sigma))
    assert_allclose(result["mean"], [-2, -4, -6, -8])
    assert (result["lower"][3], result["upper"][3]) == pytest.approx((-8 - 2 * Z * sigma, -8 + 2 * Z * sigma))


def test_order_0_1_0_is_the_random_walk_on_the_divisor_n(engine):
    changes = np.diff(index())
    result = arima(engine, index(), 0, 0)
    log_likelihood = stats.norm.logpdf(changes, changes.mean(), changes.std()).sum()
    assert (result["drift"], result["sigma"]) == pytest.approx((changes.mean(), changes.std()))
    assert result["log_likelihood"] == pytest.approx(log_likelihood)
    assert result["aicc"] == pytest.approx(-2 * log_likelihood + 4 + 12 / 27)
    assert_allclose(arima(engine, index(), 0, 0, drift=0)["mean"], index()[-1])


@pytest.mark.parametrize(
    ("ar", "ma", "left_out"),
    [
        ([0.6], [], []),
        ([0.6], [], [11, 12]),
        ([], [0.5], []),
        ([0.5, -0.5], [], []),
        ([0.5], [0.4], []),
        ([], [0.4, 0.4], []),
    ],
    ids=str,
)
def test_a_given_order_against_the_joint_normal_of_the_levels(engine, ar, ma, left_out):
    k = index(ar, ma)
    k[left_out] = np.nan
    seen, ahead = np.flatnonzero(~np.isnan(k[1:])), np.arange(30, 33)

    def moments(theta):
        """Each level is a sum of shocks, back to 200 years before the first."""
        filters = [1, *theta[2 + len(ar) :]], [1, *-theta[2 : 2 + len(ar)]]
        loadings = signal.lfilter(*filters, np.eye(233), axis=0)[200:].cumsum(axis=0)
        return theta[0] * np.arange(1, 34), np.exp(2 * theta[1]) * loadings @ loadings.T

    def loss(theta):
        mean, covariance = moments(theta)
        return -stats.multivariate_normal.logpdf(k[1:][seen], mean[seen], covariance[np.ix_(seen, seen)])

    start = np.array([-2, 0, *ar, *ma])
    best = optimize.minimize(loss, start, method="SLSQP", tol=1e-12, bounds=optimize.Bounds(start - 0.45, start + 0.45))
    mean, covariance = moments(best.x)
    gain = covariance[np.ix_(ahead, seen)] @ np.linalg.inv(covariance[np.ix_(seen, seen)])
    forecast = mean[ahead] + gain @ (k[1:][seen] - mean[seen])
    error = np.sqrt(np.diag(covariance[np.ix_(ahead, ahead)] - gain @ covariance[np.ix_(seen, ahead)]))

    result = arima(engine, k, len(ar), len(ma))
    assert result["log_likelihood"] == pytest.approx(-best.fun, abs=1e-6)
    assert_allclose([result["lower"], result["upper"]], [forecast - Z * error, forecast + Z * error], atol=1e-4)


def test_auto_takes_the_lowest_aicc(engine):
    k = index([0.5, -0.7])
    aicc = {order: arima(engine, k, *order)["aicc"] for order in [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]}
    result = arima(engine, k, np.nan, np.nan)
    assert (result["p"], result["q"]) == min(aicc, key=aicc.get) == (2, 0)


def test_too_short_or_too_straight_a_series_is_refused(engine):
    assert run_one(engine, "random_walk", k=[1, np.nan, 0], horizon=1, level=0.95)["status"] == 1
    assert arima(engine, index()[:6], 1, 1)["status"] == 1
    assert arima(engine, -0.1 * np.arange(20), np.nan, np.nan)["status"] == 1
