"""The death rates that a projection starts from."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio, settled
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Routine
from pyrlt.methods.poisson import only_exposed
from pyrlt.methods.terms import SURFACE


def jump_off(deaths: Array, exposure: Array, ax: Array, bx: Array, k: Array, start: str, min_deaths: float) -> Arrays:
    """The death rates that a projection starts from, before smoothing.

    Gives the last year's log death rates, observed or fitted.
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
