"""The three ways of fitting a + b k, as log m or logit q, to a matrix of years by age groups."""

from typing import NamedTuple

import numpy as np

from pyrlt.methods.arrays import Array, ratio
from pyrlt.methods.mortality.links import Link


class Factors(NamedTuple):
    a: Array
    b: Array
    k: Array

    @property
    def predictor(self) -> Array:
        return self.a + self.k[:, None] * self.b

    def moments(self, link: Link, exposure: Array) -> tuple[Array, Array]:
        """Returns the mean and the variance of the deaths."""
        expected = link.expected(self.predictor, exposure)
        return expected, link.variance(expected, exposure)

    def shortfall(self, link: Link, deaths: Array, exposure: Array, axis: int) -> Array:
        """Returns the step in the predictor towards each group's or year's deaths. Under the log link it meets them."""
        at_risk, expected = exposure.sum(axis=axis), link.expected(self.predictor, exposure)
        return link.of(deaths.sum(axis=axis), at_risk) - link.of(expected.sum(axis=axis), at_risk)

    @property
    def moves(self) -> bool:
        """Says whether any rate changes over the years. If none does, the b are rounding error."""
        return bool(np.ptp(np.outer(self.k, self.b), axis=0).max() > 1e-9)


@np.errstate(all="ignore")  # a fit without a maximum runs off to infinity, and is reported as not converged
def common_pattern(link: Link, deaths: Array, exposure: Array) -> Factors | None:
    """Fits a + k, by matching the deaths of each group and of each year in turn."""
    level = link.of(deaths.sum(axis=0), exposure.sum(axis=0))
    fit = Factors(level, np.ones(len(level)), np.zeros(len(deaths)))
    for _ in range(10_000):
        fit = fit._replace(k=fit.k + (step := fit.shortfall(link, deaths, exposure, axis=1)))
        fit = fit._replace(a=fit.a + fit.shortfall(link, deaths, exposure, axis=0))
        if not np.abs(step).max() >= 1e-13:
            return fit if np.isfinite(fit.predictor).all() else None
    return None


def own_trends(link: Link, deaths: Array, exposure: Array, common: Factors) -> float:
    """Computes the score statistic for a slope on k of each group's own."""
    expected, variance = common.moments(link, exposure)
    centred = common.k[:, None] - common.k @ variance / variance.sum(axis=0)
    spread = (variance * centred**2).sum(axis=0)
    spread[spread <= 1e-20 * variance.sum(axis=0)] = 0
    return float(np.nansum(ratio(((deaths - expected) * centred).sum(axis=0) ** 2, spread)))


def by_svd(link: Link, deaths: Array, exposure: Array) -> Factors:
    observed = link.observed(deaths, exposure)
    a = np.nanmean(observed, axis=0)
    left, values, right = np.linalg.svd(np.nan_to_num(observed - a), full_matrices=False)
    return Factors(a, right[0], left[:, 0] * values[0])


@np.errstate(all="ignore")
def by_likelihood(link: Link, deaths: Array, exposure: Array, start: Factors) -> Factors | None:
    """Maximises the likelihood by Goodman's Newton steps, one set of parameters at a time."""
    a, b, k = start
    last = np.zeros_like(deaths)
    for _ in range(20_000):
        a = a + Factors(a, b, k).shortfall(link, deaths, exposure, axis=0)
        expected, variance = Factors(a, b, k).moments(link, exposure)
        k = k + _bounded((deaths - expected) @ b / (variance @ b**2), b)
        a, k = a + k.mean() * b, k - k.mean()
        expected, variance = Factors(a, b, k).moments(link, exposure)
        b = b + _bounded(k @ (deaths - expected) / (k**2 @ variance), k)
        fit = Factors(a, b, k)
        change, last = np.abs((predictor := fit.predictor) - last).max(), predictor
        if not change >= 1e-12:
            return fit if np.isfinite(change) and fit.moves else None
    return None


def _bounded(step: Array, other: Array) -> Array:
    """Clips a step so that it moves no predictor by more than 1."""
    limit = 1 / np.abs(other).max()
    return np.clip(step, -limit, limit)


@np.errstate(all="ignore")
def refitted(link: Link, deaths: Array, exposure: Array, fit: Factors) -> Factors | None:
    """Solves each k so that the year's fitted deaths equal the observed."""
    for _ in range(100):
        expected, variance = fit.moments(link, exposure)
        step = (deaths - expected).sum(axis=1) / (variance @ fit.b)
        fit = fit._replace(k=fit.k + step)
        if np.abs(step).max() * np.abs(fit.b).max() < 1e-12:
            return fit
    return None
