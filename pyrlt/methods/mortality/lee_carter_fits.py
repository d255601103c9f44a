"""The three ways of fitting log m = a + b k to a matrix of years by age groups."""

from typing import NamedTuple

import numpy as np

from pyrlt.methods.arrays import Array, ratio


class Factors(NamedTuple):
    a: Array
    b: Array
    k: Array

    def expected(self, exposure: Array) -> Array:
        return exposure * np.exp(self.a + self.k[:, None] * self.b)

    @property
    def moves(self) -> bool:
        """Says whether any rate changes over the years. If none does, the b are rounding error."""
        return bool(np.ptp(np.outer(self.k, self.b), axis=0).max() > 1e-9)


def common_pattern(deaths: Array, exposure: Array) -> Factors | None:
    """Fits log m = a + k, by matching the deaths of each group and of each year in turn."""
    by_year = np.ones(len(deaths))
    for _ in range(10_000):
        by_group = deaths.sum(axis=0) / (by_year @ exposure)
        before, by_year = by_year, deaths.sum(axis=1) / (exposure @ by_group)
        if np.abs(by_year / before - 1).max() < 1e-13:
            return Factors(np.log(by_group), np.ones(len(by_group)), np.log(by_year))
    return None


def own_trends(deaths: Array, exposure: Array, common: Factors) -> float:
    """Computes the score statistic for a slope on k of each group's own."""
    expected = common.expected(exposure)
    centred = common.k[:, None] - common.k @ expected / expected.sum(axis=0)
    spread = (expected * centred**2).sum(axis=0)
    spread[spread <= 1e-20 * expected.sum(axis=0)] = 0
    return float(np.nansum(ratio(((deaths - expected) * centred).sum(axis=0) ** 2, spread)))


def by_svd(deaths: Array, exposure: Array) -> Factors:
    log_m = np.log(ratio(np.where(np.round(deaths, 6) > 0, deaths, 0.5), exposure))
    a = np.nanmean(log_m, axis=0)
    left, values, right = np.linalg.svd(np.nan_to_num(log_m - a), full_matrices=False)
    return Factors(a, right[0], left[:, 0] * values[0])


@np.errstate(all="ignore")  # a fit without a maximum runs off to infinity, and is reported as not converged
def by_likelihood(deaths: Array, exposure: Array, start: Factors) -> Factors | None:
    """Maximises the Poisson likelihood by Goodman's Newton steps, one set of parameters at a time."""
    _, b, k = start
    by_group = deaths.sum(axis=0)
    last = np.zeros_like(deaths)
    for _ in range(20_000):
        expected = exposure * np.exp(k[:, None] * b)
        level = by_group / expected.sum(axis=0)
        expected *= level
        k = k + _bounded((deaths - expected) @ b / (expected @ b**2), b)
        k -= (shift := k.mean())
        a = np.log(level) + shift * b
        expected = Factors(a, b, k).expected(exposure)
        b = b + _bounded(k @ (deaths - expected) / (k**2 @ expected), k)
        log_m = a + k[:, None] * b
        change, last = np.abs(log_m - last).max(), log_m
        if not change >= 1e-12:
            fit = Factors(a, b, k)
            return fit if np.isfinite(change) and fit.moves else None
    return None


def _bounded(step: Array, other: Array) -> Array:
    """Clips a step so that it moves no log rate by more than 1."""
    limit = 1 / np.abs(other).max()
    return np.clip(step, -limit, limit)


@np.errstate(all="ignore")
def refitted(deaths: Array, exposure: Array, fit: Factors) -> Factors | None:
    """Solves each k so that the year's fitted deaths equal the observed."""
    for _ in range(100):
        expected = fit.expected(exposure)
        step = (deaths - expected).sum(axis=1) / (expected @ fit.b)
        fit = fit._replace(k=fit.k + step)
        if np.abs(step).max() * np.abs(fit.b).max() < 1e-12:
            return fit
    return None
