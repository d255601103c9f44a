"""The cubic smoothing spline."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import CLOSED_FORM, CLOSED_STATISTIC, Input, Output, Reason, Routine

PENALTIES = 10 ** np.arange(-2, 6.5, 0.5)


def smoothing_spline(y: Array, weight: Array, penalty: float) -> Arrays:
    """Smooths values y at points one apart, by weighing closeness to them against the curvature of a spline s.

        s minimises  sum(w (y - s)²) + lambda integral(s''²)
        s = (W + lambda K)^-1 W y           W holds the weights w, and s' K s is that integral

    Unless it is given, lambda is chosen from 0.01 to 1e6 by generalised cross-validation (GCV).
    """
    weight = np.where(np.isnan(y), 0.0, weight)
    y = np.where(weight > 0, y, 0.0)
    smooth, used = np.full(y.shape, np.nan), np.full(len(y), penalty)
    enough = (weight > 0).sum(axis=1) >= 3
    if enough.any():
        roughness = _roughness(y.shape[1])
        patterns, pattern = np.unique(weight[enough], axis=0, return_inverse=True)
        for number, weights in enumerate(patterns):
            rows = np.flatnonzero(enough)[pattern.ravel() == number]
            penalties = PENALTIES if np.isnan(penalty) else np.array([penalty])
            hats = np.array([_hat(weights, roughness, each) for each in penalties])
            fits = y[rows] @ hats.transpose(0, 2, 1)
            best = np.zeros(len(rows), dtype=int)
            if len(penalties) > 1:
                count = (weights > 0).sum()
                freedom = count - np.trace(hats, axis1=1, axis2=2)
                best = smoothest_best((count * ((y[rows] - fits) ** 2 @ weights) / freedom[:, None] ** 2).T)
            smooth[rows], used[rows] = fits[best, np.arange(len(rows))], penalties[best]
    return {"status": np.where(enough, 0.0, 1.0), "smooth": smooth, "penalty": used}


def smoothest_best(scores: Array) -> np.ndarray:
    """Finds, in each row of scores by rising penalty, the last that ties with the lowest."""
    lowest = scores.min(axis=1, keepdims=True)
    tied = scores <= lowest + np.maximum(1e-9 * np.abs(lowest), 1e-12)
    return scores.shape[1] - 1 - tied[:, ::-1].argmax(axis=1)


def _roughness(points: int) -> Array:
    second = np.diff(np.eye(points), 2, axis=0)
    inner = (4 * np.eye(points - 2) + np.eye(points - 2, k=1) + np.eye(points - 2, k=-1)) / 6
    return second.T @ np.linalg.solve(inner, second)


def _hat(weights: Array, roughness: Array, penalty: float) -> Array:
    if penalty > 0:
        # Solving for the residuals of the best straight line, which the penalty leaves alone, keeps the digits
        # that a large lambda would cost.
        line = np.vander(np.linspace(-1, 1, len(weights)), 2)
        straight = line @ np.linalg.solve(line.T * weights @ line, line.T * weights)
        rest = np.eye(len(weights)) - straight
        return straight + rest @ np.linalg.solve(np.diag(weights) + penalty * roughness, weights[:, None] * rest)
    kept = weights > 0
    return np.linalg.solve(np.where(kept[:, None], np.eye(len(kept)), roughness), np.diag(kept.astype(float)))


SMOOTHING_SPLINE = Routine.of(
    smoothing_spline,
    source="docs/projection-methods.md#smoothers",
    inputs=(
        Input("y", ("point",), "the values; a missing one has no weight"),
        Input("weight", ("point",), "their weights, 0 or more"),
    ),
    settings={"penalty": "lambda; missing to choose it by GCV"},
    outputs=(
        Output("smooth", ("point",), CLOSED_STATISTIC, "the spline at every point", finite=True),
        Output("penalty", (), CLOSED_FORM, "the lambda used", diagnostic=True),
    ),
    refusals={1: Reason("fewer than three points have weight")},
)
