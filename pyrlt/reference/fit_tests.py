"""Tests of a graduation against the observed deaths."""

import numpy as np
from scipy import special

from .arrays import Array, Arrays, Mask, ratio, settled

EXPECTED_PER_GROUP = 5
MOST_LAGS = 10


def fit_tests(deaths: Array, exposure: Array, q: Array, coefficients: Array) -> Arrays:
    """Likelihood measures on single ages, and five tests on groups of ages."""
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
    objective = -(deaths * np.log(q) + survivors * np.log1p(-q)).sum(axis=1)
    deviance = special.rel_entr(deaths, expected) + special.rel_entr(survivors, exposure * (1 - q))
    observed_share, expected_share = (ratio(c.cumsum(axis=1), c.sum(axis=1, keepdims=True)) for c in (deaths, expected))
    gap = np.abs(observed_share - expected_share).max(axis=1)
    return {
        "objective": objective,
        "deviance": 2 * deviance.sum(axis=1),
        "aic": 2 * objective + 2 * coefficients,
        "bic": 2 * objective + coefficients * np.log(np.maximum((exposure > 0).sum(axis=1), 1)),
        "kolmogorov_smirnov": np.where(settled(deaths.sum(axis=1)) > 0, gap, np.nan),
    }


def _group_ages(expected: Array) -> np.ndarray:
    """Each age's group, from 0."""
    group = np.empty(expected.shape, dtype=int)
    closed, running = np.zeros(len(expected), dtype=int), np.zeros(len(expected))
    for age in range(expected.shape[1]):
        group[:, age] = closed
        running += expected[:, age]
        full = settled(running) >= EXPECTED_PER_GROUP
        closed += full
        running[full] = 0
    return np.minimum(group, np.maximum(closed - 1, 0)[:, None])


def _on_groups(excess: Array, variance: Array, group: np.ndarray, coefficients: Array) -> Arrays:
    cell = (group + group.shape[1] * np.arange(len(group))[:, None]).ravel()
    excess, variance = (np.bincount(cell, v.ravel(), group.size).reshape(group.shape) for v in (excess, variance))
    groups = group[:, -1] + 1.0
    present = variance > 0
    residual = np.where(present, ratio(excess, np.sqrt(variance)), 0.0)

    chi_square = (residual**2).sum(axis=1)
    freedom = groups - coefficients
    sign = np.sign(settled(excess))
    pattern = {"signs_p": _signs_test(sign), "runs_p": _runs_test(sign)} | _portmanteau(residual, present, groups)
    exact = chi_square < 1e-6 * groups
    return {
        "groups": groups,
        "chi_square": chi_square,
        "chi_square_p": special.chdtrc(np.where(freedom >= 1, freedom, np.nan), chi_square),
    } | {name: np.where(exact, np.nan, p) for name, p in pattern.items()}


def _signs_test(sign: Array) -> Array:
    above, below = (sign > 0).sum(axis=1), (sign < 0).sum(axis=1)
    tail = special.bdtr(np.minimum(above, below), above + below, 0.5)
    return np.where(above + below >= 2, np.minimum(2 * tail, 1.0), np.nan)


def _runs_test(sign: Array) -> Array:
    above, below = (sign > 0).sum(axis=1), (sign < 0).sum(axis=1)
    total, pairs = above + below, 2.0 * above * below
    packed = np.take_along_axis(sign, np.argsort(sign == 0, axis=1, kind="stable"), axis=1)
    runs = 1 + (packed[:, 1:] * packed[:, :-1] < 0).sum(axis=1)
    variance = ratio(pairs * (pairs - total), total**2 * (total - 1))
    z = ratio(runs - 1 - ratio(pairs, total), np.sqrt(np.maximum(variance, 0)))
    return 2 * special.ndtr(-np.abs(z))


def _portmanteau(residual: Array, present: Mask, groups: Array) -> Arrays:
    centred = np.where(present, residual - (residual.sum(axis=1) / groups)[:, None], 0.0)
    lag = np.arange(1, MOST_LAGS + 1)
    lags = np.minimum(MOST_LAGS, groups // 5)
    covariance = np.stack([(centred[:, k:] * centred[:, :-k]).sum(axis=1) for k in lag], axis=1)
    squared = np.where(lag <= lags[:, None], ratio(covariance, (centred**2).sum(axis=1, keepdims=True)) ** 2, 0.0)
    box_pierce = groups * squared.sum(axis=1)
    ljung_box = groups * (groups + 2) * (squared / np.maximum(groups[:, None] - lag, 1)).sum(axis=1)
    freedom = np.where(lags >= 1, lags, np.nan)
    return {"box_pierce_p": special.chdtrc(freedom, box_pierce), "ljung_box_p": special.chdtrc(freedom, ljung_box)}
