"""The tests of a graduation."""

import numpy as np
import scipy

from pyrlt.methods.arrays import Array, Arrays, Mask, ratio, settled
from pyrlt.methods.contract import CLOSED_STATISTIC, Input, Routine
from pyrlt.methods.graduation.terms import fit_statistics
from pyrlt.methods.terms import DEATHS, EXPOSURE

EXPECTED_PER_GROUP = 5
MOST_LAGS = 10


def fit_tests(deaths: Array, exposure: Array, q: Array, coefficients: Array) -> Arrays:
    """Tests a graduation against the observed deaths, and measures its binomial likelihood.

        residual  = sum(d - E q) / sqrt(sum(E q (1 - q)))       in each group of ages
        objective = -sum(d log q + (E - d) log(1 - q))          over the single ages

    Ages are grouped from the youngest until each group expects 5 deaths. The chi-square, signs, runs, Box-Pierce and
    Ljung-Box tests take the groups' residuals, and a test with too few groups is missing. The deviance, AIC, BIC and
    Kolmogorov-Smirnov statistic take single ages.
    """
    used = (exposure > 0) & (q > 0) & (q < 1)
    deaths, exposure, q = np.where(used, deaths, 0.0), np.where(used, exposure, 0.0), np.where(used, q, 0.5)
    expected = exposure * q
    statistics = _on_single_ages(deaths, exposure, q, coefficients) | _on_groups(
        deaths - expected, expected * (1 - q), _group_ages(expected), coefficients
    )
    fitted = used.any(axis=1)
    statistics = {name: np.where(fitted, value, np.nan) for name, value in statistics.items()}
    return statistics | {"status": np.zeros(len(q)), "groups": np.nan_to_num(statistics["groups"])}


def _on_single_ages(deaths: Array, exposure: Array, q: Array, coefficients: Array) -> Arrays:
    survivors, expected = exposure - deaths, exposure * q
    objective = -_dot(deaths, np.log(q)) - _dot(survivors, np.log1p(-q))
    excess = deaths - expected
    deviance = _log_ratios(deaths, expected, excess) + _log_ratios(survivors, exposure * (1 - q), -excess)
    observed_share, expected_share = (ratio(c, c.sum(axis=1, keepdims=True)) for c in (deaths, expected))
    gap = np.abs((observed_share - expected_share).cumsum(axis=1)).max(axis=1)
    return {
        "objective": objective,
        "deviance": 2 * deviance,
        "aic": 2 * objective + 2 * coefficients,
        "bic": 2 * objective + coefficients * np.log(np.maximum((exposure > 0).sum(axis=1), 1)),
        "kolmogorov_smirnov": np.where(settled(deaths.sum(axis=1)) > 0, gap, np.nan),
    }


def _dot(left: Array, right: Array) -> Array:
    return np.einsum("sa,sa->s", left, right)


@np.errstate(all="ignore")  # in the cells without a count, which add nothing
def _log_ratios(observed: Array, expected: Array, excess: Array) -> Array:
    """Sums observed log(observed / expected). The smaller count divides the excess, so no digits are lost."""
    logs = np.log1p(np.abs(excess) / np.minimum(observed, expected))
    return _dot(observed, np.where(observed > 0, np.copysign(logs, excess), 0.0))


def _group_ages(expected: Array) -> np.ndarray:
    """Numbers each age's group, from 0."""
    closes = np.empty(expected.T.shape, dtype=bool)
    running = np.zeros(len(expected))
    for age, count in enumerate(expected.T):
        running += count
        closes[age] = settled(running) >= EXPECTED_PER_GROUP
        running[closes[age]] = 0
    closed = closes.T.cumsum(axis=1)
    return np.minimum(closed - closes.T, np.maximum(closed[:, -1:] - 1, 0))


def _on_groups(excess: Array, variance: Array, group: np.ndarray, coefficients: Array) -> Arrays:
    cell = (group + group.shape[1] * np.arange(len(group))[:, None]).ravel()
    excess, variance = (np.bincount(cell, v.ravel(), group.size).reshape(group.shape) for v in (excess, variance))
    groups = group[:, -1] + 1.0
    present = variance > 0
    residual = np.where(present, ratio(excess, np.sqrt(variance)), 0.0)

    chi_square = _dot(residual, residual)
    freedom = groups - coefficients
    sign = np.sign(settled(excess))
    pattern = {"signs_p": _signs_test(sign), "runs_p": _runs_test(sign)} | _portmanteau(residual, present, groups)
    exact = chi_square < 1e-6 * groups
    return {
        "groups": groups,
        "chi_square": chi_square,
        "chi_square_p": scipy.special.chdtrc(np.where(freedom >= 1, freedom, np.nan), chi_square),
    } | {name: np.where(exact, np.nan, p) for name, p in pattern.items()}


def _signs_test(sign: Array) -> Array:
    above, below = (sign > 0).sum(axis=1), (sign < 0).sum(axis=1)
    tail = scipy.special.bdtr(np.minimum(above, below), above + below, 0.5)
    return np.where(above + below >= 2, np.minimum(2 * tail, 1.0), np.nan)


def _runs_test(sign: Array) -> Array:
    above, below = (sign > 0).sum(axis=1), (sign < 0).sum(axis=1)
    total, pairs = above + below, 2.0 * above * below
    packed = np.zeros_like(sign)
    packed[np.arange(sign.shape[1]) < total[:, None]] = sign[sign != 0]
    runs = 1 + (packed[:, 1:] * packed[:, :-1] < 0).sum(axis=1)
    variance = ratio(pairs * (pairs - total), total**2 * (total - 1))
    z = ratio(runs - 1 - ratio(pairs, total), np.sqrt(np.maximum(variance, 0)))
    return 2 * scipy.special.ndtr(-np.abs(z))


def _portmanteau(residual: Array, present: Mask, groups: Array) -> Arrays:
    centred = np.where(present, residual - (residual.sum(axis=1) / groups)[:, None], 0.0)
    lag = np.arange(1, MOST_LAGS + 1)
    lags = np.minimum(MOST_LAGS, groups // 5)
    covariance = np.stack([_dot(centred[:, k:], centred[:, :-k]) for k in lag], axis=1)
    squared = np.where(lag <= lags[:, None], ratio(covariance, _dot(centred, centred)[:, None]) ** 2, 0.0)
    box_pierce = groups * squared.sum(axis=1)
    ljung_box = groups * (groups + 2) * (squared / np.maximum(groups[:, None] - lag, 1)).sum(axis=1)
    freedom = np.where(lags >= 1, lags, np.nan)
    return {
        "box_pierce_p": scipy.special.chdtrc(freedom, box_pierce),
        "ljung_box_p": scipy.special.chdtrc(freedom, ljung_box),
    }


FIT_TESTS = Routine.of(
    fit_tests,
    source="INE (2008); docs/methods.md#tests-of-a-graduation",
    inputs=(
        DEATHS,
        EXPOSURE,
        Input("q", ("age",), "the graduated quotients; an age counts if it has exposure and 0 < q < 1"),
        Input("coefficients", (), "how many coefficients were fitted"),
    ),
    settings={},
    outputs=fit_statistics((), CLOSED_STATISTIC),
)
