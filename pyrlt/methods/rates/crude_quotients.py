"""Crude quotients."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio, settled
from pyrlt.methods.contract import CLOSED_FORM, EXACT, Input, Output, Reason, Routine


def crude_quotients(
    lower: Array, upper: Array, population: Array, births: Array, parent_a0: Array, min_infant_deaths: float
) -> Arrays:
    """Gives the probabilities of dying of the n - 1 cohorts that a period of n years follows through each age.

        d(x) = sum of L(x,t) + U(x,t+1)         over each year t but the last
        E(x) = sum of P(x,t+1) + L(x,t)         at age 0, the births of t where they are known
        q(x) = d(x) / E(x)
        a(0) = (L / 3 + 2 U / 3) / (L + U)      of these cohorts' deaths at age 0

    L and U are the deaths in the lower and the upper Lexis triangle, and P is the population on 1 January. Deaths above
    the exposure are cut to it. With too few infant deaths, a(0) is the parent's.
    """
    before_new_year, after_new_year = lower[:, :-1], upper[:, 1:]
    reaching = population + before_new_year
    reaching[:, :, 0] = np.where(np.isnan(births), reaching[:, :, 0], births)

    deaths = (before_new_year + after_new_year).sum(axis=1)
    exposure = reaching.sum(axis=1)
    known = ~np.isnan(deaths + exposure)
    capped = known & (settled(deaths - exposure) > 0)
    exposure = np.where(known & (settled(exposure) > 0), exposure, 0.0)
    deaths = np.minimum(np.where(known, deaths, 0.0), exposure)

    early, late = before_new_year[:, :, 0].sum(axis=1), after_new_year[:, :, 0].sum(axis=1)
    own_a0 = ratio(early + 2 * late, 3 * (early + late))
    enough = (settled(early + late) >= min_infant_deaths) & known[:, 0]
    return {
        "status": np.where(exposure.any(axis=1), 0.0, 1.0),
        "deaths": deaths,
        "exposure": exposure,
        "q": ratio(deaths, exposure),
        "a0": np.where(enough, own_a0, parent_a0),
        "capped": capped.astype(float),
    }


CRUDE_QUOTIENTS = Routine.of(
    crude_quotients,
    source="INE (2013); docs/methods.md#crude-quotients",
    inputs=(
        Input("lower", ("year", "age"), "deaths in the lower Lexis triangle; missing where the data stop"),
        Input("upper", ("year", "age"), "deaths in the upper Lexis triangle; missing where the data stop"),
        Input("population", ("cohort", "age"), "people on 1 January of each year but the first; missing likewise"),
        Input("births", ("cohort",), "births in each year but the last; missing if unknown"),
        Input("parent_a0", (), "the a(0) to take when infant deaths are too few"),
    ),
    settings={"min_infant_deaths": "fewest infant deaths that give an a(0) of their own"},
    outputs=(
        Output("deaths", ("age",), CLOSED_FORM, "d(x), at most E(x); 0 where an input is missing", finite=True),
        Output("exposure", ("age",), CLOSED_FORM, "E(x); 0 where an input is missing", finite=True),
        Output("q", ("age",), CLOSED_FORM, "d(x) / E(x); missing where E(x) is 0", probability=True),
        Output("a0", (), CLOSED_FORM, "mean time lived by those who die in their first year", finite=True),
        Output("capped", ("age",), EXACT, "1 where the deaths were cut to the exposure, else 0", diagnostic=True),
    ),
    refusals={1: Reason("nobody is exposed at any age")},
)
