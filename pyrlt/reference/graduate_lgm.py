"""Graduation by the best of a grid of Logit Gompertz-Makeham models."""

import numpy as np

from .arrays import Array, Arrays, Mask, ratio
from .fit_tests import fit_tests
from .lgm_newton import A_TERMS, B_TERMS, TERMS, Basis, minimise

ORDERS = [(r, s) for r in range(A_TERMS + 1) for s in range(2, B_TERMS + 1)]
R, S = np.array(ORDERS).T
USED = np.concatenate([np.arange(A_TERMS) < R[:, None], np.arange(B_TERMS) < S[:, None]], axis=1)
TESTS = ("chi_square_p", "signs_p", "runs_p", "box_pierce_p", "ljung_box_p")
TIE = 1e-6


def graduate_lgm(deaths: Array, exposure: Array, order: Array, criterion: str, basis: str) -> Arrays:
    """q = G / (1 + G) with G = A(u) + exp(B(u)), for the orders (r, s) that the criterion prefers."""
    polynomials = Basis(basis, deaths.shape[1])
    theta, converged = _fit_grid(polynomials, deaths, exposure)
    models = _describe(polynomials, theta, converged, deaths, exposure)

    pinned = ~np.isnan(order[:, 0])
    chosen = np.where(pinned, (order[:, None] == ORDERS).all(axis=2).argmax(axis=1), _choose(models, criterion))
    series = np.arange(len(deaths))
    curve = models.pop("curve")[series, chosen]
    q = curve.copy()
    q[:, 0] = np.where(exposure[:, 0] > 0, ratio(deaths[:, 0], exposure[:, 0]), q[:, 0])
    status = np.where(converged[series, chosen], 0.0, np.where(converged.any(axis=1), 2.0, 1.0))
    return {"status": status, "q": q, "curve": curve, "chosen": chosen + 1.0} | models


def _fit_grid(basis: Basis, deaths: Array, exposure: Array) -> tuple[Array, Mask]:
    theta = np.zeros((len(deaths), len(ORDERS), TERMS))
    value = np.full(theta.shape[:2], np.inf)
    identified = (exposure > 0).sum(axis=1)[:, None] > R + S

    series, model = np.nonzero(identified & (R == 0))
    flat = np.zeros((len(series), TERMS))
    flat[:, A_TERMS] = np.log((deaths.sum(axis=1) + 0.5) / ((exposure - deaths).sum(axis=1) + 0.5))[series]
    theta[series, model], value[series, model] = minimise(
        basis, flat, USED[model], deaths[series], exposure[series], floor_at_each_step=False
    )

    # A model starts from those with one coefficient less, so all models of one size can run together.
    for size in np.unique((R + S)[R > 0]):
        paths = [
            (ORDERS.index((r, s)), ORDERS.index(smaller))
            for r, s in ORDERS
            if r > 0 and r + s == size
            for smaller in ((r - 1, s), (r, s - 1))
            if smaller in ORDERS
        ]
        target, origin = np.array(paths).T
        series, path = np.nonzero(np.isfinite(value[:, origin]) & identified[:, target])
        fitted, reached = minimise(
            basis, theta[series, origin[path]], USED[target[path]], deaths[series], exposure[series]
        )
        for number, model in enumerate(target):
            better = (path == number) & (reached < value[series, model] - TIE)
            theta[series[better], model], value[series[better], model] = fitted[better], reached[better]
    return theta, np.isfinite(value)


def _describe(basis: Basis, theta: Array, converged: Mask, deaths: Array, exposure: Array) -> Arrays:
    series, model = np.nonzero(converged)
    used = USED[model]
    odds, _ = basis.odds(theta[converged])
    curve = odds / (1 + odds)
    error = basis.standard_errors(theta[converged], exposure[series], used)
    estimate = np.where(used, theta[converged], np.nan)

    fits = fit_tests(deaths[series], exposure[series], curve, (R + S)[model].astype(float))
    del fits["status"]
    fits |= {
        "curve": curve,
        "plausible": (np.diff(curve[:, 40:86]) > 0).all(axis=1).astype(float),
        "estimate": estimate,
        "standard_error": error,
        "z": estimate / error,
    }
    models = {"converged": converged.astype(float)}
    for name, values in fits.items():
        models[name] = np.full(converged.shape + values.shape[1:], np.nan)
        models[name][converged] = values
    return models


def _choose(models: Arrays, criterion: str) -> np.ndarray:
    plausible = models["plausible"] == 1
    eligible = np.where(plausible.any(axis=1, keepdims=True), plausible, models["converged"] == 1)
    if criterion == "tests":
        passed = np.where(eligible, sum(models[test] >= 0.05 for test in TESTS), -1)
        eligible &= passed == passed.max(axis=1, keepdims=True)
    score = np.where(eligible, models["aic" if criterion == "aic" else "bic"], np.inf)
    tied = score <= score.min(axis=1, keepdims=True) + TIE
    simplest_first = np.lexsort((R, R + S))
    return simplest_first[tied[:, simplest_first].argmax(axis=1)]
