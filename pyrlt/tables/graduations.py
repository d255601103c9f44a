"""Graduates crude quotients by a method of the table of graduations."""

import numpy as np
import xarray as xr

from pyrlt.context import Context
from pyrlt.labelled import Labelled
from pyrlt.languages import Message
from pyrlt.methods.contract import Routine
from pyrlt.methods.graduation.models import GRADUATIONS, section_of
from pyrlt.methods.graduation.terms import BRASS_TERMS, FIT_STATISTICS, LGM_ORDERS
from pyrlt.tables.fit_tests import fit_statistics, on_reported_groups
from pyrlt.tables.stages import Batch, Figures, described, flagged, gathered, note, rows_of, warn_flagged

LATEST_ACCIDENTS = 40
_BY_TERM = ("estimate", "standard_error", "statistic", "p_value")


def graduate(context: Context, crude: xr.Dataset, method: str, standard: Figures = np.nan) -> xr.Dataset:
    """Graduates the `deaths`, `exposure` and `q` of ages 0 to 99, on a standard if the method needs one.

    Returns `q`. A fitted method adds `curve`, which it offers children as their standard; the `standard` that it rests
    on; the columns of graduation.csv along `model`; and those of coefficients.csv along `model` and `term`.
    """
    entry = GRADUATIONS[method]
    if entry.routine is None:
        return crude[["q"]]
    if "group" not in crude:
        crude = crude.assign(group=crude["age"])
    graduated, coefficients = _OWN_STEPS.get(method, _one_curve)(context, crude, method, standard)
    if entry.standard:
        graduated["standard"] = standard
    return on_reported_groups(context, crude, graduated, coefficients)


def graduate_untested(context: Context, crude: xr.Dataset, method: str, standard: Figures) -> xr.Dataset:
    """Returns the `q`, `curve` and `standard` of `graduate`. It spares the tests of the methods for many areas."""
    if not GRADUATIONS[method].standard:
        return graduate(context, crude, method, standard)
    q = fit_curve(context, crude, method, standard=standard)["q"]
    return gathered({"q": q, "curve": q}).assign(standard=standard)


def influence_of(context: Context, batch: Batch, method: str, **more: Figures) -> Figures:
    """Returns the influence of a death by the method's routine for that, or missing if it has none."""
    routine, graduated = GRADUATIONS[method].influence, batch.graduated
    if routine is None:
        return np.nan
    fit = graduated.isel(model=0, drop=True, missing_dims="ignore")
    outputs = {entry.name: fit[entry.name] for entry in routine.inputs if entry.name in fit}
    return run_for(context, method, routine, batch.crude, **{"standard": np.nan, **outputs, **more})["influence"]


def with_graduated_ax(ax: xr.DataArray, q: xr.DataArray, graduated: xr.Dataset) -> xr.DataArray:
    """Gives a table the graduation's own ax, if it has one, wherever the table's q is the graduation's."""
    if "ax" not in graduated:
        return ax
    own = graduated[["q", "ax"]].reindex(age=ax["age"])
    return ax.copy(data=rows_of(own["ax"].where(own["q"] == q).fillna(ax)))


def run_for(context: Context, method: str, routine: Routine | None, crude: xr.Dataset, **more: Figures) -> Labelled:
    """Runs a method's routine or its influence, with whatever it takes of these arrays and the method's settings."""
    assert routine is not None
    offered = {**GRADUATIONS[method].settings, **dict(getattr(context.settings, section_of(method), {})), **more}
    offered.setdefault("conversion", _conversion(context, crude))
    names = (*(entry.name for entry in routine.inputs), *routine.settings)
    return context.run.attempt(
        routine.name, **{name: offered[name] if name in offered else crude[name] for name in names}
    )


def fit_curve(context: Context, crude: xr.Dataset, method: str, **more: Figures) -> Labelled:
    return run_for(context, method, GRADUATIONS[method].routine, crude, **more)


def _one_curve(context: Context, crude: xr.Dataset, method: str, standard: Figures) -> tuple[xr.Dataset, Figures]:
    fit = fit_curve(context, crude, method, standard=standard)
    terms = fit["estimate"].count("term") if "estimate" in fit else 0.0
    return _one_model(
        context, crude, GRADUATIONS[method].label, fit, fit["edf"].fillna(terms) if "edf" in fit else terms
    )


def _topals(context: Context, crude: xr.Dataset, method: str, standard: Figures) -> tuple[xr.Dataset, Figures]:
    knots, fit = context.settings.topals.knots, fit_curve(context, crude, method, standard=standard)
    for name in ("estimate", "standard_error"):
        fit[name] = fit[name].rename(knot="term").assign_coords(term=[f"offset_{age}" for age in knots])
    return _one_model(context, crude, "TOPALS", fit, fit["edf"].fillna(len(knots)))


def _brass(context: Context, crude: xr.Dataset, method: str, standard: Figures) -> tuple[xr.Dataset, Figures]:
    settings, fit = context.settings.brass, fit_curve(context, crude, method, standard=standard)
    warn_flagged(context, "scaled-standard.brass", fit["scaled"])
    fit |= {"statistic": fit.pop("t"), "p_value": fit.pop("t_p")}
    for term in BRASS_TERMS[:2]:
        fit[term], fit[f"{term}_se"] = (fit[name].sel(term=term, drop=True) for name in _BY_TERM[:2])
    coefficients = fit["scaled"].copy(data=np.where(fit["scaled"] == 1, 1, 2 + settings.age_terms))
    return _one_model(context, crude, f"Brass {settings.variant}", fit, coefficients)


def _whittaker(context: Context, crude: xr.Dataset, method: str, standard: Figures) -> tuple[xr.Dataset, Figures]:
    first, last = context.settings.whittaker.ages
    fit = fit_curve(context, crude, method, first_age=first, last_age=last)
    warn_flagged(context, "ages-left-out", fit["left_out"].clip(max=1))
    terms = [f"log_m_{age}" for age in fit["q"]["age"].values]
    for column, name in (("estimate", "log_rate"), ("standard_error", "log_rate_se")):
        fit[column] = fit[name].rename(age="term").assign_coords(term=terms)
    # The ages that stay crude fit perfectly, and must not count in the tests.
    curve = fit | {"q": fit["q"].where(fit["mx"].notnull())}
    graduated, edf = _one_model(context, crude, GRADUATIONS[method].label, curve, fit["edf"])
    graduated = gathered(graduated, {name: fit[name] for name in ("q", "mx", "log_rate")})
    if _conversion(context, crude) == "exponential":  # a half would give the table another mx
        rule = {"width": 1.0, "given_ax": np.nan, "infant_q": np.nan, "open_group": 0, "conversion": "exponential"}
        graduated["ax"] = context.run.attempt("convert_rates", mx=fit["mx"], **rule)["ax"].where(fit["mx"].notnull())
    return graduated, edf


def _heligman_pollard(
    context: Context, crude: xr.Dataset, method: str, standard: Figures
) -> tuple[xr.Dataset, Figures]:
    graduated, parameters = _one_curve(context, crude, method, standard)
    for each, _ in flagged(graduated["estimate"].sel(term="F") > LATEST_ACCIDENTS + 1e-6):
        note(context, Message("late-hump", age=LATEST_ACCIDENTS), each, level="info")
    return graduated, parameters


def _own(context: Context, crude: xr.Dataset, method: str, standard: Figures) -> tuple[xr.Dataset, Figures]:
    fit = fit_curve(context, crude, method)
    # As for Whittaker-Henderson, the ages that stay crude must not count in the tests.
    tested = fit["q"].where(abs(fit["q"] - crude["q"]) > 1e-12 * crude["q"])
    graduated, edf = _one_model(context, crude, GRADUATIONS[method].label, fit | {"q": tested}, fit["edf"])
    return graduated.assign(q=fit["q"], curve=fit["q"], tested=tested), edf


def _conversion(context: Context, crude: xr.Dataset) -> str:
    return context.settings.central.conversion if crude.attrs.get("basis") == "central" else "linear"


def _one_model(
    context: Context, crude: xr.Dataset, model: str, fit: Labelled, coefficients: Figures
) -> tuple[xr.Dataset, Figures]:
    """Returns a fit with its tests, as the only model and so the chosen one."""
    columns = {name: values for name, values in fit.items() if "age" not in values.dims}
    columns |= fit_statistics(context, crude, fit["q"], coefficients)
    columns |= dict.fromkeys(("chosen", "converged"), xr.ones_like(columns.pop("status")))
    return gathered(gathered(columns).expand_dims(model=[model]), {"q": fit["q"], "curve": fit["q"]}), coefficients


def _lgm(context: Context, crude: xr.Dataset, method: str, standard: Figures) -> tuple[xr.Dataset, Figures]:
    pins = [context.settings.lgm.pinned(each.codes, each.sex) or (np.nan, np.nan) for each in described(crude)]
    fit = gathered(fit_curve(context, crude, method, order=xr.DataArray(pins, dims=("series", "r_s"))))
    chosen = fit.variables["chosen"] == xr.Variable("model", np.arange(1, len(LGM_ORDERS) + 1))
    warn_flagged(context, "implausible-lgm", fit["plausible"].copy(data=chosen & (fit.variables["plausible"] == 0)))
    if crude.attrs.get("basis") == "central":  # whose q(0) follows its own convention, and is not quite d / E
        fit["q"] = fit["q"].where((fit["age"] > 0) | crude["q"].isnull(), crude["q"])
    fit = fit.rename(z="statistic")[["q", "curve", "converged", "plausible", *FIT_STATISTICS, *_BY_TERM]]
    r, s = (xr.Variable("model", np.array(order)) for order in zip(*LGM_ORDERS, strict=True))
    fit = fit.assign(r=r, s=s, chosen=chosen)
    return fit, fit["chosen"].copy(data=chosen * (r + s)).sum("model")


# The methods that report more of their fit than `_one_curve` does.
_OWN_STEPS = {
    "lgm": _lgm,
    "brass": _brass,
    "topals": _topals,
    "whittaker": _whittaker,
    "heligman-pollard": _heligman_pollard,
    "own": _own,
}
