"""Central death rates."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio, settled
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Reason, Routine
from pyrlt.methods.terms import AGES, WIDTH


def central_rates(deaths: Array, start: Array, end: Array, births: Array, width: Array) -> Arrays:
    """Divides a period's deaths by its person-years, in each interval of age.

        N = sum of (start + end) / 2        the person-years
        m = D / N                           D is the deaths
        E = N + D / 2                       the exposure that graduations take

    The sums run over the period's years and the interval's ages. An age group stands at its first age.
    """
    died, lived = _by_interval(deaths.sum(axis=1), width), _by_interval((start + end).sum(axis=1) / 2, width)
    exposed, born = settled(lived) > 0, births.sum(axis=1)
    return {
        "status": np.where(exposed.any(axis=1), 0.0, 1.0),
        "deaths": died,
        "person_years": lived,
        "mx": ratio(died, lived * exposed),
        "exposure": np.where(exposed, lived + died / 2, 0.0),
        "infant_q": np.minimum(ratio(died[:, 0], born * (settled(born) > 0)), 1.0),
    }


def _by_interval(counts: Array, width: Array) -> Array:
    """Moves the counts inside each group to its first age."""
    begins = width > 0
    begins[:, 0] = True
    sums = np.zeros(counts.shape)
    sums[begins] = np.add.reduceat(counts.ravel(), np.flatnonzero(begins))
    return sums


CENTRAL_RATES = Routine.of(
    central_rates,
    source="docs/central-rates.md#rates",
    inputs=(
        Input("deaths", ("year", "table_age"), "deaths by single age; an open group stands at its first age"),
        Input("start", ("year", "table_age"), "people on 1 January; or the year's person-years"),
        Input("end", ("year", "table_age"), "people on the next 1 January; or the year's person-years again"),
        Input("births", ("year",), "births; missing if unknown or not needed"),
        WIDTH,
    ),
    settings={},
    outputs=(
        Output("deaths", AGES, CLOSED_FORM, "D of the interval; 0 inside a group", finite=True),
        Output("person_years", AGES, CLOSED_FORM, "the sum of (start + end) / 2; 0 inside a group", finite=True),
        Output("mx", AGES, CLOSED_FORM, "D over the person-years; missing where those are 0"),
        Output("exposure", AGES, CLOSED_FORM, "person-years + D / 2; 0 where the person-years are 0", finite=True),
        Output("infant_q", (), CLOSED_FORM, "D(0) over the births, at most 1; missing if a year has none known"),
    ),
    refusals={1: Reason("nobody is exposed at any age")},
    linear_algebra=False,
)
