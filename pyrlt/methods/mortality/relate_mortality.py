"""A region's mortality in relation to the nation's."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, settled
from pyrlt.methods.contract import EXACT, ITERATED, ITERATED_STATISTIC, Input, Output, Reason, Routine, Tolerance
from pyrlt.methods.graduation.p_spline import p_spline
from pyrlt.methods.mortality.terms import REGIONAL_TERMS
from pyrlt.methods.poisson import exposed, poisson_regression, unit_deviance
from pyrlt.methods.terms import SURFACE

LARGEST_ERROR = 0.25  # of b1


def relate_mortality(
    deaths: Array, exposure: Array, reference: Array, time: Array, method: str, last_age: float
) -> Arrays:
    """Relates a region's probabilities of dying to the nation's, by a Poisson regression of its deaths.

        glm       log q = b0 + b1 log reference + b2 x + b3 t + b4 x t      at the age x and the time t
        smooth    log q = f(x) + log reference                              f is a P-spline

    Either is given as log q = level(x) + power log reference + trend(x) t. A fit that fails, or whose b1 is not
    positive or has a standard error above 0.25, gives way to the nation's q scaled to the region's deaths.
    """
    count, _, ages = deaths.shape
    age = np.arange(ages, dtype=float)
    used = exposed(deaths, exposure) & (reference > 0) & (age <= last_age)
    deaths, exposure, reference = (
        np.where(used, deaths, 0.0),
        np.where(used, exposure, 0.0),
        np.where(used, reference, 1),
    )
    some = settled(deaths.sum(axis=(1, 2))) > 0
    estimate, error = np.full((2, count, len(REGIONAL_TERMS)), np.nan)

    if method == "smooth":
        ends = int(last_age) + 1
        spline = p_spline(deaths.sum(axis=1)[:, :ends], (exposure * reference).sum(axis=1)[:, :ends])
        scaled = spline["status"] != 0
        level = np.pad(spline["log_rate"], ((0, 0), (0, ages - ends)), mode="edge")
        power, trend = np.ones(count), np.zeros((count, ages))
    else:
        for series in np.flatnonzero(some):
            year, x = np.nonzero(used[series])
            cells = (series, year, x)
            fit = _regress(deaths[cells], exposure[cells], reference[cells], age[x], time[series, year])
            if fit is not None:
                estimate[series, : len(fit[0])], error[series, : len(fit[0])] = fit
        scaled = ~((estimate[:, 1] > 0) & (error[:, 1] <= LARGEST_ERROR))
        estimate[scaled] = error[scaled] = np.nan
        b = np.nan_to_num(estimate).T[:, :, None]
        level, power, trend = b[0] + b[2] * age, np.where(scaled, 1.0, b[1, :, 0]), b[3] + b[4] * age

    rows = scaled & some
    level[rows] = np.log(deaths[rows].sum(axis=(1, 2)) / (exposure * reference)[rows].sum(axis=(1, 2)))[:, None]
    log_q = level[:, None] + power[:, None, None] * np.log(reference) + trend[:, None] * time[:, :, None]
    return {
        "status": np.where(some, 0.0, 1.0),
        "level": level,
        "power": power,
        "trend": trend,
        "scaled": scaled.astype(float),
        "estimate": estimate,
        "standard_error": error,
        "deviance": unit_deviance(deaths, exposure * np.exp(np.where(used, log_q, 0.0))).sum(axis=(1, 2)),
    }


def _regress(deaths: Array, exposure: Array, reference: Array, age: Array, time: Array) -> tuple[Array, Array] | None:
    columns = [np.ones_like(age), np.log(reference), age, *([time, age * time] if np.ptp(time) > 0 else [])]
    design = np.stack(columns, axis=1)
    if len(design) < len(columns):
        return None
    # On orthogonal columns, the normal equations lose no digits to the likeness of age and log q.
    basis, triangle = np.linalg.qr(design)
    if (np.abs(np.diag(triangle)) <= 1e-7 * np.linalg.norm(design, axis=0)).any():
        return None
    start = np.log(reference * deaths.sum() / (exposure @ reference)) @ basis
    fit = poisson_regression(basis, deaths[None], exposure[None], start[None], np.zeros((1, *triangle.shape)))
    if not fit.converged[0]:
        return None
    back = np.linalg.inv(triangle)
    return back @ fit.coefficients[0], np.sqrt(np.diag(back @ np.linalg.solve(fit.information[0], back.T)))


RELATE_MORTALITY = Routine.of(
    relate_mortality,
    source="INE (2020); docs/projection-methods.md#regions",
    inputs=(
        Input("deaths", SURFACE, "the region's deaths"),
        Input("exposure", SURFACE, "its initial exposure; 0 in a year that it lacks"),
        Input("reference", SURFACE, "the nation's fitted q; missing outside the fitted ages"),
        Input("time", ("year",), "each year less the region's last"),
    ),
    settings={"method": '"glm" or "smooth"', "last_age": "oldest age fitted"},
    outputs=(
        Output("level", ("age",), ITERATED_STATISTIC, "b0 + b2 x; or the spline, held above last_age", finite=True),
        Output("power", (), ITERATED, "b1; or 1", finite=True),
        Output("trend", ("age",), Tolerance(1e-6, 1e-9), "b3 + b4 x; or 0", finite=True),
        Output("scaled", (), EXACT, "1 if the fit gave way to the scaled reference, else 0", diagnostic=True),
        Output("estimate", ("term",), Tolerance(1e-6, 1e-9), "b0 to b4; missing if not fitted", diagnostic=True),
        Output("standard_error", ("term",), ITERATED, "their standard errors", diagnostic=True),
        Output("deviance", (), ITERATED_STATISTIC, "Poisson deviance of the model used", diagnostic=True),
    ),
    refusals={1: Reason("the region has no deaths in the years fitted", "use a higher projection.level")},
    sizes={"term": len(REGIONAL_TERMS)},
    batch=200,
)
