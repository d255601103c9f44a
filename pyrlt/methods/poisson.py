"""Poisson regression with a log link, for the routines that need one."""

from typing import NamedTuple

import numpy as np
import scipy

from pyrlt.methods.arrays import Array, Mask, settled, solve_positive_definite


class PoissonFit(NamedTuple):
    coefficients: Array
    expected: Array
    information: Array  # without the penalty
    converged: Mask


def exposed(counts: Array, exposure: Array) -> Mask:
    """Marks the cells that a fit uses: both figures are known, and the exposure does not round to zero."""
    return np.isfinite(counts + exposure) & (settled(exposure) > 0)


def only_exposed(counts: Array, exposure: Array) -> tuple[Array, Array]:
    """Returns both figures, with zeros in the cells that are left out."""
    used = exposed(counts, exposure)
    return np.where(used, counts, 0.0), np.where(used, exposure, 0.0)


def unit_deviance(observed: Array, expected: Array) -> Array:
    return np.maximum(2 * scipy.special.kl_div(observed, expected), 0.0)


def information_criteria(observed: Array, expected: Array, parameters: float) -> tuple[float, float]:
    """Returns the AIC and the BIC of a fit to some cells, whose counts need not be whole."""
    misfit = -2 * (scipy.special.xlogy(observed, expected) - expected - scipy.special.gammaln(observed + 1)).sum()
    return misfit + 2 * parameters, misfit + np.log(observed.size) * parameters


@np.errstate(all="ignore")  # a trial step may overflow; it is then halved
def poisson_regression(design: Array, counts: Array, exposure: Array, start: Array, penalty: Array) -> PoissonFit:
    """Minimises deviance + b' penalty b by Newton's method, for a batch with one design."""
    products = (design[:, :, None] * design[:, None, :]).reshape(len(design), -1)
    size = design.shape[1]

    def mean(theta: Array, rows: np.ndarray) -> Array:
        return np.where(exposure[rows] > 0, exposure[rows] * np.exp(theta @ design.T), 0.0)

    def loss(theta: Array, rows: np.ndarray) -> Array:
        roughness = np.einsum("si,sij,sj->s", theta, penalty[rows], theta)
        return unit_deviance(counts[rows], mean(theta, rows)).sum(axis=1) + roughness

    theta, converged = start.copy(), np.zeros(len(start), dtype=bool)
    rows = everyone = np.arange(len(start))
    for _ in range(200):
        if not rows.size:
            break
        expected = mean(theta[rows], rows)
        score = (counts[rows] - expected) @ design - np.einsum("sij,sj->si", penalty[rows], theta[rows])
        step, solved = solve_positive_definite((expected @ products).reshape(-1, size, size) + penalty[rows], score)
        # Near the optimum the loss is rounding error, and Newton's step is safe as it is.
        length = np.abs(step @ design.T).max(axis=1)
        limit = loss(theta[rows], rows)
        for _ in range(40):
            rising = ~(loss(theta[rows] + step, rows) <= limit) & (np.abs(step @ design.T).max(axis=1) > 1e-3)
            if not rising.any():
                break
            step[rising] /= 2
        theta[rows] += step
        converged[rows] = solved & (length < 1e-7)
        rows = rows[solved & ~converged[rows]]
    expected = mean(theta, everyone)
    return PoissonFit(theta, expected, (expected @ products).reshape(-1, size, size), converged)
