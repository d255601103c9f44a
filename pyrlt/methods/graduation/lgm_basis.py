"""The curve of a Logit Gompertz-Makeham model and its derivatives, for many fits at once.

Every fit carries all eleven coefficients and a mask of those it uses, so models of different orders share a batch.
"""

import numpy as np
from numpy.polynomial import chebyshev, legendre

from pyrlt.methods.arrays import Array, Mask

A_TERMS, B_TERMS = 4, 7
TERMS = A_TERMS + B_TERMS
# BLAS rounds a row by the size of its matrix, and a fit that wanders magnifies that. So products go in blocks of one
# size, and a fit is the same to the last bit whatever shares its batch. Blocks this small also start no threads.
BLOCK = 16


def whole_blocks(rows: np.ndarray) -> np.ndarray:
    """Repeats the last row until the rows fill whole blocks."""
    missing = -len(rows) % BLOCK
    return rows.take(np.arange(len(rows) + missing), axis=0, mode="clip") if missing else rows


def _product(rows: Array, matrix: Array) -> Array:
    """Multiplies rows that fill whole blocks by a matrix."""
    return (rows.reshape(-1, BLOCK, len(matrix)) @ matrix).reshape(len(rows), matrix.shape[1])


def _sums_over_ages(*parts: tuple[Array, Array]) -> Array:
    """Sums each function over age with its weights, for each pair of them. Each fit has a column."""
    fits, ages = parts[0][1].shape
    sums = np.empty((sum(len(functions) for functions, _ in parts), fits))
    blocks, row = sums.reshape(len(sums), -1, BLOCK).swapaxes(0, 1), 0
    for functions, weights in parts:
        np.matmul(functions, weights.reshape(-1, BLOCK, ages).swapaxes(1, 2), out=blocks[:, row : row + len(functions)])
        row += len(functions)
    return sums


class Basis:
    """The polynomials at each age. The derivatives take fits in whole blocks."""

    def __init__(self, name: str, ages: int) -> None:
        vander = {"chebyshev": chebyshev.chebvander, "legendre": legendre.legvander}[name]
        self._b = np.ascontiguousarray(vander((np.arange(ages) - 50) / 50, B_TERMS - 1).T, dtype=np.float64)
        self._a = self._b[:A_TERMS]

        # The Hessian has 66 distinct entries: those of A with A, of A with B, and of B with B.
        terms = np.concatenate([self._a, self._b])
        left, right = np.triu_indices(TERMS)
        kind = (left >= A_TERMS).astype(int) + (right >= A_TERMS)
        self._aa, self._ab, self._bb = ((terms[left] * terms[right])[kind == k] for k in range(3))
        # Where each entry of the system stands among those sums, which the gradient follows.
        self._place = np.empty((TERMS, TERMS + 1), dtype=int)
        self._place[left, right] = self._place[right, left] = kind.argsort(kind="stable").argsort()
        self._place[:, TERMS] = len(kind) + np.arange(TERMS)

    def odds(self, theta: Array) -> tuple[Array, Array]:
        """Computes G, and its exponential part."""
        blocks = whole_blocks(theta)
        growth = _product(blocks[:, A_TERMS:], self._b)[: len(theta)]
        np.exp(growth, out=growth)
        odds = _product(blocks[:, :A_TERMS], self._a)[: len(theta)]
        odds += growth
        return odds, growth

    def observed(self, odds: Array, growth: Array, deaths: Array, exposure: Array) -> Array:
        """Builds Newton's equations, term by term by fit: the objective's Hessian, beside minus its gradient."""
        total = 1 + odds
        living, dying = exposure / total, deaths / odds
        descent = dying - living
        dying /= odds
        living /= total
        weight = np.subtract(dying, living, out=dying)
        cross = np.multiply(weight, growth, out=living)
        of_b = np.subtract(cross, descent, out=total)
        of_b *= growth
        hessian = (self._aa, weight), (self._ab, cross), (self._bb, of_b)
        sums = _sums_over_ages(*hessian, (self._a, descent), (self._b, descent * growth))
        return sums.take(self._place, axis=0)

    def information(self, odds: Array, growth: Array, exposure: Array) -> Array:
        """Computes the expected Hessian, as term by term by fit."""
        total = 1 + odds
        weight = exposure / odds
        weight /= total
        weight /= total
        cross = weight * growth
        sums = _sums_over_ages((self._aa, weight), (self._ab, cross), (self._bb, cross * growth))
        return sums.take(self._place[:, :TERMS], axis=0)


def solve(system: Array, used: Mask) -> tuple[Array, Mask]:
    """Solves each system in place, with 0 for unused coefficients, and says which were positive definite."""
    pivots, upper = _eliminate(system, used)
    solution = upper[:, TERMS]
    for i in reversed(range(TERMS - 1)):
        solution[i] -= np.einsum("jf,jf->f", upper[i, i + 1 : TERMS], solution[i + 1 :])
    return solution.T, (pivots > 0).all(axis=0) & np.isfinite(solution).all(axis=0)


def standard_errors(information: Array, used: Mask) -> Array:
    """Computes the standard errors: missing for unused coefficients, and where the information is singular."""
    identity = np.broadcast_to(np.eye(TERMS)[:, :, None], information.shape)
    system = np.concatenate([information, identity], axis=1)
    pivots, upper = _eliminate(system, used)
    variance = np.einsum("ijf,ijf->fj", system[:, TERMS:], upper[:, TERMS:])
    return np.sqrt(np.where(used & (pivots > 0).all(axis=0)[:, None], variance, np.nan))


def _eliminate(system: Array, used: Mask) -> tuple[Array, Array]:
    """Reduces symmetric systems in place, by Gauss. Gives the pivots, and the rows divided by them."""
    pivots = np.einsum("iif->if", system[:, :TERMS])
    pivots[~used.T] = np.inf  # which holds a coefficient at 0, and leaves the others' equations as they are
    upper = np.empty_like(system)
    for i in range(TERMS):
        row = system[i, i:]
        if i:
            row -= np.einsum("kf,kjf->jf", upper[:i, i], system[:i, i:])
        np.divide(row[1:], row[0], out=upper[i, i + 1 :])
    return pivots, upper
