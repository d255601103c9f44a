"""Brass's relational model."""

import numpy as np
import scipy

from pyrlt.methods.arrays import ZERO_SLOPE, Array, Arrays, Mask, ratio, settled
from pyrlt.methods.contract import CLOSED_FORM, CLOSED_STATISTIC, EXACT, Output, Reason, Routine
from pyrlt.methods.graduation.terms import BRASS_TERMS, STANDARD
from pyrlt.methods.terms import DEATHS, EXPOSURE


def graduate_brass(
    deaths: Array, exposure: Array, standard: Array, variant: str, age_terms: float, last_age: float, min_deaths: float
) -> Arrays:
    """Graduates a series by regressing its logits Y on those of a standard, by weighted least squares.

        logit-lx    Y = alpha + beta Ystd                   Y = log((1 - l) / l) / 2 at l(x+1), with weights d(x)
        logit-qx    Y = alpha + beta Ystd + age terms       Y = log(q / (1 - q)), with weights E qstd (1 - qstd)

    The terms are alpha, beta, age and age squared. Ages with no deaths are left out. A series that is too thin to fit,
    or whose beta is not positive, takes the standard scaled to its deaths: q = qstd sum(d) / sum(E qstd).
    """
    age = np.arange(deaths.shape[1], dtype=float)
    crude = np.where(exposure > 0, ratio(deaths, exposure), standard)
    on_survivors = variant == "logit-lx"
    if on_survivors:
        y, y_standard, weight = survivor_logit(crude), survivor_logit(standard), deaths
    else:
        y, y_standard, weight = (
            scipy.special.logit(crude),
            scipy.special.logit(standard),
            exposure * standard * (1 - standard),
        )
    powers = range(1, 1 if on_survivors else int(age_terms) + 1)
    design = np.stack(np.broadcast_arrays(1.0, y_standard, *(age**power for power in powers)), axis=2)

    kept = (age <= last_age) & (exposure > 0) & (settled(deaths) > 0) & np.isfinite(y) & np.isfinite(y_standard)
    enough = (settled((deaths * kept).sum(axis=1)) >= min_deaths) & (kept.sum(axis=1) > design.shape[2])
    fit = _regress(design, y, weight, kept, enough)
    scaled = ~(fit["estimate"][:, 1] > ZERO_SLOPE)

    line = np.einsum("sat,st->sa", design, fit["estimate"][:, : design.shape[2]])
    fitted = _quotients_from_survivor_logit(line) if on_survivors else scipy.special.expit(line)
    observed = np.where(np.isnan(standard), 0.0, deaths).sum(axis=1)
    scale = ratio(observed, np.nansum(exposure * standard, axis=1))
    for values in fit.values():
        values[scaled] = np.nan
    return fit | {
        "status": np.where(settled(observed) > 0, 0.0, 1.0),
        "q": np.where(scaled[:, None], np.minimum(scale[:, None] * standard, 1.0), fitted),
        "scaled": scaled.astype(float),
        "scale": scale,
    }


@np.errstate(divide="ignore")
def survivor_logit(q: Array) -> Array:
    hazard = -np.log1p(-q).cumsum(axis=1)
    return (hazard + np.log(-np.expm1(-hazard))) / 2


@np.errstate(invalid="ignore", over="ignore")
def _quotients_from_survivor_logit(y: Array) -> Array:
    return -np.expm1(-np.diff(np.logaddexp(0, 2 * y), axis=1, prepend=0))


def _regress(design: Array, y: Array, weight: Array, kept: Mask, rows: Mask) -> Arrays:
    """Fits the given rows by weighted least squares, through QR. The others are missing."""
    terms = design.shape[2]
    kept = kept[rows]
    root = np.sqrt(np.where(kept, weight[rows], 0.0))
    x = np.where(kept[:, :, None], design[rows], 0.0) * root[:, :, None]
    y = np.where(kept, y[rows], 0.0) * root
    q, r = np.linalg.qr(x)
    collinear = (np.abs(np.diagonal(r, axis1=1, axis2=2)) <= 1e-7 * np.linalg.norm(x, axis=1)).any(axis=1)
    inverse = np.linalg.inv(np.where(collinear[:, None, None], np.eye(terms), r))
    effects = np.einsum("sat,sa->st", q, y)
    estimate = np.where(collinear[:, None], np.nan, np.einsum("stu,su->st", inverse, effects))

    residual = ((y - np.einsum("sat,st->sa", q, effects)) ** 2).sum(axis=1)
    freedom = kept.sum(axis=1) - terms
    unexplained = ratio(residual, residual + (effects[:, 1:] ** 2).sum(axis=1))
    error = np.sqrt((inverse**2).sum(axis=2) * (residual / freedom)[:, None])
    inexact = unexplained >= 1e-10
    t = np.where(inexact[:, None], ratio(estimate, error), np.nan)
    f = np.where(inexact, ratio((effects[:, 2:] ** 2).sum(axis=1) * freedom, residual * (terms - 2)), np.nan)

    by_term = {
        "estimate": estimate,
        "standard_error": error,
        "t": t,
        "t_p": 2 * scipy.special.stdtr(freedom[:, None], -np.abs(t)),
    }
    overall = {"r_squared": 1 - unexplained, "f": f, "f_p": scipy.special.fdtrc(terms - 2, freedom, f)}
    fit: Arrays = {}
    for name, values in by_term.items():
        fit[name] = np.full((len(rows), len(BRASS_TERMS)), np.nan)
        fit[name][rows, :terms] = values
    for name, values in overall.items():
        fit[name] = np.full(len(rows), np.nan)
        fit[name][rows] = values
    return fit


GRADUATE_BRASS = Routine.of(
    graduate_brass,
    source="Brass (1971); INE (2013); docs/methods.md#brass",
    inputs=(DEATHS, EXPOSURE, STANDARD),
    settings={
        "variant": '"logit-lx" or "logit-qx"',
        "age_terms": "logit-qx only: 0 for no covariate, 1 for age, 2 for age and its square",
        "last_age": "oldest age whose deaths enter the fit",
        "min_deaths": "fewest deaths in the fit; with fewer, the standard is scaled",
    },
    outputs=(
        Output("q", ("age",), CLOSED_FORM, "fitted q, at most 1; missing only where the standard is", probability=True),
        Output("scaled", (), EXACT, "1 if the fit gave way to the scaled standard, else 0", diagnostic=True),
        Output("scale", (), CLOSED_FORM, "observed deaths over those that the standard expects", diagnostic=True),
        Output("estimate", ("term",), CLOSED_STATISTIC, "coefficients; missing if unused or scaled", diagnostic=True),
        Output("standard_error", ("term",), CLOSED_STATISTIC, "their standard errors", diagnostic=True),
        Output("t", ("term",), CLOSED_STATISTIC, "estimate / standard error", diagnostic=True),
        Output("t_p", ("term",), CLOSED_STATISTIC, "its two-sided p-value", diagnostic=True),
        Output("r_squared", (), CLOSED_STATISTIC, "weighted and centred", diagnostic=True),
        Output("f", (), CLOSED_STATISTIC, "F statistic of the age terms together; missing without", diagnostic=True),
        Output("f_p", (), CLOSED_STATISTIC, "its p-value", diagnostic=True),
    ),
    refusals={1: Reason("there are no deaths to fit", "use a longer period or a larger region")},
    sizes={"term": len(BRASS_TERMS)},
)
