"""Closure by an open group."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio, settled, sum_from
from pyrlt.methods.closure.terms import CLOSED, UNCLOSED, UNDEFINED
from pyrlt.methods.contract import Reason, Routine
from pyrlt.methods.terms import WIDTH

YOUNGEST = 65


def close_open(
    q: Array, ax: Array, deaths: Array, person_years: Array, top: Array, width: Array, open_age: float
) -> Arrays:
    """Ends a table with one group of all the ages from x on, which keeps its observed death rate.

        m = (deaths from x on) / (person-years from x on)
        q = 1 and ax = 1 / m,  so L = l / m

    x is the oldest start of an interval, from 65 to the lower of `open_age` and `top`, that leaves the group both
    deaths and person-years, and below which every q is defined and under 1.
    """
    age, series = np.arange(q.shape[1]), np.arange(len(q))
    died, lived = sum_from(deaths), sum_from(person_years)
    unusable = ~(q < 1)
    after_unusable = (np.cumsum(unusable & (age >= YOUNGEST), axis=1) - (unusable & (age >= YOUNGEST))) > 0
    possible = (width > 0) & (age >= YOUNGEST) & (age <= np.minimum(top, open_age)[:, None])
    possible &= (settled(died) > 0) & (settled(lived) > 0) & ~after_unusable
    cut = age[-1] - possible[:, ::-1].argmax(axis=1)
    years_left = ratio(lived, died)[series, cut]
    return {
        "status": np.select([~possible.any(axis=1), unusable[:, :YOUNGEST].any(axis=1)], [1.0, 2.0], 0.0),
        "q": np.where(age < cut[:, None], q, 1.0),
        "ax": np.select([age < cut[:, None], age == cut[:, None]], [ax, years_left[:, None]], 0.0),
        "cut": cut.astype(float),
    }


CLOSE_OPEN = Routine.of(
    close_open,
    source="docs/central-rates.md#the-last-ages",
    inputs=(*UNCLOSED, WIDTH),
    settings={"open_age": "the oldest age at which the group may start"},
    outputs=CLOSED,
    refusals={
        1: Reason(
            "no open group from age 65 or later has both deaths and person-years",
            "write the data's last age as an open group, such as 90+, or use a larger region",
        ),
        2: Reason(UNDEFINED, 'use a graduation, or central.ages = "groups"'),
    },
    linear_algebra=False,
)
