"""The recent trends of mortality."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio, settled
from pyrlt.methods.contract import CLOSED_FORM, ITERATED, ITERATED_STATISTIC, Input, Output, Reason, Routine
from pyrlt.methods.poisson import only_exposed, poisson_regression

FEWEST_DEATHS, FEWEST_YEARS = 10, 3
PRIOR_INFORMATION = 2500  # a trend is within about 2% a year of the long run


def age_trends(deaths: Array, exposure: Array, time: Array, knots: Array, falls: Array) -> Arrays:
    """Fits each age's trend in mortality, and shrinks its gap to the long run by how little the deaths tell of it.

        log m = a + b t                         by Poisson likelihood, with the fitted deaths mu
        I     = sum(mu (t - mean t)²)           the information on b; the mean is weighted by mu
        g     = (b - long) I / (I + 2500)

    long is the long-run yearly change of log m, and the 2500 is a prior that a trend is within about 2% a year of it.
    An age needs 10 deaths in all, and deaths in three years. Any other has I = 0, and its mean rate as its level.
    """
    deaths, exposure = (counts.swapaxes(1, 2) for counts in only_exposed(deaths, exposure))
    ages = np.arange(deaths.shape[1])
    long = -np.array([np.interp(ages, *given) for given in zip(knots, falls, strict=True)])
    level = np.log(ratio(np.maximum(deaths.sum(axis=2), 0.5), exposure.sum(axis=2)))
    slope, information, status = np.full(level.shape, np.nan), np.zeros(level.shape), np.zeros(len(level))
    enough = (settled(deaths.sum(axis=2)) >= FEWEST_DEATHS) & ((settled(deaths) > 0).sum(axis=2) >= FEWEST_YEARS)
    for row, fitted in enumerate(enough):
        if not fitted.any():
            continue
        design = np.column_stack([np.ones(time.shape[1]), time[row]])
        start = np.column_stack([level[row, fitted], np.zeros(fitted.sum())])
        fit = poisson_regression(
            design, deaths[row, fitted], exposure[row, fitted], start, np.zeros((len(start), 2, 2))
        )
        level[row, fitted], slope[row, fitted] = fit.coefficients.T
        mean_time = fit.expected @ time[row] / fit.expected.sum(axis=1)
        information[row, fitted] = (fit.expected * (time[row] - mean_time[:, None]) ** 2).sum(axis=1)
        status[row] = not fit.converged.all()
    weight = information + PRIOR_INFORMATION
    return {
        "status": status,
        "level": level,
        "slope": slope,
        "long": long,
        "gap": np.nan_to_num(slope - long) * information / weight,
        "weight": weight / weight.mean(axis=1, keepdims=True),
    }


AGE_TRENDS = Routine.of(
    age_trends,
    source="docs/forecast-methods.md#convergent-mortality",
    inputs=(
        Input("deaths", ("year", "age"), "deaths"),
        Input("exposure", ("year", "age"), "person-years; 0 in a cell that is left out"),
        Input("time", ("year",), "years from the last one, so 0 or less"),
        Input("knots", ("knot",), "the ages at which the long run is given, rising; there may be only one"),
        Input("falls", ("knot",), "the yearly fall of m at those ages, such as 0.02"),
    ),
    settings={},
    outputs=(
        Output("level", ("age",), ITERATED_STATISTIC, "a, the log m at time 0; missing with no exposure"),
        Output("slope", ("age",), ITERATED_STATISTIC, "b; missing at an age with too few deaths"),
        Output("long", ("age",), CLOSED_FORM, "the long-run yearly change of log m", finite=True),
        Output("gap", ("age",), ITERATED_STATISTIC, "g; 0 at an age with too few deaths", finite=True),
        Output("weight", ("age",), ITERATED, "(I + 2500) over its mean", finite=True),
    ),
    refusals={1: Reason("an age's trend does not converge", "fit more years")},
)
