"""The fit of Schmertmann's schedule."""

from collections.abc import Callable

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, solve_positive_definite
from pyrlt.methods.contract import Input, Output, Reason, Routine, Tolerance
from pyrlt.methods.fertility.quadratic_spline import schedule_shape

SIDES = ((1.0, 20.0, 15.0), (20.0, 45.0, 22.0))  # of W's kink: the bounds of P - alpha, and its start
GAUSS_NEWTON_STEPS = 25  # they only creep on a noisy schedule, so later steps use the whole Hessian
Shape = Callable[[np.ndarray], np.ndarray]  # from the free parameters to alpha, P - alpha, H - P and R


def fit_schmertmann(rates: Array, first_age: float) -> Arrays:
    """Fits Schmertmann's quadratic spline to fertility rates by age, by unweighted least squares.

        f(x) = R phi(x),    phi(x) = sum over five knots of theta(k) max(x - knot(k), 0)²,  from alpha to beta
        phi(P) = 1,    phi(H) = 1/2,    phi(beta) = phi'(P) = phi'(beta) = 0

    Fertility starts at the age alpha, reaches its peak R at P, and has fallen to half of that at H. Those three ages
    fix the knots, the thetas and the last age beta. A single age's rate is the mean of f at four points in its year.
    With about 100 births, the sum of squares can have several minima.
    """
    ages: Array = np.arange(rates.shape[1], dtype=np.float64) + first_age
    enough = ((rates > 0).sum(axis=1) >= 5) & np.isfinite(rates).all(axis=1)
    highest = rates[enough].max(axis=1, keepdims=True)
    observed = rates[enough] / highest
    mean_age = observed @ (ages + 0.5) / observed.sum(axis=1)

    fits = []
    for least, most, rise in SIDES:
        start = np.stack(np.broadcast_arrays(np.clip(mean_age - rise, 1, 19), rise, 6.0, 1.0), axis=1)
        fits.append(_fit(start, np.array([[0, least, 1, 0], [20, most, 20, np.inf]]), observed, ages))
    theta = np.where((_loss(fits[0], observed, ages) <= _loss(fits[1], observed, ages))[:, None], *fits)

    outputs = {"parameters": np.ones((len(rates), 4)), "relative": np.ones(rates.shape), "rmse": np.ones(len(rates))}
    outputs["parameters"][enough] = np.concatenate([theta[:, :3].cumsum(axis=1), theta[:, 3:] * highest], axis=1)
    outputs["relative"][enough] = _curve(theta, ages)
    outputs["rmse"][enough] = np.sqrt(_loss(theta, observed, ages) / len(ages)) * highest[:, 0]
    return outputs | {"status": np.where(enough, 0.0, 1.0)}


def _curve(theta: np.ndarray, ages: Array) -> np.ndarray:
    alpha, peak, half = np.moveaxis(theta[..., :3].cumsum(axis=-1), -1, 0)
    return theta[..., 3:] * schedule_shape(alpha, peak, half, ages)


def _with_slopes(theta: Array, ages: Array, shape: Shape) -> tuple[Array, Array]:
    """Gives the curve, and its derivative by each free parameter, from a complex step."""
    curves = _curve(shape(theta[..., None, :] + 1e-30j * np.eye(4)), ages)
    return curves[..., 0, :].real, curves.imag * 1e30


def _loss(theta: Array, observed: Array, ages: Array) -> Array:
    return ((_curve(theta, ages) - observed) ** 2).sum(axis=1)


def _fit(start: Array, bounds: Array, observed: Array, ages: Array) -> Array:
    theta = _descend(start, bounds, observed, ages, lambda free: free)
    # Steps stall at a kink of beta, and there may be a minimum on each side of it, so all three are tried.
    for reach in (4.0, 4 / 3):  # beta leaves 50 where P + reach (H - P) = 50

        def along(free: np.ndarray, reach: float = reach) -> np.ndarray:
            return np.stack([free[..., 0], free[..., 1], (50 - free[..., 0] - free[..., 1]) / reach, free[..., 3]], -1)

        near = np.flatnonzero(reach * np.abs(along(theta)[:, 2] - theta[:, 2]) < 1)
        if near.size:
            on_kink = along(_descend(theta[near], bounds, observed[near], ages, along))
            starts = (np.clip(on_kink + np.array([0, 0, side, 0]), *bounds) for side in (-0.1, 0.1))
            for trial in (on_kink, *(_descend(at, bounds, observed[near], ages, lambda free: free) for at in starts)):
                gain = _loss(theta[near], observed[near], ages) - _loss(trial, observed[near], ages)
                better = (gain > (-1e-15 if trial is on_kink else 1e-15)) & (trial[:, 2] >= 1) & (trial[:, 2] <= 20)
                theta[near[better]] = trial[better]
    return theta


@np.errstate(all="ignore")  # a step along a kink may leave the curve undefined; it is then rejected
def _descend(start: Array, bounds: Array, observed: Array, ages: Array, shape: Shape) -> Array:
    """Takes Levenberg-Marquardt steps on all the schedules at once."""
    theta, damping = start.copy(), np.full(len(start), 1e-2)
    rows = np.arange(len(start))
    for iteration in range(500):
        if not rows.size:
            break
        at = theta[rows]
        # Just inside the bounds, so that the slope at W's kink is that of this side.
        inside = np.clip(at, bounds[0] + 1e-13, bounds[1] - 1e-13)
        curve, jacobian = _with_slopes(inside, ages, shape)
        residual = observed[rows] - curve
        pull = np.einsum("spa,sa->sp", jacobian, residual)
        free = ~(((at <= bounds[0]) & (pull < 0)) | ((at >= bounds[1]) & (pull > 0)) | (pull == 0))
        normal = jacobian @ jacobian.transpose(0, 2, 1) * (1 + damping[rows, None, None] * np.eye(4))
        if iteration >= GAUSS_NEWTON_STEPS:
            nudge = np.where(at > bounds[1] - 1e-6, -1e-7, 1e-7)[:, :, None]
            _, nudged = _with_slopes(inside[:, None] + nudge * np.eye(4), ages, shape)
            normal -= np.einsum("sqpa,sa->sqp", nudged - jacobian[:, None], residual) / nudge
        step, solved = solve_positive_definite(
            np.where(free[:, :, None] & free[:, None], normal, np.eye(4)), pull * free
        )
        trial = np.clip(at + step, *bounds)
        length = np.abs(trial - at).max(axis=1)
        # The last steps change the loss by less than its rounding error.
        loss = (residual**2).sum(axis=1)
        accepted = solved & (_loss(shape(trial), observed[rows], ages) <= loss + 3e-15 * np.sqrt(loss))
        theta[rows[accepted]] = trial[accepted]
        damping[rows] = np.where(accepted, np.maximum(damping[rows] / 3, 1e-9), damping[rows] * 5)
        rows = rows[((length > 1e-10) | ~solved) & (damping[rows] < 1e12)]
    return theta


FIT_SCHMERTMANN = Routine.of(
    fit_schmertmann,
    source="Schmertmann (2003, 2005); docs/projection-methods.md#fertility",
    inputs=(Input("rates", ("mother_age",), "births per woman at single ages"),),
    settings={"first_age": "the age of the first rate"},
    outputs=(
        Output("parameters", ("parameter",), Tolerance(1e-6, 1e-7), "alpha, P, H, R", finite=True),
        Output("relative", ("mother_age",), Tolerance(0, 1e-6), "fitted rates over the highest rate", diagnostic=True),
        Output("rmse", (), Tolerance(1e-6, 1e-9), "root mean square of the residuals", diagnostic=True),
    ),
    refusals={1: Reason("fewer than five ages have births, or a rate is missing")},
    sizes={"parameter": 4},
    batch=250,
)
