"""The vector autoregression of fertility."""

from typing import NamedTuple

import numpy as np
import scipy

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import EXACT, Input, Output, Reason, Routine, Tolerance
from pyrlt.methods.terms import AHEAD, HORIZON

VARIABLES, MOST_LAGS, CHANGES_PER_LAG = 4, 3, 10
VAR_STATISTIC = Tolerance(1e-7, 1e-9)
DIAGNOSTICS = {
    **dict.fromkeys(("aic", "bic", "hqc"), (MOST_LAGS,)),
    **dict.fromkeys(("constant", "ljung_box_p", "jarque_bera_p"), (VARIABLES,)),
    "coefficients": (MOST_LAGS, VARIABLES, VARIABLES),
    "roots": (MOST_LAGS * VARIABLES,),
    "granger_p": (VARIABLES, VARIABLES),
}


class Var(NamedTuple):
    design: Array  # a constant, then every variable at lag 1, at lag 2 ...
    response: Array
    coefficients: Array
    residuals: Array


def forecast_fertility(parameters: Array, horizon: float, model: str, damping: float, order: float) -> Arrays:
    """Forecasts the parameters of Schmertmann's schedule by a vector autoregression, fitted by least squares.

        y(t) = constant + A1 y(t-1) + ... + Ap y(t-p) + error

    y holds the yearly changes of alpha, P, log(H - P) and log R, or else their levels. A change that is forecast h
    years ahead is multiplied by damping^h. The order p is at most 3, and each lag needs ten yearly changes. If no order
    can be fitted, the last schedule is held.
    """
    count, ahead = len(parameters), int(horizon)
    alpha, peak, half, level = np.moveaxis(parameters, -1, 0)
    levels = np.stack([alpha, peak, np.log(half - peak), np.log(level)], axis=-1)
    allowed = min(MOST_LAGS, (levels.shape[1] - 1) // CHANGES_PER_LAG)
    outputs = {name: np.full((count, *shape), np.nan) for name, shape in DIAGNOSTICS.items()}
    outputs |= {"change": np.zeros((count, ahead, VARIABLES)), "order": np.zeros(count)}
    outputs["status"] = np.full(count, float(order > allowed))
    known = np.isfinite(levels).all(axis=(1, 2))
    outputs["change"][~known] = np.nan
    if allowed == 0 or order == 0 or order > allowed:
        return outputs
    for series in np.flatnonzero(known):
        changes = np.diff(levels[series], axis=0)
        moving = np.flatnonzero(changes.std(axis=0, ddof=1) >= 1e-6)
        data = (changes if model == "changes" else levels[series])[:, moving]
        criteria = _criteria(data, allowed)
        if np.isnan(criteria[1] if np.isnan(order) else criteria[1, int(order) - 1]).all():
            continue
        lags = int(np.nanargmin(criteria[1]) + 1 if np.isnan(order) else order)
        var = _regress(data, lags, lags)
        steps = np.tile(changes.mean(axis=0), (ahead, 1))
        path = _iterate(var, data[-lags:], ahead)
        steps[:, moving] = path if model == "changes" else np.diff(path, axis=0, prepend=data[-1:])
        weights = damping ** np.arange(1, ahead + 1)[:, None] if model == "changes" else 1
        outputs["change"][series], outputs["order"][series] = (steps * weights).cumsum(axis=0), lags
        for name, values in zip(("aic", "bic", "hqc"), criteria, strict=True):
            outputs[name][series] = values
        _diagnose(var, moving, {name: outputs[name][series] for name in DIAGNOSTICS})
    return outputs


def _regress(data: Array, lags: int, skipped: int) -> Var:
    response = data[skipped:]
    design = np.column_stack([np.ones(len(response)), *(data[skipped - lag : -lag] for lag in range(1, lags + 1))])
    coefficients = np.linalg.lstsq(design, response, rcond=None)[0]
    return Var(design, response, coefficients, response - design @ coefficients)


def _collinear(columns: Array) -> bool:
    lengths = np.linalg.norm(columns, axis=0)
    return bool(not lengths.all() or np.linalg.svd(columns / lengths, compute_uv=False).min() < 1e-6)


def _criteria(data: Array, allowed: int) -> Array:
    """Computes AIC, BIC and HQC for each order."""
    criteria, size = np.full((3, MOST_LAGS), np.nan), data.shape[1]
    for lags in range(1, allowed + 1 if size else 0):
        var = _regress(data, lags, allowed)
        if not (_collinear(var.design) or _collinear(var.residuals)):
            rows = len(var.residuals)
            fit = 2 * np.log(np.linalg.svd(var.residuals, compute_uv=False) / np.sqrt(rows)).sum()
            prices = np.array([2, np.log(rows), 2 * np.log(np.log(rows))])
            criteria[:, lags - 1] = fit + prices * (lags * size**2 + size) / rows
    return criteria


def _iterate(var: Var, recent: Array, ahead: int) -> Array:
    path = list(recent)
    for _ in range(ahead):
        path.append(np.concatenate([[1.0], *path[: -len(recent) - 1 : -1]]) @ var.coefficients)
    return np.array(path[len(recent) :])


def _diagnose(var: Var, moving: np.ndarray, into: Arrays) -> None:
    rows, size = var.residuals.shape
    lags = (len(var.coefficients) - 1) // size
    into["constant"][moving] = var.coefficients[0]
    into["coefficients"][np.ix_(range(lags), moving, moving)] = (
        var.coefficients[1:].reshape(lags, size, size).swapaxes(1, 2)
    )
    companion = np.eye(lags * size, k=-size)
    companion[:size] = var.coefficients[1:].T
    into["roots"][: lags * size] = np.sort(np.abs(np.linalg.eigvals(companion)))[::-1]

    scaled = (var.residuals - var.residuals.mean(axis=0)) / var.residuals.std(axis=0)
    tested = range(1, min(10, rows // 5) + 1)
    ljung_box = (
        sum((scaled[lag:] * scaled[:-lag]).sum(axis=0) ** 2 / (rows - lag) for lag in tested) * (rows + 2) / rows
    )
    into["ljung_box_p"][moving] = scipy.special.chdtrc(len(tested), ljung_box)
    jarque_bera = rows / 6 * ((scaled**3).mean(axis=0) ** 2 + ((scaled**4).mean(axis=0) - 3) ** 2 / 4)
    into["jarque_bera_p"][moving] = scipy.special.chdtrc(2, jarque_bera)

    full, freedom = (var.residuals**2).sum(axis=0), rows - len(var.coefficients)
    for position, cause in enumerate(moving):
        without = np.delete(var.design, np.arange(1 + position, len(var.coefficients), size), axis=1)
        reduced = ((var.response - without @ np.linalg.lstsq(without, var.response, rcond=None)[0]) ** 2).sum(axis=0)
        into["granger_p"][moving, cause] = scipy.special.fdtrc(
            lags, freedom, np.maximum(reduced / full - 1, 0) * freedom / lags
        )
        into["granger_p"][cause, cause] = np.nan


FORECAST_FERTILITY = Routine.of(
    forecast_fertility,
    source="INE (2020); docs/projection-methods.md#the-var",
    inputs=(Input("parameters", ("year", "parameter"), "alpha, P, H, R in consecutive years"),),
    settings=HORIZON
    | {
        "model": '"changes" or "levels"',
        "damping": "changes only: the change h years ahead is multiplied by damping^h",
        "order": "the number of lags; missing to choose it by BIC, 0 to hold the last schedule",
    },
    outputs=(
        Output("change", (*AHEAD, "variable"), VAR_STATISTIC, "each variable less its last value", finite=True),
        Output("order", (), EXACT, "lags used; 0 if the last schedule is held", diagnostic=True),
        Output("aic", ("lag",), VAR_STATISTIC, "by order, on the common sample; missing if not tried", diagnostic=True),
        Output("bic", ("lag",), VAR_STATISTIC, "likewise", diagnostic=True),
        Output("hqc", ("lag",), VAR_STATISTIC, "likewise", diagnostic=True),
        Output("constant", ("variable",), VAR_STATISTIC, "of each equation", diagnostic=True),
        Output("coefficients", ("lag", "variable", "cause"), VAR_STATISTIC, "missing if unused", diagnostic=True),
        Output("roots", ("root",), VAR_STATISTIC, "moduli of the companion's eigenvalues, falling", diagnostic=True),
        Output("ljung_box_p", ("variable",), VAR_STATISTIC, "serial correlation of the residuals", diagnostic=True),
        Output("jarque_bera_p", ("variable",), VAR_STATISTIC, "normality of the residuals", diagnostic=True),
        Output("granger_p", ("variable", "cause"), VAR_STATISTIC, "F test; missing on the diagonal", diagnostic=True),
    ),
    refusals={1: Reason("there are too few years for that fertility.order: it takes ten changes a lag")},
    sizes={"year_ahead": "horizon", "variable": 4, "cause": 4, "lag": MOST_LAGS, "root": 4 * MOST_LAGS},
)
