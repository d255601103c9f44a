"""Array helpers that several routines share."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Arrays = dict[str, Array]

ZERO_SLOPE = 1e-12  # so that rounding does not decide whether a flat line rises


def settled(count: ArrayLike) -> Array:
    """Rounds a count before it meets a threshold, so that the order of a sum cannot decide."""
    return np.round(np.asarray(count, dtype=float), 6)


def ratio(numerator: ArrayLike, denominator: ArrayLike) -> Array:
    """Divides, giving a missing value where the denominator is not positive."""
    bottom = np.asarray(denominator, dtype=float)
    return np.asarray(numerator, dtype=float) / np.where(bottom > 0, bottom, np.nan)


def sum_from(values: Array) -> Array:
    """Sums from each age to the last."""
    return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]


def solve_positive_definite(matrix: Array, right: Array) -> tuple[Array, Mask]:
    """Solves a stack of systems by Cholesky, and says which matrices were positive definite.

    NumPy's own factorisation gives up on the whole stack when one matrix fails.
    """
    size = matrix.shape[-1]
    work = np.concatenate([matrix, right[:, :, None]], axis=2).transpose(1, 2, 0).copy()
    definite = np.isfinite(work).all(axis=(0, 1))
    with np.errstate(all="ignore"):
        for i in range(size):
            work[i, i:] -= (work[:i, i, None] * work[:i, i:]).sum(axis=0)
            definite &= work[i, i] > 0
            work[i, i:] /= np.sqrt(work[i, i])
        solution = work[:, size]
        for i in reversed(range(size)):
            solution[i] /= work[i, i]
            solution[:i] -= work[:i, i] * solution[i]
    definite &= np.isfinite(solution).all(axis=0)
    return np.where(definite, solution, 0.0).T, definite
