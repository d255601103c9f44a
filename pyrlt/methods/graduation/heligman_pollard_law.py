"""Heligman and Pollard's law and its derivatives, by the logarithms of A, B^C, C, D, E, F, G and H.

B^C stands in for B, since the deaths at age 0 determine that power and leave a long, curved valley in B and C.
"""

from typing import NamedTuple

import numpy as np

from pyrlt.methods.arrays import Array, Mask, sum_from

CHILDHOOD, HUMP, SENESCENCE = slice(0, 3), slice(3, 6), slice(6, 8)
AGE = np.arange(100.0)
_LOG_AGE = np.log(np.maximum(AGE, 1))


class Law(NamedTuple):
    """A batch of curves. The parameters of a term that a curve lacks are missing."""

    logs: Array  # by series and parameter

    @classmethod
    def of(cls, parameters: Array) -> "Law":
        logs = np.log(parameters)
        logs[:, 1] *= parameters[:, 2]
        return cls(logs)

    def parameters(self) -> Array:
        """Returns A to H."""
        values = np.exp(self.logs)
        values[:, 1] = np.exp(self.logs[:, 1] / values[:, 2])
        return values

    def terms(self) -> list[Array]:
        """Returns the three terms of the odds, by series and age."""
        A, B, C, D, E, F, G, H = self.parameters().T[:, :, None]
        hump = D * np.exp(-E * (_LOG_AGE - np.log(F)) ** 2) * (AGE > 0)
        return [np.nan_to_num(term) for term in (A ** ((AGE + B) ** C), hump, G * H**AGE)]

    def odds(self) -> Array:
        return np.sum(self.terms(), axis=0)

    def q(self) -> Array:
        return 1 / (1 + 1 / self.odds())

    def derivatives(self, weight: Array) -> tuple[Array, Array]:
        """Returns the gradient of the log odds at each age, and the weighted sum of their Hessians."""
        terms = self.terms()
        odds = np.sum(terms, axis=0)
        gradient, hessian = np.zeros((*odds.shape, 8)), np.zeros((len(odds), 8, 8))
        for own, term, (first, second) in zip((CHILDHOOD, HUMP, SENESCENCE), terms, self._of_log_terms(), strict=True):
            share = term / odds
            gradient[..., own] = share[..., None] * first
            hessian[:, own, own] = cross_products(first, weight * share)
            for (i, j), values in second.items():
                hessian[:, i, j] += (weight * share * values).sum(axis=1)
                hessian[:, j, i] = hessian[:, i, j]
        return gradient, hessian - cross_products(gradient, weight)

    def _of_log_terms(self) -> list[tuple[Array, dict[tuple[int, int], Array]]]:
        """Returns the first derivatives of the log of each term, and those of the second that are not 0."""
        A, B, C, _, E, F, _, _ = np.nan_to_num(self.parameters(), nan=1).T[:, :, None]
        power, log_b_c = (AGE + B) ** C, C * np.log(B)
        by_b = B / (AGE + B)  # this and the next two are derivatives of log power
        by_c, by_b_twice = np.log(power) - log_b_c * by_b, by_b * (1 - by_b) / C
        child, distance = np.log(A) * power, _LOG_AGE - np.log(F)
        by_e, by_f, one = -E * distance**2, 2 * E * distance, np.ones(power.shape)
        childhood = {
            (0, 1): power * by_b,
            (0, 2): power * by_c,
            (1, 1): child * (by_b**2 + by_b_twice),
            (1, 2): child * (by_b * by_c - log_b_c * by_b_twice),
            (2, 2): child * (by_c**2 + by_c + log_b_c**2 * by_b_twice),
        }
        return [
            (np.dstack([power, child * by_b, child * by_c]), childhood),
            (np.dstack([one, by_e, by_f]), {(4, 4): by_e, (4, 5): by_f, (5, 5): -2 * E}),
            (np.dstack([one, one * AGE]), {}),
        ]


def cross_products(gradient: Array, weight: Array) -> Array:
    """Sums weight g g' over the ages."""
    return gradient.transpose(0, 2, 1) @ (gradient * weight[..., None])


def only(free: Mask, matrix: Array) -> Array:
    """Keeps the rows and columns of the free parameters, with those of the identity for the others."""
    return np.where(free[:, :, None] & free[:, None, :], matrix, np.eye(8))


def covariance(gradient: Array, weight: Array, free: Mask) -> Array:
    """Inverts the expected information of the free parameters. A slight ridge serves where two are hard to part."""
    information = only(free, cross_products(gradient, weight)) * (1 + 1e-9 * np.eye(8))
    size = np.sqrt(np.diagonal(information, axis1=1, axis2=2))
    sizes = size[:, :, None] * size[:, None, :]
    return np.linalg.inv(information / sizes) / sizes * (free[:, :, None] & free[:, None, :])


def within_data(exposed: Mask) -> Mask:
    """Marks the ages from the first that is exposed to the last."""
    return (exposed.cumsum(axis=1) > 0) & (sum_from(exposed.astype(float)) > 0)
