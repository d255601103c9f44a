"""Kannisto's model of mortality at the oldest ages."""

import numpy as np
import scipy

from pyrlt.methods.arrays import Array, Mask, solve_positive_definite

LONGEST_STEP = 4.0  # in logit m, at any age


@np.errstate(all="ignore")  # a series without a maximum runs off to infinity, and is reported as not converged
def fit_kannisto(deaths: Array, lived: Array, age: Array) -> tuple[Array, Mask]:
    """Fits logit m = a + b age by Poisson likelihood. Returns a and b, and whether each series converged."""
    centre = age.mean()
    design = np.stack([np.ones_like(age), age - centre], axis=1)

    def loss(theta: Array) -> Array:
        eta = theta @ design.T
        return (lived * scipy.special.expit(eta) - deaths * scipy.special.log_expit(eta)).sum(axis=1)

    level = np.clip(np.nan_to_num(deaths.sum(axis=1) / lived.sum(axis=1)), 1e-3, 0.5)
    theta = np.stack([scipy.special.logit(level), np.full(len(deaths), 0.1)], axis=1)
    converged = np.zeros(len(deaths), dtype=bool)
    stopped, reached = converged.copy(), loss(theta)
    for _ in range(200):
        rate, complement = scipy.special.expit(theta @ design.T), scipy.special.expit(-theta @ design.T)
        # d - N m, in a form that does not vanish when m rounds to 1, which would pass for a maximum.
        score = (deaths * complement + (deaths - lived) * rate) * complement
        expected = lived * rate * complement**2
        (newton, definite), (scoring, solved) = (
            solve_positive_definite(np.einsum("sa,at,au->stu", weight, design, design), score @ design)
            for weight in (expected + score * rate, expected)
        )
        step = np.where(definite[:, None], newton, scoring) * ~stopped[:, None]
        converged |= ~stopped & definite & (np.abs(step).max(axis=1) < 1e-11)
        stopped |= converged | ~(definite | solved)
        # The likelihood of a tiny area is not concave, and a long step can leap over its maximum.
        step /= np.maximum(np.abs(step @ design.T).max(axis=1, keepdims=True) / LONGEST_STEP, 1)
        limit = reached * (1 + 1e-12)
        for _ in range(40):
            reached = loss(theta + step)
            rising = ~(reached <= limit)
            if not rising.any():
                break
            step[rising] /= 2
        else:
            reached = loss(theta + step)
        theta = theta + step
        if stopped.all():
            break
    return np.stack([theta[:, 0] - centre * theta[:, 1], theta[:, 1]], axis=1), converged
