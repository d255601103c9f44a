"""The population accounts."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio, settled
from pyrlt.methods.contract import CLOSED_STATISTIC, Input, Output, Routine
from pyrlt.methods.population.cohorts import a_year_older
from pyrlt.methods.terms import PEOPLE

FADE = (75, 90)  # above these ages the balance is more and more error in the estimates


def net_migration(start: Array, end: Array, births: Array, deaths: Array, lower: Array, top: Array) -> Arrays:
    """Estimates each cohort's net migration, as the change in its size that births and deaths leave unexplained.

        net(x) = end(x) - start(x-1) + L(x) + U(x-1)        x is the age reached, and start(-1) the births

    L and U are the deaths in the lower and the upper Lexis triangle. At the oldest ages this is mostly error in the
    estimates, so it fades evenly from age 75 to 0 at 90. It is also 0 from the age at which single ages stop.
    """
    age = np.arange(start.shape[-1])
    expected = a_year_older(start - (deaths - lower)) - lower
    expected[..., 0] += births
    counted = (age < np.minimum(top, FADE[1])[:, None, None]) & ((age > 0) | ~np.isnan(births)[..., None])
    net = np.where(counted, end - expected, 0.0) * np.interp(age, FADE, (1, 0))
    people = np.nansum(start, axis=(1, 2))
    per_head = ratio(net.sum(axis=(1, 2)), np.where(settled(people) > 0, people, 0))
    return {"status": np.zeros(len(net)), "net": net, "per_head": per_head}


NET_MIGRATION = Routine.of(
    net_migration,
    source="docs/forecast-methods.md#the-population-accounts",
    inputs=(
        Input("start", ("sex", "cohort_age"), "people on 1 January, by completed age"),
        Input("end", ("sex", "cohort_age"), "people on the next 1 January"),
        Input("births", ("sex",), "births; missing if unknown, and the newborn then have no migration"),
        Input("deaths", ("sex", "cohort_age"), "deaths by completed age"),
        Input("lower", ("sex", "cohort_age"), "those in the lower Lexis triangle"),
        Input("top", (), "the age at which single ages stop; counts may be missing from there on"),
    ),
    settings={},
    outputs=(
        Output("net", ("sex", "cohort_age"), PEOPLE, "by age reached, faded to 0 at the oldest ages", finite=True),
        Output("per_head", (), CLOSED_STATISTIC, "its sum over the people known at the start; missing with nobody"),
    ),
)
