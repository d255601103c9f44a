"""Logit Gompertz-Makeham graduation."""

import numpy as np
import scipy

from pyrlt.methods.arrays import Array, Arrays, Mask, ratio
from pyrlt.methods.contract import EXACT, ITERATED, ITERATED_STATISTIC, Input, Output, Reason, Routine
from pyrlt.methods.graduation.fit_tests import fit_tests
from pyrlt.methods.graduation.lgm_basis import A_TERMS, B_TERMS, TERMS, Basis
from pyrlt.methods.graduation.lgm_newton import Fits
from pyrlt.methods.graduation.terms import LGM_ORDERS, LGM_TERMS, fit_statistics
from pyrlt.methods.terms import DEATHS, EXPOSURE

R, S = np.array(LGM_ORDERS).T
USED = np.concatenate([np.arange(A_TERMS) < R[:, None], np.arange(B_TERMS) < S[:, None]], axis=1)
# The two models that each starts from, with a coefficient less in A or in B; -1 for none.
ORIGINS = np.array(
    [[LGM_ORDERS.index(o) if r and o in LGM_ORDERS else -1 for o in ((r - 1, s), (r, s - 1))] for r, s in LGM_ORDERS]
)
TESTS = ("chi_square_p", "signs_p", "runs_p", "box_pierce_p", "ljung_box_p")
TIE = 1e-6


def graduate_lgm(deaths: Array, exposure: Array, order: Array, criterion: str, basis: str) -> Arrays:
    """Fits 30 Gompertz-Makeham curves to the odds of dying by binomial likelihood, and keeps the best.

        q = G / (1 + G),    G = A(u) + exp(B(u)),    u = (x - 50) / 50

    A and B are polynomials with r and s coefficients. The models (r,s) run (0,2), (0,3) ... (0,7), (1,2) ... (4,7), and
    the terms are A0 to A3, then B0 to B6. The criterion chooses among the curves that rise from age 40 to 85, if any
    does. The crude q(0) is then put back.

    With r > 0 the likelihood has several optima, so two programs agree only if they take the same starts and steps.
    """
    return graduate_by_best(fit_models(deaths, exposure, basis), deaths, exposure, order, criterion)


def fit_models(deaths: Array, exposure: Array, basis: str) -> Arrays:
    """Fits every model to every series, and gives each its curve, its coefficients and its tests."""
    polynomials = Basis(basis, deaths.shape[1])
    theta, error, converged = _fit_grid(polynomials, deaths, exposure)
    return _describe(polynomials, theta, error, converged, deaths, exposure)


def graduate_by_best(models: Arrays, deaths: Array, exposure: Array, order: Array, criterion: str) -> Arrays:
    """Takes the curve of the model that `order` pins, or else of the one that the criterion chooses."""
    pinned, converged = ~np.isnan(order[:, 0]), models["converged"] == 1
    chosen = np.where(
        pinned, (order[:, None] == np.array(LGM_ORDERS)).all(axis=2).argmax(axis=1), _choose(models, criterion)
    )
    series = np.arange(len(deaths))
    curve = models["curve"][series, chosen]
    q = curve.copy()
    q[:, 0] = np.where(exposure[:, 0] > 0, ratio(deaths[:, 0], exposure[:, 0]), q[:, 0])
    status = np.where(converged[series, chosen], 0.0, np.where(converged.any(axis=1), 2.0, 1.0))
    return models | {"status": status, "q": q, "curve": curve, "chosen": chosen + 1.0}


def _fit_grid(basis: Basis, deaths: Array, exposure: Array) -> tuple[Array, Array, Mask]:
    """Fits every model, giving its coefficients, their standard errors, and whether it converged."""
    shape = (len(deaths), *ORIGINS.shape)
    series, model, _ = np.indices(shape).reshape(3, -1)
    fits = Fits(basis, deaths, exposure, series, USED[model])
    number = np.arange(len(series)).reshape(shape)
    identified = (exposure > 0).sum(axis=1)[:, None] > R + S

    series, model = np.nonzero(identified & (R == 0))
    fits.begin(number[series, model, 0], _gompertz(basis, deaths, exposure)[series])

    # A fit begins as soon as its origin is known, so that one slow fit holds up only those that start from it.
    waiting = identified[:, :, None] & (ORIGINS >= 0)
    best = number[:, :, 0]
    while fits.running.any() or waiting.any():
        if fits.running.any():
            fits.take_turn()
        objective = fits.objective.reshape(shape)
        best = number[:, :, 0] + (objective[:, :, 1] < objective[:, :, 0] - TIE)
        open_fits = waiting | fits.running.reshape(shape)
        known = ~(open_fits[:, :, 0] | open_fits[:, :, 1])
        series, model, path = np.nonzero(waiting & known[:, ORIGINS])
        waiting[series, model, path] = False
        origin = best[series, ORIGINS[model, path]]
        converged = np.isfinite(fits.objective[origin])
        fits.begin(number[series, model, path][converged], fits.theta[origin[converged]])
    return fits.theta[best], fits.standard_error[best], np.isfinite(fits.objective[best])


def _gompertz(basis: Basis, deaths: Array, exposure: Array) -> Array:
    """Gives the logistic regressions a start: odds that rise by 8% a year of age, at the level of each series."""
    theta = np.zeros((len(deaths), TERMS))
    theta[:, A_TERMS + 1] = 4.0
    rise, _ = basis.odds(theta)
    theta[:, A_TERMS] = np.log((deaths.sum(axis=1) + 0.5) / (((exposure - deaths) * rise).sum(axis=1) + 0.5))
    return theta


def _describe(basis: Basis, theta: Array, errors: Array, converged: Mask, deaths: Array, exposure: Array) -> Arrays:
    series, model = np.nonzero(converged)
    odds, _ = basis.odds(theta[converged])
    curve = odds / (1 + odds)
    estimate, error = np.where(USED[model], theta[converged], np.nan), errors[converged]

    fits = fit_tests(deaths[series], exposure[series], curve, (R + S)[model].astype(float))
    del fits["status"]
    fits |= {
        "curve": curve,
        "plausible": (np.diff(curve[:, 40:86]) > 0).all(axis=1).astype(float),
        "estimate": estimate,
        "standard_error": error,
        "z": estimate / error,
        "p_value": scipy.special.erfc(np.abs(estimate / error) / np.sqrt(2)),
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


GRADUATE_LGM = Routine.of(
    graduate_lgm,
    source="Forfar, McCutcheon and Wilkie (1988); INE (2008); docs/methods.md#lgm",
    inputs=(DEATHS, EXPOSURE, Input("order", ("r_s",), "r and s of a pinned model; missing to choose freely")),
    settings={"criterion": '"bic", "aic" or "tests"', "basis": '"chebyshev" or "legendre"'},
    outputs=(
        Output(
            "q",
            ("age",),
            ITERATED,
            "the chosen curve, with the crude q(0) put back if there is one",
            finite=True,
            probability=True,
        ),
        Output("curve", ("age",), ITERATED, "the chosen curve, with its own q(0)", finite=True, probability=True),
        Output("chosen", (), EXACT, "position of the chosen model, from 1: 6 r + s - 1", diagnostic=True),
        Output("converged", ("model",), EXACT, "1 or 0; a model with 0 has nothing else", diagnostic=True),
        Output("plausible", ("model",), EXACT, "1 if q rises at every age from 40 to 85, else 0", diagnostic=True),
        *fit_statistics(("model",), ITERATED_STATISTIC),
        Output("estimate", ("model", "term"), ITERATED_STATISTIC, "coefficients; missing if unused", diagnostic=True),
        Output("standard_error", ("model", "term"), ITERATED, "from the expected information", diagnostic=True),
        Output("z", ("model", "term"), ITERATED_STATISTIC, "estimate / standard error", diagnostic=True),
        Output("p_value", ("model", "term"), ITERATED_STATISTIC, "Wald's test of z, two-sided", diagnostic=True),
    ),
    refusals={
        1: Reason("no LGM model converged", "use Brass, a longer period or a larger region"),
        2: Reason("the pinned LGM order did not converge", "pin another, or none"),
        3: Reason("refitting the chosen LGM model with glm moved it", "pin another order"),
    },
    sizes={"model": len(LGM_ORDERS), "term": len(LGM_TERMS)},
    choice="chosen",
    batch=192,
    python_batch=600,  # every batch ends by waiting for its slowest fits
)
