"""The jump-off rates."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio, settled
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Routine
from pyrlt.methods.poisson import only_exposed
from pyrlt.methods.terms import SURFACE


def jump_off(deaths: Array, exposure: Array, ax: Array, bx: Array, k: Array, start: str, min_deaths: float) -> Arrays:
    """Gives the log death rates of the last year, from which a Lee-Carter projection starts, before they are smoothed.

        observed    log m(x) = log(deaths(x) / exposure(x))
        fitted      log m(x) = ax + bx k

    An observed rate gives way to the fitted one if its cell has no deaths, or its age too few over all the years. An
    age with no ax counts its rate over all the years, with at least half a death, as the fitted one.
    """
    deaths, exposure = only_exposed(deaths, exposure)
    all_years = deaths.sum(axis=1)
    average = np.log(ratio(np.maximum(all_years, 0.5), exposure.sum(axis=1)))
    fitted = np.where(np.isnan(ax), average, ax + bx * k[:, None])
    trusted = (settled(deaths[:, -1]) > 0) & (settled(all_years) >= min_deaths)
    observed = np.log(ratio(np.where(trusted, deaths[:, -1], np.nan), exposure[:, -1]))
    return {"status": np.zeros(len(k)), "log_m": np.where(trusted & (start == "observed"), observed, fitted)}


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
    },
    outputs=(Output("log_m", ("age",), CLOSED_FORM, "missing only at an age with no ax and no exposure"),),
)
