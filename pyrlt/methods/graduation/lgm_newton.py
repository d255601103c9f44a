"""Newton's method for many Logit Gompertz-Makeham fits at once. Each goes at its own pace."""

from typing import NamedTuple

import numpy as np

from pyrlt.methods.arrays import Array, Mask
from pyrlt.methods.graduation.lgm_basis import A_TERMS, TERMS, Basis, solve, standard_errors, whole_blocks

FLOOR = 1e-8
SETTLED = 1e-9
LARGEST_ERROR = 1e3
MOST_STEPS, MOST_HALVINGS = 200, 40
FRACTIONS = 0.5 ** np.arange(MOST_HALVINGS + 1)

# These arrange the work, and change no result.
STEPS_A_TURN = 8
FITS_A_TURN = 512  # more would outgrow the processor's cache
TRIALS_AT_ONCE = 64  # fewer would take hardly less time


class Points(NamedTuple):
    theta: Array
    odds: Array
    growth: Array
    objective: Array

    def at(self, rows: np.ndarray) -> "Points":
        return Points(*(values.take(rows, axis=0) for values in self))


class Fits:
    """Numbered fits, each of one series with some of the coefficients. They are begun one by one, and run together."""

    def __init__(self, basis: Basis, deaths: Array, exposure: Array, series: np.ndarray, used: Mask) -> None:
        self.theta = np.zeros(used.shape)
        self.standard_error = np.full(used.shape, np.nan)
        self.objective = np.full(len(used), np.inf)  # finite once a fit has converged
        self.running = np.zeros(len(used), dtype=bool)
        self._basis, self._deaths, self._exposure, self._series, self._used = basis, deaths, exposure, series, used
        self._sizes, self._steps = used.sum(axis=1), np.zeros(len(used), dtype=int)
        # A logistic regression has one optimum, and may pass below the floor on its way there.
        self._floor_on_the_way = np.where(used[:, :A_TERMS].any(axis=1), FLOOR, 0.0)

    def begin(self, fits: np.ndarray, theta: Array) -> None:
        self.theta[fits], self.running[fits] = theta, True

    @np.errstate(all="ignore")  # a trial step may overflow or make G negative; it is then halved
    def take_turn(self) -> None:
        """Takes a few steps of the running fits. The smallest models go first, as most others wait for them."""
        fits = np.flatnonzero(self.running)
        fits = fits[np.argsort(self._sizes[fits], kind="stable")[:FITS_A_TURN]]
        going, blocks = fits, whole_blocks(fits)
        points = _evaluate(self._basis, self.theta[blocks], *self._counts(blocks))
        for _ in range(STEPS_A_TURN):
            if going.size:
                going, points = self._step(going, points)
        if (settled := fits[np.isfinite(self.objective[fits])]).size:
            self._judge(whole_blocks(settled))

    def _step(self, fits: np.ndarray, points: Points) -> tuple[np.ndarray, Points]:
        """Takes one step of each fit. Returns those that go on, and their points. Points come in whole blocks."""
        blocks = whole_blocks(fits)
        deaths, exposure = self._counts(blocks)
        step, solved = _newton_step(self._basis, points, deaths, exposure, self._used[blocks])
        moved, accepted = _halve(self._basis, points, step, solved[: len(fits)], deaths, exposure)
        self.theta[fits] = moved.theta[: len(fits)]
        self._steps[fits] += 1

        odds = moved.odds[: len(fits)]
        lowest = odds[np.arange(len(fits)), odds.argmin(axis=1)]  # on short rows, three times as fast as min
        still = _still(points.odds[: len(fits)], odds)
        (settled,) = np.nonzero(accepted & still & (lowest >= FLOOR))
        self.objective[fits[settled]] = moved.objective[settled]
        going = accepted & ~still & (lowest >= self._floor_on_the_way[fits]) & (self._steps[fits] < MOST_STEPS)
        self.running[fits] = going
        return fits[going], moved if going.all() else moved.at(whole_blocks(np.flatnonzero(going)))

    def _judge(self, fits: np.ndarray) -> None:
        """Decides which of the settled fits count as converged.

        G can settle while exp(B) narrows to a spike and its coefficients run off to where rounding stops them.
        """
        used, exposure = self._used[fits], self._exposure[self._series[fits]]
        errors = standard_errors(self._basis.information(*self._basis.odds(self.theta[fits]), exposure), used)
        self.standard_error[fits] = errors
        determined = ((errors <= LARGEST_ERROR) | ~used).all(axis=1)
        self.objective[fits[~determined]] = np.inf

    def _counts(self, fits: np.ndarray) -> tuple[Array, Array]:
        series = self._series[fits]
        return self._deaths.take(series, axis=0), self._exposure.take(series, axis=0)


def _evaluate(basis: Basis, theta: Array, deaths: Array, exposure: Array) -> Points:
    """Computes the objective, which is not finite where G is not positive.

    Each row of counts serves as many rows of theta in a row.
    """
    odds, growth = basis.odds(theta)
    by_fit = odds.reshape(len(deaths), -1, odds.shape[1])
    objective = np.einsum("fta,fa->ft", np.log1p(by_fit), exposure) - np.einsum("fta,fa->ft", np.log(by_fit), deaths)
    return Points(theta, odds, growth, objective.ravel())


def _newton_step(basis: Basis, points: Points, deaths: Array, exposure: Array, used: Mask) -> tuple[Array, Mask]:
    """Finds the step by the observed Hessian if it is positive definite, else by the expected one."""
    system = basis.observed(points.odds, points.growth, deaths, exposure)
    descent = system[:, TERMS:].copy()
    step, solved = solve(system, used)
    if not solved.all():
        rest = whole_blocks(np.flatnonzero(~solved))
        expected = basis.information(points.odds[rest], points.growth[rest], exposure[rest])
        step[rest], solved[rest] = solve(np.concatenate([expected, descent.take(rest, axis=2)], axis=1), used[rest])
    return step, solved


def _halve(
    basis: Basis, points: Points, step: Array, solved: Mask, deaths: Array, exposure: Array
) -> tuple[Points, Mask]:
    """Takes the first of step, step/2 ... that keeps G positive and does not raise the objective."""
    limit = points.objective + 1e-12 * np.abs(points.objective)
    moved = _evaluate(basis, points.theta + step, deaths, exposure)
    accepted = solved & (moved.objective <= limit)[: len(solved)]
    waiting, tried = np.flatnonzero(solved & ~accepted), 1
    while waiting.size and tried <= MOST_HALVINGS:
        # The longer a fit has waited, and the fewer wait with it, the more halvings it tries at once.
        fractions = FRACTIONS[tried : tried + max(1, tried // 2, min(8, TRIALS_AT_ONCE // len(waiting)))]
        theta = points.theta[waiting, None] + fractions[:, None] * step[waiting, None]
        trials = _evaluate(basis, theta.reshape(-1, TERMS), deaths[waiting], exposure[waiting])
        good = trials.objective.reshape(len(waiting), -1) <= limit[waiting, None]
        found = good.any(axis=1)
        rows, first = waiting[found], np.flatnonzero(found) * len(fractions) + good.argmax(axis=1)[found]
        for values, tried_values in zip(moved, trials, strict=True):
            values[rows] = tried_values[first]
        accepted[rows] = True
        waiting, tried = waiting[~found], tried + len(fractions)
    return moved, accepted


def _still(before: Array, after: Array) -> Mask:
    """Says whether no log G moved. One age is enough to rule out most fits."""
    still = np.abs(after[:, 0] / before[:, 0] - 1) < SETTLED
    if still.any():
        still[still] = np.abs(after[still] / before[still] - 1).max(axis=1) < SETTLED
    return still
