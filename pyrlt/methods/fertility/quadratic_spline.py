"""Schmertmann's quadratic spline. It also takes complex parameters, whose imaginary parts carry exact derivatives."""

import numpy as np

QUARTERS = (np.arange(4) + 0.5) / 4


def _lesser(a: np.ndarray | float, b: np.ndarray | float) -> np.ndarray:
    return np.where(np.real(a) <= np.real(b), a, b)


def spline_terms(alpha: np.ndarray, peak: np.ndarray, half: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Computes the five knots, their thetas, and beta."""
    rise, fall = peak - alpha, half - peak
    share = _lesser(0.25 + 0.025 * rise, 0.75)
    beta = -_lesser(-_lesser(half + 3 * fall, 50.0), -(half + fall / 3))
    knots = np.stack([alpha, alpha + share * rise, peak, (peak + half) / 2, (half + beta) / 2], axis=-1)

    # Up to the peak, phi(P) = 1 and phi'(P) = 0 fix two thetas. Past it, phi = 1 + c (x - P)² + the last two terms.
    first = 1 / (share * rise**2)
    second = -first / (1 - share)
    tail = beta - half
    whole, from_fourth = fall + tail, fall / 2 + tail
    # phi(beta) = phi'(beta) = 0 without the last theta, together with phi(H) = 1/2.
    a, b = whole * (whole - tail / 2), from_fourth * (from_fourth - tail / 2)
    fourth = (a / (2 * fall**2) - 1) / (b - a / 4)
    curvature = -1 / (2 * fall**2) - fourth / 4
    fifth = -(curvature * whole + fourth * from_fourth) / (tail / 2)
    return knots, np.stack([first, second, curvature - first - second, fourth, fifth], axis=-1), beta


def schedule_shape(alpha: np.ndarray, peak: np.ndarray, half: np.ndarray, ages: np.ndarray) -> np.ndarray:
    """Averages phi over each year of age, on a new last axis."""
    knots, theta, beta = spline_terms(alpha, peak, half)
    x = (ages[:, None] + QUARTERS).ravel()
    phi = np.zeros((*alpha.shape, len(x)), dtype=theta.dtype)
    for term in range(5):
        past = x - knots[..., term, None]
        past[past.real <= 0] = 0
        past *= past
        phi += np.multiply(theta[..., term, None], past, out=past)
    phi *= x < beta.real[..., None]
    return phi.reshape(*alpha.shape, len(ages), len(QUARTERS)).mean(axis=-1)
