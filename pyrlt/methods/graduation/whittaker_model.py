"""What the Whittaker-Henderson fit and its influence share."""

from functools import cache

import numpy as np
import scipy

from pyrlt.methods.arrays import Array, settled

SETTINGS = {
    "fit": '"poisson" or "least-squares"',
    "weights": 'for least squares: "deaths", "exposure", "exposure-shares" or "equal"',
    "order": "of the differences, from 1 to 4",
}


@cache
def roughness(ages: int, order: int) -> tuple[Array, Array]:
    """Returns the eigenvectors of D'D in columns, and its eigenvalues.

    In this basis the polynomials are exactly free of the penalty, so that a large lambda costs no digits.
    """
    _, singular, vectors = np.linalg.svd(np.diff(np.eye(ages), order, axis=0))
    return vectors.T, np.append(singular**2, np.zeros(order))


def factorised(weight: Array, penalty: float, order: int) -> tuple[Array, bool]:
    """Returns the Cholesky factor of H = W + lambda D'D, in the basis of `roughness`."""
    basis, rough = roughness(len(weight), order)
    return scipy.linalg.cho_factor(basis.T * weight @ basis + np.diag(penalty * rough), check_finite=False)


def counts_in(deaths: Array, exposure: Array) -> tuple[Array, Array]:
    """Returns the deaths and the person-years, which are 0 at an age that is not exposed."""
    exposed = settled(exposure) > 0
    return np.where(exposed, deaths, 0.0), np.where(exposed, exposure - deaths / 2, 0.0)


def has_known_scale(fit: str, weights: str) -> bool:
    """Says whether the weights are the inverse variances of the log rates."""
    return fit == "poisson" or weights == "deaths"


def least_squares_weights(deaths: Array, person_years: Array, weights: str) -> Array:
    """Gives no weight to an age without deaths, since its log rate is not finite."""
    shares = person_years / person_years.sum()
    chosen = {"deaths": deaths, "exposure": person_years, "exposure-shares": shares, "equal": np.ones(len(deaths))}
    return np.where(settled(deaths) > 0, chosen[weights], 0.0)
