"""The Poisson P-spline."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio, settled
from pyrlt.methods.contract import CLOSED_FORM, ITERATED, ITERATED_STATISTIC, Input, Output, Reason, Routine
from pyrlt.methods.graduation.smoothing_spline import smoothest_best
from pyrlt.methods.poisson import only_exposed, poisson_regression, unit_deviance

SPACING = 5
PENALTIES = 10.0 ** np.arange(-1, 7)


def p_spline(counts: Array, exposure: Array, first_age: float = 0) -> Arrays:
    """Smooths rates over age by a penalised spline, fitted to Poisson counts.

        mean count(x) = exposure(x) exp(f(x)),    f = B c
        c minimises  deviance + lambda sum((second differences of c)²)

    B holds cubic B-splines with a knot every five ages. Of 0.1, 1 ... 1e6, lambda is that with the lowest deviance +
    edf log n, where edf is the effective degrees of freedom and n counts the ages with exposure. The ages below
    `first_age` are left out of the fit, and have the rate max(count, 1/2) / exposure, whose logarithm is finite.
    """
    fitted, own_rate = np.arange(counts.shape[1]) >= first_age, ratio(np.maximum(counts, 0.5), exposure)
    counts, exposure = only_exposed(counts, exposure * fitted)
    enough = (settled(counts) > 0).sum(axis=1) >= 3
    basis = _basis(counts.shape[1])
    # In the eigenvectors of the penalty, the straight lines are exactly free of it, however large lambda is.
    second = np.diff(np.eye(basis.shape[1]), 2, axis=0)
    roughness, rotation = np.linalg.eigh(second.T @ second)
    roughness[:2] = 0
    design = basis @ rotation

    y, e = (np.repeat(values[enough], len(PENALTIES), axis=0) for values in (counts, exposure))
    penalty = np.tile(PENALTIES, enough.sum())[:, None, None] * np.diag(roughness)
    fit = poisson_regression(
        design, y, e, np.log(y.sum(axis=1) / e.sum(axis=1))[:, None] * rotation.sum(axis=0), penalty
    )
    edf = np.full(len(y), np.nan)
    information = fit.information[fit.converged]
    edf[fit.converged] = np.trace(np.linalg.solve(information + penalty[fit.converged], information), axis1=1, axis2=2)
    deviance = unit_deviance(y, fit.expected).sum(axis=1)
    score = np.where(fit.converged, deviance + edf * np.log((e > 0).sum(axis=1)), np.inf).reshape(-1, len(PENALTIES))
    best = smoothest_best(score)
    chosen = np.arange(len(score)) * len(PENALTIES) + best

    found = {
        "status": np.where(fit.converged[chosen], 0.0, 2.0),
        "log_rate": fit.coefficients[chosen] @ design.T,
        "penalty": PENALTIES[best],
        "edf": edf[chosen],
        "deviance": deviance[chosen],
    }
    outputs = {name: np.ones((len(counts), *values.shape[1:])) for name, values in found.items()}
    for name, values in found.items():
        outputs[name][enough] = values
    return outputs | {"rate": np.where(fitted, np.exp(outputs["log_rate"]), own_rate)}


def _basis(ages: int) -> Array:
    """Builds cubic B-splines on equal knots, from their closed form."""
    intervals = max(-(-(ages - 1) // SPACING), 1)
    distance = np.abs(np.arange(ages)[:, None] / SPACING - np.arange(-1, intervals + 2))
    return (np.maximum(2 - distance, 0) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3) / 6


P_SPLINE = Routine.of(
    p_spline,
    source="Eilers and Marx (1996); docs/projection-methods.md#smoothers",
    inputs=(
        Input("counts", ("age",), "events at each age from 0"),
        Input("exposure", ("age",), "an age with none is left out of the fit"),
    ),
    settings={"first_age": "youngest age fitted; 1 for deaths, as no spline follows their fall from age 0"},
    outputs=(
        Output("log_rate", ("age",), ITERATED_STATISTIC, "f at every age", finite=True),
        Output("rate", ("age",), ITERATED, "exp f; below first_age the age's own, missing with no exposure"),
        Output("penalty", (), CLOSED_FORM, "the lambda chosen", diagnostic=True),
        Output("edf", (), ITERATED, "effective degrees of freedom", diagnostic=True),
        Output("deviance", (), ITERATED_STATISTIC, "Poisson deviance", diagnostic=True),
    ),
    refusals={1: Reason("fewer than three ages have events"), 2: Reason("the P-spline does not converge")},
)
