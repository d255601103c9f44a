"""Newton's method for many Logit Gompertz-Makeham fits at once.

Every fit carries all eleven coefficients and a mask of those it uses, so models of different orders share a batch.
"""

import numpy as np
from numpy.polynomial import chebyshev, legendre

from .arrays import Array, Mask, solve_positive_definite

A_TERMS, B_TERMS = 4, 7
TERMS = A_TERMS + B_TERMS
FLOOR = 1e-8
LARGEST_ERROR = 1e3
MOST_STEPS, MOST_HALVINGS = 200, 40


class Basis:
    """The polynomials at each age, and the curve and derivatives built on them."""

    def __init__(self, name: str, ages: int) -> None:
        vander = {"chebyshev": chebyshev.chebvander, "legendre": legendre.legvander}[name]
        self.b = vander((np.arange(ages) - 50) / 50, B_TERMS - 1)
        self.a = self.b[:, :A_TERMS]
        self._pairs = [
            (left[:, :, None] * right[:, None, :]).reshape(ages, -1)
            for left, right in ((self.a, self.a), (self.a, self.b), (self.b, self.b))
        ]

    def odds(self, theta: Array) -> tuple[Array, Array]:
        """G, and its exponential part."""
        growth = np.exp(theta[:, A_TERMS:] @ self.b.T)
        return theta[:, :A_TERMS] @ self.a.T + growth, growth

    def hessian(self, weight: Array, growth: Array, used: Mask, curvature: Array | float = 0.0) -> Array:
        """The sum over ages of weight dG dG' + curvature d²G, with the identity for unused coefficients."""
        cross = weight * growth
        matrix = np.empty((len(weight), TERMS, TERMS))
        matrix[:, :A_TERMS, :A_TERMS] = (weight @ self._pairs[0]).reshape(-1, A_TERMS, A_TERMS)
        matrix[:, :A_TERMS, A_TERMS:] = (cross @ self._pairs[1]).reshape(-1, A_TERMS, B_TERMS)
        matrix[:, A_TERMS:, :A_TERMS] = matrix[:, :A_TERMS, A_TERMS:].transpose(0, 2, 1)
        matrix[:, A_TERMS:, A_TERMS:] = (((cross + curvature) * growth) @ self._pairs[2]).reshape(-1, B_TERMS, B_TERMS)
        return np.where(used[:, :, None] & used[:, None, :], matrix, np.eye(TERMS))

    def information(self, odds: Array, growth: Array, exposure: Array, used: Mask) -> Array:
        return self.hessian(exposure / odds / (1 + odds) / (1 + odds), growth, used)

    def standard_errors(self, theta: Array, exposure: Array, used: Mask) -> Array:
        """Missing for unused coefficients, and where the information is singular."""
        information = self.information(*self.odds(theta), exposure, used)
        variance = np.empty(used.shape)
        for term, unit in enumerate(np.eye(TERMS)):
            column, solved = solve_positive_definite(information, np.broadcast_to(unit, used.shape))
            variance[:, term] = np.where(solved & used[:, term] & (column[:, term] > 0), column[:, term], np.nan)
        return np.sqrt(variance)


def objective(odds: Array, deaths: Array, exposure: Array) -> Array:
    return (exposure * np.log1p(odds) - deaths * np.log(odds)).sum(axis=1)


@np.errstate(all="ignore")  # a trial step may overflow; it is then halved
def minimise(
    basis: Basis, start: Array, used: Mask, deaths: Array, exposure: Array, floor_at_each_step: bool = True
) -> tuple[Array, Array]:
    """The coefficients and the objective, which is infinite for a fit that did not converge."""
    theta, reached = start.copy(), np.full(len(start), np.inf)
    active = np.arange(len(start))
    odds, growth = basis.odds(theta)
    value = objective(odds, deaths, exposure)
    for _ in range(MOST_STEPS):
        if not active.size:
            break
        d, e = deaths[active], exposure[active]
        step, solved = _newton_step(basis, odds, growth, d, e, used[active])
        theta[active], new_odds, growth, value, accepted = _halve(basis, theta[active], step, value, d, e)
        alive, above_floor = solved & accepted, new_odds.min(axis=1) >= FLOOR
        change = new_odds / odds
        still = np.maximum(np.log(change.max(axis=1)), -np.log(change.min(axis=1))) < 1e-9
        done = alive & above_floor & still
        reached[active[done]] = value[done]
        going = alive & ~still & (above_floor | (not floor_at_each_step))
        active, odds, growth, value = active[going], new_odds[going], growth[going], value[going]
    # G can settle while exp(B) narrows to a spike and its coefficients run off; rounding then decides where they stop.
    determined = (basis.standard_errors(theta, exposure, used) <= LARGEST_ERROR) | ~used
    reached[~determined.all(axis=1)] = np.inf
    return theta, reached


def _newton_step(
    basis: Basis, odds: Array, growth: Array, deaths: Array, exposure: Array, used: Mask
) -> tuple[Array, Mask]:
    living, dying = exposure / (1 + odds), deaths / odds
    slope = living - dying
    descent = -np.concatenate([slope @ basis.a, (slope * growth) @ basis.b], axis=1) * used
    observed = basis.hessian(dying / odds - living / (1 + odds), growth, used, slope)
    step, solved = solve_positive_definite(observed, descent)
    if not solved.all():
        rest = ~solved
        expected = basis.information(odds[rest], growth[rest], exposure[rest], used[rest])
        step[rest], solved[rest] = solve_positive_definite(expected, descent[rest])
    return step, solved


def _halve(
    basis: Basis, theta: Array, step: Array, value: Array, deaths: Array, exposure: Array
) -> tuple[Array, Array, Array, Array, Mask]:
    """The first of step, step/2 ... that keeps G positive and does not raise the objective."""
    moved, odds, growth = theta.copy(), np.ones_like(deaths), np.ones_like(deaths)
    limit, value = value + 1e-12 * np.abs(value), value.copy()
    accepted = np.zeros(len(theta), dtype=bool)
    waiting = np.arange(len(theta))
    for halvings in range(MOST_HALVINGS + 1):
        trial = theta[waiting] + step[waiting] / 2**halvings
        trial_odds, trial_growth = basis.odds(trial)
        positive = np.flatnonzero(trial_odds.min(axis=1) > 0)
        trial_value = objective(trial_odds[positive], deaths[waiting[positive]], exposure[waiting[positive]])
        no_higher = trial_value <= limit[waiting[positive]]
        good = positive[no_higher]
        rows = waiting[good]
        moved[rows], odds[rows], growth[rows] = trial[good], trial_odds[good], trial_growth[good]
        value[rows], accepted[rows] = trial_value[no_higher], True
        waiting = waiting[~accepted[waiting]]
        if not waiting.size:
            break
    return moved, odds, growth, value, accepted
