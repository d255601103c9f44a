"""Whittaker-Henderson."""

from typing import NamedTuple

import numpy as np
import scipy

from pyrlt.methods.arrays import Array, Arrays, ratio, settled
from pyrlt.methods.contract import EXACT, ITERATED, ITERATED_STATISTIC, Output, Reason, Routine, Setting, Tolerance
from pyrlt.methods.graduation.whittaker_model import (
    SETTINGS,
    counts_in,
    factorised,
    has_known_scale,
    least_squares_weights,
    roughness,
)
from pyrlt.methods.poisson import unit_deviance
from pyrlt.methods.rates.convert_rates import quotients
from pyrlt.methods.terms import CONVERSION, DEATHS, EXPOSURE, FITTED

POWERS = range(10, -5, -1)  # of ten: the grid of lambda over the mean weight, the smoothest first
HOPELESS = 30  # a criterion so far above the best ends the search, before curves plunge at the ages without deaths
LEAST_RATE = 1e-9
_STIFFER = "lower whittaker.order, narrow whittaker.ages, or use topals"


def graduate_whittaker(
    deaths: Array,
    exposure: Array,
    q: Array,
    fit: str,
    weights: str,
    order: float,
    penalty: Setting,
    first_age: float,
    last_age: float,
    conversion: str,
) -> Arrays:
    """Graduates the log death rates y of a range of ages, by weighing their fit against their smoothness.

        y minimises  misfit + lambda sum((differences of y)²)

    The person-years are N = E - d/2. The misfit is the Poisson deviance of d against N exp(y), or for least squares
    sum(w (log(d/N) - y)²). REML chooses the lambda with the highest marginal likelihood, by Laplace's approximation.
    The other ages keep their crude q.
    """
    age = np.arange(deaths.shape[1])
    exposure = np.where((age >= first_age) & (age <= last_age), exposure, 0.0)
    found = {name: np.full(deaths.shape, np.nan) for name in ("log_rate", "log_rate_se")}
    found |= {name: np.zeros(len(deaths)) for name in ("status", "penalty", "edf", "left_out")}
    for row, (died, lived) in enumerate(zip(*counts_in(deaths, exposure), strict=True)):
        if (settled(died) > 0).sum() <= order:
            found["status"][row] = 1
            continue
        span = slice(age[lived > 0][0], age[lived > 0][-1] + 1)
        smoother = _Smoother(died[span], lived[span], fit, weights, int(order))
        try:
            best = smoother.by_reml() if penalty == "reml" else smoother.at(float(penalty))
        except scipy.linalg.LinAlgError:
            found["status"][row] = 2
            continue
        found["log_rate"][row, span], found["log_rate_se"][row, span] = best.log_rate, best.standard_error
        found["penalty"][row], found["edf"][row] = best.penalty, best.edf
        found["left_out"][row] = 0 if smoother.poisson else ((lived > 0) & (settled(died) == 0)).sum()
    found["status"][(np.abs(found["log_rate"]) > -np.log(LEAST_RATE)).any(axis=1)] = 3
    rate = np.exp(np.where(found["status"][:, None] == 0, found["log_rate"], np.nan))
    return found | {"mx": rate, "q": np.where(np.isnan(rate), q, quotients(rate, 1.0, np.nan, conversion)[0])}


class _Fit(NamedTuple):
    penalty: float
    log_rate: Array
    standard_error: Array
    edf: float
    reml: float  # minus twice the log marginal likelihood, but for a constant
    reml_slope: float  # its derivative by log lambda


class _Smoother:
    """The fits to one series. Each Poisson fit starts from the one before."""

    def __init__(self, deaths: Array, person_years: Array, fit: str, weights: str, order: int) -> None:
        self.deaths, self.person_years, self.order = deaths, person_years, order
        self.poisson, self.known_scale = fit == "poisson", has_known_scale(fit, weights)
        self.weight = deaths if self.poisson else least_squares_weights(deaths, person_years, weights)
        self.basis, self.rough = roughness(len(deaths), order)
        self.coefficients = self.basis.sum(axis=0) * np.log(deaths.sum() / person_years.sum()) * (self.rough == 0)

    def by_reml(self) -> _Fit:
        def at_power(power: float) -> _Fit:
            return self.at(self.weight.mean() * 10.0**power)

        grid, lowest = {}, np.inf
        for power in POWERS:
            grid[power] = at_power(power)
            lowest = min(lowest, grid[power].reml)
            if grid[power].reml > lowest + HOPELESS:
                break
        best = next(power for power in grid if grid[power].reml <= lowest + 1e-6)
        neighbour = best + 1 if grid[best].reml_slope < 0 else best - 1
        if neighbour not in grid or grid[best].reml_slope * grid[neighbour].reml_slope >= 0:
            return grid[best]
        return at_power(scipy.optimize.brentq(lambda power: at_power(power).reml_slope, best, neighbour, xtol=1e-9))

    def at(self, penalty: float) -> _Fit:
        weight, misfit = self._poisson(penalty) if self.poisson else self._least_squares(penalty)
        factor = factorised(weight, penalty, self.order)
        inverse = self.basis @ scipy.linalg.cho_solve(factor, self.basis.T)
        variance, pull = np.diag(inverse), penalty * self.rough * self.coefficients
        edf, wiggle = variance @ weight, pull @ self.coefficients

        freedom = (self.weight > 0).sum() - self.order
        scale = 1.0 if self.known_scale else (misfit + wiggle) / freedom + 1e-12 * weight.mean()
        reml = misfit + wiggle if self.known_scale else freedom * np.log(scale)
        reml += 2 * np.log(np.diag(factor[0])).sum() - (len(weight) - self.order) * np.log(penalty)
        slope = wiggle / scale + self.order - edf
        if self.poisson:  # whose weights move with lambda
            slope -= (variance * weight) @ self.basis @ scipy.linalg.cho_solve(factor, pull)
        return _Fit(penalty, self.basis @ self.coefficients, np.sqrt(scale * variance), edf, reml, slope)

    def _least_squares(self, penalty: float) -> tuple[Array, float]:
        observed = np.log(np.where(self.weight > 0, ratio(self.deaths, self.person_years), 1.0))
        factor = factorised(self.weight, penalty, self.order)
        self.coefficients = scipy.linalg.cho_solve(factor, self.weight * observed @ self.basis)
        return self.weight, self.weight @ (observed - self.basis @ self.coefficients) ** 2

    @np.errstate(all="ignore")  # a trial step may overflow; it is then halved
    def _poisson(self, penalty: float) -> tuple[Array, float]:
        def expected(coefficients: Array) -> Array:
            return self.person_years * np.exp(self.basis @ coefficients)

        def loss(coefficients: Array) -> float:
            deviance = unit_deviance(self.deaths, expected(coefficients)).sum()
            return float(deviance + penalty * self.rough @ coefficients**2)

        for _ in range(200):
            now, weight = self.coefficients, expected(self.coefficients)
            score = (self.deaths - weight) @ self.basis - penalty * self.rough * now
            step = scipy.linalg.cho_solve(factorised(weight, penalty, self.order), score, check_finite=False)
            length = np.abs(self.basis @ step).max()
            # Near the optimum the loss is rounding error, and Newton's step is safe as it is.
            while 1e-3 < length < np.inf and not loss(now + step) <= loss(now):
                step, length = step / 2, length / 2
            self.coefficients = now + step
            if length < 1e-8 * max(1, np.abs(self.basis @ now).max()):
                weight = expected(self.coefficients)
                return weight, unit_deviance(self.deaths, weight).sum()
        raise scipy.linalg.LinAlgError


GRADUATE_WHITTAKER = Routine.of(
    graduate_whittaker,
    source="Biessy's R package WH; docs/graduations.md#whittaker-henderson",
    inputs=(DEATHS, EXPOSURE, FITTED),
    settings=SETTINGS
    | {"penalty": 'lambda, above 0, or "reml"', "first_age": "youngest age graduated", "last_age": "the oldest"}
    | CONVERSION,
    outputs=(
        Output("q", ("age",), ITERATED, "graduated, or the given q at the other ages", probability=True),
        Output("mx", ("age",), ITERATED, "exp(y); missing at the ages that are not graduated"),
        Output("log_rate", ("age",), ITERATED_STATISTIC, "y; missing likewise"),
        Output("log_rate_se", ("age",), Tolerance(1e-5, 1e-9), "its standard error", diagnostic=True),
        Output("penalty", (), Tolerance(1e-4, 0), "the lambda used", finite=True),
        Output("edf", (), ITERATED, "effective number of coefficients", finite=True),
        Output("left_out", (), EXACT, "ages that least squares leaves out, since they have no deaths", finite=True),
    ),
    refusals={
        1: Reason("too few ages have deaths for Whittaker-Henderson", "widen whittaker.ages, or use topals"),
        2: Reason("the Whittaker-Henderson fit did not converge", _STIFFER),
        3: Reason("the Whittaker-Henderson curve runs off at ages without deaths", _STIFFER),
    },
)
