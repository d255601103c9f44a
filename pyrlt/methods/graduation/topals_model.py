"""The parts of the TOPALS model that its fit and its influence share."""

import numpy as np

from pyrlt.methods.arrays import Array


def linear_basis(knots: Array, ages: int) -> Array:
    """Builds the linear spline, age x knot. Beyond the outer knots it is constant."""
    return np.stack([np.interp(np.arange(ages), knots, unit) for unit in np.eye(len(knots))], axis=1)


def roughness(knots: int, penalty: float) -> Array:
    """Builds the Hessian of the penalty."""
    differences = np.diff(np.eye(knots), axis=0)
    return 2 * penalty * differences.T @ differences


class Groups:
    """Sums over the age groups in which deaths were reported."""

    def __init__(self, group: Array) -> None:
        starts = np.diff(group, axis=1, prepend=np.nan) != 0
        self._rows = np.flatnonzero(~starts.all(axis=1))
        self._starts = starts[self._rows].ravel()

    def total(self, values: Array) -> Array:
        """Gives each age the sum over its group. `values` are series x age, with any further axes."""
        if not self._rows.size:
            return values
        grouped = values[self._rows]
        sums = np.add.reduceat(grouped.reshape(-1, *values.shape[2:]), np.flatnonzero(self._starts), axis=0)
        totals = values.copy()
        totals[self._rows] = sums[self._starts.cumsum() - 1].reshape(grouped.shape)
        return totals

    def mean_basis(self, basis: Array, expected: Array) -> Array:
        """Averages the basis over each age's group, weighed by expected deaths, as series x age x knot."""
        total = self.total(expected)[:, :, None]
        return self.total(expected[:, :, None] * basis) / np.where(total > 0, total, np.inf)


def information(mean_basis: Array, expected: Array) -> Array:
    return (mean_basis * expected[:, :, None]).transpose(0, 2, 1) @ mean_basis
