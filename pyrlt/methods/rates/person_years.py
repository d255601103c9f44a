"""The exposure of a mortality surface."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio, settled
from pyrlt.methods.contract import CLOSED_FORM, EXACT, Input, Output, Routine
from pyrlt.methods.poisson import only_exposed
from pyrlt.methods.rates.convert_rates import quotients
from pyrlt.methods.terms import CONVERSION, SURFACE


def person_years(
    deaths: Array, given: Array, start: Array, end: Array, reaching: Array, conversion: str = "linear"
) -> Arrays:
    """Finds the person-years of each age and year, from the first of three sources that the cell has.

        central = given, or (start + end) / 2, or reaching - D / 2      D is the deaths
        initial = central + D / 2
        q       = D / initial

    Deaths above twice the person-years are cut to that, so q is at most 1. By the exponential conversion,
    q = 1 - exp(-D / central), and initial = D / q.
    """
    central = reaching - deaths / 2
    for preferred in ((start + end) / 2, given):
        central = np.where(np.isnan(preferred), central, preferred)
    deaths, central = only_exposed(deaths, central)
    capped = settled(deaths - 2 * central) > 0
    deaths = np.minimum(deaths, 2 * central)
    initial = central + deaths * (1 - quotients(ratio(deaths, central), 1.0, np.nan, conversion)[1])
    return {
        "status": np.zeros(len(deaths)),
        "deaths": deaths,
        "central": central,
        "initial": initial,
        "q": np.minimum(ratio(deaths, initial), 1.0),
        "capped": capped.astype(float),
    }


PERSON_YEARS = Routine.of(
    person_years,
    source="docs/projection-methods.md#data",
    inputs=(
        Input("deaths", SURFACE, "deaths; missing where the data stop"),
        Input("given", SURFACE, "person-years from the exposure table, or missing"),
        Input("start", SURFACE, "people at the start of the year, or missing"),
        Input("end", SURFACE, "people at its end, or missing"),
        Input("reaching", SURFACE, "the E of crude quotients, or missing"),
    ),
    settings=CONVERSION,
    outputs=(
        Output("deaths", SURFACE, CLOSED_FORM, "at most 2 central; 0 where central is", finite=True),
        Output("central", SURFACE, CLOSED_FORM, "given, (start + end) / 2, or reaching - deaths / 2", finite=True),
        Output("initial", SURFACE, CLOSED_FORM, "central + deaths / 2, or deaths / q", finite=True),
        Output("q", SURFACE, CLOSED_FORM, "deaths / initial; missing with no exposure", probability=True),
        Output("capped", SURFACE, EXACT, "1 where the deaths were cut, else 0", diagnostic=True),
    ),
    batch=200,
)
