"""ARIMA forecasts."""

import itertools
from typing import NamedTuple

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import ARIMA, EXACT, Output, Reason, Routine
from pyrlt.methods.mortality.random_walk import random_walk, with_limits
from pyrlt.methods.mortality.terms import INDEX, forecast
from pyrlt.methods.terms import HORIZON

ORDERS = ((0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2))
BOUND = 0.99
GRID = BOUND * np.sin(np.linspace(-np.pi / 2, np.pi / 2, 21))  # denser where the likelihood turns fastest


class Fit(NamedTuple):
    log_likelihood: Array
    drift: Array
    variance: Array


def forecast_arima(k: Array, horizon: float, level: float, p: float, q: float, drift: float) -> Arrays:
    """Forecasts a yearly index k by ARIMA(p,1,q), with p + q at most 2, at the global maximum of its exact likelihood.

        c(t) = k(t) - k(t-1) - drift
        c(t) = phi1 c(t-1) + phi2 c(t-2) + e(t) + theta1 e(t-1) + theta2 e(t-2)     with p phis and q thetas

    The innovations e are normal. Unless it is given, the order is that with the lowest AICc. A change that spans years
    left out is a sum of yearly changes. The limits take the parameters as known.
    """
    ahead = int(horizon)
    mean, error = np.full((2, len(k), ahead), np.nan)
    outputs = {name: np.full(len(k), np.nan) for name in ("drift", "sigma", "p", "q", "log_likelihood", "aicc")}
    varies = random_walk(k, 1, level)["sigma"] >= 1e-9
    for series in np.flatnonzero(varies):
        changes = _Changes(k[series], bool(drift))
        tried = []
        for order in ORDERS if np.isnan(p) else [(int(p), int(q))]:
            count, size = len(changes.values), sum(order) + int(drift) + 1
            if count > size + 1:
                partial = changes.maximise(order)
                fit = changes.fit(order, partial[None])
                aicc = -2 * fit.log_likelihood[0] + 2 * size + 2 * size * (size + 1) / (count - size - 1)
                tried.append((aicc, order, partial, fit))
        if tried:
            lowest = min(aicc for aicc, *_ in tried)
            aicc, order, partial, fit = next(entry for entry in tried if entry[0] <= lowest + 1e-6)
            mean[series], error[series] = changes.forecast(order, partial, fit, ahead)
            found = (fit.drift[0], np.sqrt(fit.variance[0]), *order, fit.log_likelihood[0], aicc)
            for values, value in zip(outputs.values(), found, strict=True):
                values[series] = value
    return outputs | with_limits(k[:, -1:] + mean, error, level) | {"status": np.isnan(outputs["aicc"]).astype(float)}


class _Changes:
    """The observed changes of an index, fitted by generalised least squares.

    The series are short, so their whole covariance matrix is cheaper than a filter, and a gap needs no special case.
    """

    def __init__(self, k: Array, drift: bool) -> None:
        years = np.flatnonzero(~np.isnan(k))
        step = np.arange(len(k) - 1)
        self.values = np.diff(k[years])
        self._sums = ((step >= years[:-1, None]) & (step < years[1:, None])).astype(float)
        self._spans = self._sums.sum(axis=1)
        self._drift = drift

    def fit(self, order: tuple[int, int], partials: Array) -> Fit:
        """Gives the likelihood at each row of partial autocorrelations, with the drift and variance at their best."""
        root = np.linalg.cholesky(self._sums @ _covariance(order, partials, self._sums.shape[1]) @ self._sums.T)
        columns = np.broadcast_to(np.stack([self.values, self._spans], axis=1), (len(root), len(self.values), 2))
        y, x = np.linalg.solve(root, columns).transpose(2, 0, 1)
        drift = (x * y).sum(axis=1) / (x * x).sum(axis=1) * self._drift
        variance = ((y - drift[:, None] * x) ** 2).mean(axis=1)
        half_log_determinant = np.log(np.diagonal(root, axis1=1, axis2=2)).sum(axis=1)
        return Fit(-len(self.values) / 2 * (np.log(2 * np.pi * variance) + 1) - half_log_determinant, drift, variance)

    def maximise(self, order: tuple[int, int]) -> Array:
        """Climbs from every peak of a grid."""
        from scipy import ndimage, optimize

        size = sum(order)
        if not size:
            return np.empty(0)
        points: Array = np.array(list(itertools.product(GRID, repeat=size)))
        heights = self.fit(order, points).log_likelihood.reshape((len(GRID),) * size)
        peaks = points[(heights == ndimage.maximum_filter(heights, 3, mode="nearest")).ravel()]
        nudges = 1e-6 * np.concatenate([np.zeros((1, size)), np.eye(size), -np.eye(size)])

        def descent(partial: Array) -> tuple[float, Array]:
            around = -self.fit(order, partial + nudges).log_likelihood
            return around[0], (around[1 : size + 1] - around[size + 1 :]) / 2e-6

        options = {"ftol": 1e-15, "gtol": 1e-8, "maxiter": 500}
        found = [
            optimize.minimize(descent, x, jac=True, bounds=[(-BOUND, BOUND)] * size, options=options) for x in peaks
        ]
        return np.asarray(min(found, key=lambda result: result.fun).x)

    def forecast(self, order: tuple[int, int], partial: Array, fit: Fit, ahead: int) -> tuple[Array, Array]:
        """Forecasts the whole change by each year ahead, with its standard error."""
        past = self._sums.shape[1]
        whole = _covariance(order, partial[None], past + ahead)[0]
        cumulate = np.tri(ahead)
        cross = cumulate @ whole[past:, :past] @ self._sums.T
        gain = np.linalg.solve(self._sums @ whole[:past, :past] @ self._sums.T, cross.T).T
        mean = fit.drift * np.arange(1, ahead + 1) + gain @ (self.values - fit.drift * self._spans)
        variance = np.diag(cumulate @ whole[past:, past:] @ cumulate.T) - (gain * cross).sum(axis=1)
        return mean, np.sqrt(fit.variance * variance)


def _covariance(order: tuple[int, int], partials: Array, length: int) -> Array:
    """Gives the covariance of consecutive changes with unit innovations: the AR part's, through the MA filter."""
    (r1, r2), (s1, s2) = (
        np.pad(part, ((0, 0), (0, 2 - part.shape[1]))).T for part in np.split(partials, [order[0]], 1)
    )
    ar = np.empty((length + 3, len(partials)))
    ar[0] = 1 / ((1 - r1**2) * (1 - r2**2))
    ar[1] = r1 * ar[0]
    for lag in range(2, len(ar)):
        ar[lag] = r1 * (1 - r2) * ar[lag - 1] + r2 * ar[lag - 2]
    ma, lags = (np.ones_like(s1), -s1 * (1 - s2), -s2), np.arange(length)
    arma = np.sum([ma[i] * ma[j] * ar[np.abs(lags + i - j)] for i in range(3) for j in range(3)], axis=0)
    return arma.T[:, np.abs(lags[:, None] - lags)]


FORECAST_ARIMA = Routine.of(
    forecast_arima,
    source="INE (2020); docs/projection-methods.md#forecast-of-k",
    inputs=(INDEX,),
    settings=HORIZON
    | {
        "level": "coverage of the limits, such as 0.95",
        "p": "autoregressive order; missing, with q, to choose both by AICc",
        "q": "moving-average order",
        "drift": "1 for a model with drift, 0 without",
    },
    outputs=(
        *forecast(ARIMA),
        Output("p", (), EXACT, "the order used", diagnostic=True),
        Output("q", (), EXACT, "the order used", diagnostic=True),
        Output("log_likelihood", (), ARIMA, "of the observed changes", diagnostic=True),
        Output("aicc", (), ARIMA, "corrected AIC", diagnostic=True),
    ),
    refusals={1: Reason("too few years, or too little variation, for this ARIMA model", "use the random walk")},
    sizes={"year_ahead": "horizon"},
    batch=16,
)
