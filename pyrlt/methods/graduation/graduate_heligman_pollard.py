"""Heligman-Pollard."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, Mask, settled, solve_positive_definite
from pyrlt.methods.contract import ITERATED, Output, Reason, Routine, Tolerance
from pyrlt.methods.graduation.heligman_pollard_law import (
    AGE,
    CHILDHOOD,
    HUMP,
    Law,
    covariance,
    cross_products,
    only,
    within_data,
)
from pyrlt.methods.poisson import only_exposed
from pyrlt.methods.terms import DEATHS, EXPOSURE

CHILDHOOD_BELOW, HUMP_BELOW, LEAST_LAST_AGE = 10, 30, 50  # the ages that the data must reach for each term
LOWER = np.log([1e-6, 0.05, 0.01, 1e-7, 1, 15, 1e-12, 1])  # of A, B^C, C ... H
HUMPS = ((10, 22), (3, 50), (10, 80), (3, 90), (30, 18), (30, 60))  # the starts of E and F
DAMPINGS = (0, *10.0 ** np.arange(-6, 7))
PARAMETER = Tolerance(1e-3, 0)  # they are poorly determined, so it is q that is held closely


def graduate_heligman_pollard(deaths: Array, exposure: Array, latest_hump: float) -> Arrays:
    """Fits Heligman and Pollard's law by binomial likelihood, with each parameter within bounds.

        q / (1 - q) = A^((x + B)^C) + D exp(-E (ln x - ln F)²) + G H^x

    The terms are childhood, the accident hump and senescence. The law is fitted without a hump, and then with one from
    six fixed starts, and the highest likelihood wins. Data that begin at 10 or later have no childhood term, and from
    30 no hump.
    """
    deaths, exposure = only_exposed(deaths, exposure)
    first_age, ages = (exposure > 0).argmax(axis=1), within_data(exposure > 0)
    parameters = 2 + 3 * (first_age < CHILDHOOD_BELOW) + 3 * (first_age < HUMP_BELOW)
    few, short = (settled(deaths) > 0).sum(axis=1) <= parameters, ~ages[:, LEAST_LAST_AGE:].any(axis=1)
    found = {"status": np.select([few, short], [1.0, 2.0], 3.0), "q": np.full(deaths.shape, np.nan)}
    found |= {name: np.full((len(deaths), 8), np.nan) for name in ("estimate", "standard_error")}

    rows = np.flatnonzero(~few & ~short)
    upper = np.log([0.5, 1, 0.5, 0.1, 50, latest_hump, 0.1, 1.5])
    logs, converged = _best(deaths[rows], exposure[rows], first_age[rows], upper)
    rows, law = rows[converged], Law(logs[converged])
    found["status"][rows], found["q"][rows] = 0, np.where(ages[rows], law.q(), np.nan)
    found["estimate"][rows] = law.parameters()
    found["standard_error"][rows] = _standard_errors(law, exposure[rows], upper)
    return found


def _best(deaths: Array, exposure: Array, first_age: np.ndarray, upper: Array) -> tuple[Array, Mask]:
    start = np.tile(np.log([0.0005, 0.7, 0.1, np.nan, np.nan, np.nan, 1, 1.1]), (len(deaths), 1))
    start[first_age >= CHILDHOOD_BELOW, CHILDHOOD] = np.nan
    start[:, 6] = np.log(deaths.sum(axis=1) / (exposure @ 1.1**AGE))
    plain, converged = _descend(start, deaths, exposure, upper, np.arange(len(deaths)))

    # The starts with a hump make one batch, in which each has a copy of all the series.
    spread, peak = np.repeat(HUMPS, len(plain), axis=0).T
    series = np.tile(np.arange(len(plain)), len(HUMPS))
    start = plain[series]
    start[:, HUMP] = np.log([Law(plain).odds()[series, peak] / 2, spread, peak]).T
    tried = np.flatnonzero((converged & (first_age < HUMP_BELOW))[series])
    humped, done = _descend(start, deaths[series], exposure[series], upper, tried)

    fits = np.vstack([plain, humped]).reshape(len(HUMPS) + 1, len(plain), 8)
    objective = np.array([_objective(logs, deaths, exposure) for logs in fits])
    objective[~np.append(converged, done).reshape(objective.shape)] = np.inf
    best = (objective <= objective.min(axis=0) * (1 + 1e-12) + 1e-6).argmax(axis=0)
    return fits[best, np.arange(len(best))], converged


def _objective(logs: Array, deaths: Array, exposure: Array) -> Array:
    odds = Law(logs).odds()
    return (exposure * np.log1p(odds) - deaths * np.log(odds)).sum(axis=1)


def _may_move(logs: Array, exposure: Array) -> Mask:
    """Marks the parameters of the terms that are present. Only the deaths at age 0 can determine B."""
    movable = ~np.isnan(logs)
    movable[:, 1] &= exposure[:, 0] > 0
    return movable


def _descend(start: Array, deaths: Array, exposure: Array, upper: Array, rows: np.ndarray) -> tuple[Array, Mask]:
    """Takes these rows to their nearest optimum. A hump that dies away ends its search, as the plain fit covers it."""
    logs, converged = np.clip(start, LOWER, upper), np.zeros(len(start), dtype=bool)
    for _ in range(300):
        if not rows.size:
            break
        before = Law(logs[rows])
        logs[rows], moved = _newton_step(before, deaths[rows], exposure[rows], upper)
        alive = moved & ~(logs[rows, 3] <= LOWER[3])
        converged[rows] = alive & (np.abs(np.log(Law(logs[rows]).odds() / before.odds())).max(axis=1) < 1e-9)
        rows = rows[alive & ~converged[rows]]
    return logs, converged


def _newton_step(law: Law, deaths: Array, exposure: Array, upper: Array) -> tuple[Array, Mask]:
    """Takes the least damped step that is short and does not raise the objective, and says where there was one."""
    q, logs = law.q(), law.logs.copy()
    excess = exposure * q - deaths
    by_age, curvature = law.derivatives(excess)
    gradient = (by_age * excess[..., None]).sum(axis=1)
    information = cross_products(by_age, exposure * q * (1 - q))
    free = _may_move(logs, exposure) & ~((logs <= LOWER) & (gradient > 0)) & ~((logs >= upper) & (gradient < 0))
    limit, moved = _objective(logs, deaths, exposure) * (1 + 1e-12), np.zeros(len(logs), dtype=bool)
    for damping in DAMPINGS:
        rows = np.flatnonzero(~moved)
        if not rows.size:
            break
        hessian = information[rows] * (1 + damping * np.eye(8)) + curvature[rows]
        step, definite = solve_positive_definite(only(free[rows], hessian), -(gradient * free)[rows])
        trial = np.clip(logs[rows] + step, LOWER, upper)
        lower = _objective(trial, deaths[rows], exposure[rows]) <= limit[rows]
        moved[rows] = definite & (np.abs(step).max(axis=1) <= 2) & lower
        logs[rows[moved[rows]]] = trial[moved[rows]]
    return logs, moved


def _standard_errors(law: Law, exposure: Array, upper: Array) -> Array:
    q, estimate = law.q(), law.parameters()
    free = _may_move(law.logs, exposure) & (law.logs > LOWER) & (law.logs < upper)
    of_logs = covariance(law.derivatives(exposure)[0], exposure * q * (1 - q), free)
    variance = np.diagonal(of_logs, axis1=1, axis2=2).copy()
    log_b = np.column_stack([1 / estimate[:, 2], -np.log(estimate[:, 1])])  # its derivatives by log B^C and log C
    variance[:, 1] = np.einsum("si,sij,sj->s", log_b, of_logs[:, 1:3, 1:3], log_b)
    return np.where(free, estimate * np.sqrt(variance), np.nan)


GRADUATE_HELIGMAN_POLLARD = Routine.of(
    graduate_heligman_pollard,
    source="docs/graduations.md#heligman-pollard",
    inputs=(DEATHS, EXPOSURE),
    settings={"latest_hump": "upper bound of F, from 20 to 100"},
    outputs=(
        Output("q", ("age",), ITERATED, "fitted q, from the first exposed age to the last", probability=True),
        Output("estimate", ("term",), PARAMETER, "A to H; missing for a term that the curve lacks"),
        Output("standard_error", ("term",), PARAMETER, "missing too for a parameter that is held or at a bound"),
    ),
    refusals={
        1: Reason("too few ages have deaths for Heligman-Pollard", "use a longer period, or topals"),
        2: Reason("Heligman-Pollard needs ages up to 50 at least", "add the older ages, or use whittaker"),
        3: Reason("the Heligman-Pollard fit did not converge", "use whittaker or topals"),
    },
    sizes={"term": 8},
    batch=200,
)
