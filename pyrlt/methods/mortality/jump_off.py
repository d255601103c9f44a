"""The jump-off rates."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, settled
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Routine
from pyrlt.methods.mortality.links import LINKS
from pyrlt.methods.mortality.terms import LINK
from pyrlt.methods.poisson import only_exposed
from pyrlt.methods.terms import SURFACE


def jump_off(
    deaths: Array, exposure: Array, ax: Array, bx: Array, k: Array, start: str, min_deaths: float, link: str = "log"
) -> Arrays:
    """Gives the log death rates of the last year, from which a Lee-Carter projection starts, before they are smoothed.

        observed    log m(x) = log(deaths(x) / exposure(x))
        fitted      log m(x) = ax + bx k

    An observed rate gives way to the fitted one if its cell has no deaths, or its age too few over all the years. An
    age with no ax counts its rate over all the years, with at least half a death, as the fitted one. Under the
    logit link the rates are logit q, and a cell with no survivors gives way too.
    """
    deaths, exposure = only_exposed(deaths, exposure)
    average = LINKS[link].observed(np.maximum(deaths.sum(axis=1), 0.5), exposure.sum(axis=1))
    fitted = np.where(np.isnan(ax), average, ax + bx * k[:, None])
    log_m = last_observed(deaths, exposure, fitted, min_deaths, link) if start == "observed" else fitted
    return {"status": np.zeros(len(k)), "log_m": log_m}


def last_observed(deaths: Array, exposure: Array, fitted: Array, min_deaths: float, link: str) -> Array:
    """Returns the last year's observed predictor where it can be trusted, and elsewhere the fitted one."""
    trusted = (settled(deaths[:, -1]) > 0) & (settled(deaths.sum(axis=1)) >= min_deaths)
    if link == "logit":
        trusted &= settled(exposure[:, -1] - deaths[:, -1]) > 0
    return np.where(trusted, LINKS[link].observed(deaths[:, -1], exposure[:, -1]), fitted)


JUMP_OFF = Routine.of(
    jump_off,
    source="docs/projection-methods.md#projected-rates",
    inputs=(
        Input("deaths", SURFACE, "deaths"),
        Input("exposure", SURFACE, "central exposure"),
        Input("ax", ("age",), "Lee-Carter's; missing outside the fitted ages"),
        Input("bx", ("age",), "likewise"),
        Input("k", (), "kt of the last year"),
    ),
    settings={
        "start": '"observed" or "fitted"',
        "min_deaths": "an age with fewer deaths over all years starts from its fitted rate",
        **LINK,
    },
    outputs=(Output("log_m", ("age",), CLOSED_FORM, "missing only at an age with no ax and no exposure"),),
)
