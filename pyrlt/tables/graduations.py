"""The graduations of crude quotients, each with the influence of a death on its curve."""

import numpy as np
from numpy.typing import ArrayLike

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.graduation.terms import BRASS_TERMS, FIT_STATISTICS, LGM_ORDERS, LGM_TERMS
from pyrlt.settings import Settings
from pyrlt.tables.central import CentralCrude
from pyrlt.tables.fit_tests import fit_statistics, on_reported_groups
from pyrlt.tables.stages import Batch, Context, Crude, Fits, Graduated

Influence = tuple[str, dict[str, ArrayLike]]  # a routine, and its arguments besides the slopes


def leave_crude(context: Context, crude: Crude, standard: Array) -> Graduated:
    return Graduated(crude.q)


def crude_influence(batch: Batch, settings: Settings) -> Influence:
    return "crude_influence", {"exposure": batch.crude.exposure}


def lgm(context: Context, crude: Crude, standard: Array) -> Graduated:
    settings = context.settings.lgm
    order = [settings.pinned(each.area.codes, each.sex) or (np.nan, np.nan) for each in crude.series]
    fit = context.run.attempt_by_position(
        "graduate_lgm",
        [crude.series],
        **_counts(crude),
        order=order,
        criterion=settings.criterion,
        basis=settings.basis,
    )
    chosen = np.arange(1, len(LGM_ORDERS) + 1) == fit["chosen"][:, None]
    context.warn_flagged("implausible-lgm", crude.series, chosen & (fit["plausible"] == 0))
    p_value = fit["z"]  # stays missing if a user's routine gives no z
    if np.isfinite(fit["z"]).any():
        p_value = context.run.attempt_by_position("wald_tests", [crude.series], z=fit["z"])["p_value"]
    r, s = (np.broadcast_to(part, chosen.shape) for part in np.array(LGM_ORDERS, dtype=float).T)
    fits = Fits(
        tuple(f"LGM({r},{s})" for r, s in LGM_ORDERS),
        LGM_TERMS,
        {"chosen": chosen, "r": r, "s": s} | {name: fit[name] for name in ("converged", "plausible", *FIT_STATISTICS)},
        {name: fit[name] for name in ("estimate", "standard_error")} | {"statistic": fit["z"], "p_value": p_value},
    )
    if isinstance(crude, CentralCrude):  # whose q(0) follows its own convention, and is not quite d / E
        fit["q"][:, 0] = np.where(np.isnan(crude.q[:, 0]), fit["q"][:, 0], crude.q[:, 0])
    graduated = Graduated(fit["q"], fit["curve"], fits=fits)
    return on_reported_groups(context, crude, graduated, (chosen * (r + s)).sum(axis=1))


def brass(context: Context, crude: Crude, standard: Array) -> Graduated:
    settings = context.settings.brass
    fit = context.run.attempt_by_position(
        "graduate_brass", [crude.series], **_counts(crude), standard=standard, **settings.model_dump()
    )
    context.warn_flagged("scaled-standard.brass", crude.series, fit["scaled"])
    coefficients = np.where(fit["scaled"] == 1, 1, 2 + settings.age_terms)
    by_model = fit_statistics(context, crude, fit["q"], coefficients)
    by_model |= {name: fit[name] for name in ("r_squared", "f", "f_p", "scaled", "scale")}
    for term, name in enumerate(BRASS_TERMS[:2]):
        by_model |= {name: fit["estimate"][:, term], f"{name}_se": fit["standard_error"][:, term]}
    fit |= {"statistic": fit["t"], "p_value": fit["t_p"]}
    by_term = {name: fit[name] for name in ("estimate", "standard_error", "statistic", "p_value")}
    fits = _one_model(f"Brass {settings.variant}", BRASS_TERMS, by_model, by_term)
    return on_reported_groups(context, crude, Graduated(fit["q"], fit["q"], standard, fits), coefficients)


def brass_influence(batch: Batch, settings: Settings) -> Influence:
    arrays = {"exposure": batch.crude.exposure, "q": batch.graduated.q, "standard": batch.graduated.standard}
    return "brass_influence", {**arrays, **settings.brass.model_dump(exclude={"min_deaths"})}


def fit_topals(context: Context, crude: Crude, standard: Array) -> Arrays:
    inputs = _topals_inputs(crude, context.settings)
    return context.run.attempt_by_position("graduate_topals", [crude.series], standard=standard, **inputs)


def topals(context: Context, crude: Crude, standard: Array) -> Graduated:
    knots, fit = context.settings.topals.knots, fit_topals(context, crude, standard)
    coefficients = np.nan_to_num(fit["edf"], nan=len(knots))
    by_model = fit_statistics(context, crude, fit["q"], coefficients) | {"edf": fit["edf"]}
    by_term = {name: fit[name] for name in ("estimate", "standard_error")}
    terms = tuple(f"offset_{age}" for age in knots)
    fits = _one_model("TOPALS", terms, by_model, by_term)
    return on_reported_groups(context, crude, Graduated(fit["q"], fit["q"], standard, fits), coefficients)


def topals_influence(batch: Batch, settings: Settings) -> Influence:
    return "topals_influence", {"q": batch.graduated.q, **_topals_inputs(batch.crude, settings)}


def _topals_inputs(crude: Crude, settings: Settings) -> dict[str, ArrayLike]:
    return {**_counts(crude), "group": crude.group, **settings.topals.model_dump()}


def _counts(crude: Crude) -> Arrays:
    return {"deaths": crude.deaths, "exposure": crude.exposure}


def _one_model(model: str, terms: tuple[str, ...], by_model: Arrays, by_term: Arrays) -> Fits:
    by_model |= dict.fromkeys(("chosen", "converged"), np.ones(len(by_term["estimate"])))
    return Fits((model,), terms, *({name: v[:, None] for name, v in part.items()} for part in (by_model, by_term)))
