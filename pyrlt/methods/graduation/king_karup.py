"""The census method of 1949-52."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, Mask, ratio, settled
from pyrlt.methods.contract import CLOSED_FORM, EXACT, Input, Output, Reason, Routine
from pyrlt.methods.graduation.pivots import FIRST_AGE, karup_weights, king_weights
from pyrlt.methods.graduation.smoothing_spline import _roughness
from pyrlt.methods.graduation.terms import DEATHS, POPULATION, SETTINGS

YOUNG_AGES = 5  # the ages 0-4, at which cohorts are rebuilt from births


def king_karup(
    deaths: Array,
    population: Array,
    young_deaths: Array,
    births: Array,
    separation: Array,
    omega: Array,
    years: float,
    last_age: float,
    penalty: float,
    table_ages: float,
) -> Arrays:
    """Gives a closed table's q from one count N of the population, and the deaths D of the n years around it.

        0-4                 the deaths of cohorts rebuilt from births, over their survivors; or else the crude q
        5-11                a smoothing spline of the log of the crude q = D / E, where E = n N + D/2
        12 to last_age      Karup's interpolation between the pivots of D over those of E
        above last_age      log q on a straight line to 0 at omega

    King's pivot is 0.216 w(x) - 0.008 (w(x-5) + w(x+5)), where w sums the five ages around x. Pivots five years apart
    make a grouping, and q is the mean of the five groupings. The cohorts at 0-4 assume that nobody migrates.
    """
    last = int(last_age)
    exposure = years * population + deaths / 2
    king = king_weights(last, deaths.shape[1])
    needed = king.any(axis=0)
    pivot_deaths, pivot_exposure = (counts[:, needed] @ king[:, needed].T for counts in (deaths, exposure))
    peopled = (settled(pivot_exposure) > 0).all(axis=1)

    known = ~np.isnan(exposure[:, :-1]) & (settled(exposure[:, :-1]) > 0)
    counted, exposure = (np.where(known, counts[:, :-1], 0.0) for counts in (deaths, exposure))
    cohort_deaths, cohort_exposure = _young_cohorts(young_deaths, births, separation)
    from_births = ~np.isnan(cohort_deaths).any(axis=1) & (settled(cohort_exposure) > 0).all(axis=1)
    counted[from_births, :YOUNG_AGES], exposure[from_births, :YOUNG_AGES] = (
        cohort_deaths[from_births],
        cohort_exposure[from_births],
    )
    counted = np.minimum(counted, exposure)
    crude = ratio(counted, exposure)

    q = np.ones((len(deaths), int(table_ages)))
    q[:, :YOUNG_AGES] = crude[:, :YOUNG_AGES]
    q[:, FIRST_AGE : last + 1] = ratio(pivot_deaths, pivot_exposure) @ karup_weights(last).T
    graduated = q[:, FIRST_AGE : last + 1]
    possible = (q[:, :YOUNG_AGES] < 1).all(axis=1) & ((graduated > 1e-12) & (graduated < 1)).all(axis=1)
    with np.errstate(all="ignore"):
        observed = np.where(settled(counted) > 0, np.log(crude), np.nan)[:, YOUNG_AGES - 1 : FIRST_AGE + 1]
        observed[:, -1] = np.log(q[:, FIRST_AGE])
        possible &= np.isfinite(observed).sum(axis=1) >= 2
        q[possible, YOUNG_AGES:FIRST_AGE] = np.minimum(np.exp(_spline_with_ends_held(observed[possible], penalty)), 1)
        remaining = np.maximum(omega[:, None] - np.arange(last, q.shape[1]), 0) / (omega[:, None] - last)
        q[:, last:] = q[:, [last]] ** remaining
    return {
        "status": np.select([~peopled, ~possible], [1.0, 2.0], 0.0),
        "q": q,
        "deaths": counted,
        "exposure": exposure,
        "crude": crude,
        "from_births": from_births.astype(float),
    }


def _young_cohorts(deaths: Array, births: Array, separation: Array) -> tuple[Array, Array]:
    """Counts the deaths and the entrants at ages 0-4. Years count from five before the period."""
    by_cohort = separation[:, None] * deaths[:, :-1] + (1 - separation[:, None]) * deaths[:, 1:]
    years = by_cohort.shape[1] - YOUNG_AGES + 1
    dying, reaching = np.empty((2, len(deaths), YOUNG_AGES))
    for age in range(YOUNG_AGES):
        born = YOUNG_AGES - 1 - age
        lost = [by_cohort[:, born + each : born + each + years, each].sum(axis=1) for each in range(age + 1)]
        dying[:, age], reaching[:, age] = lost[-1], births[:, born : born + years].sum(axis=1) - sum(lost[:-1])
    return dying, reaching


def _spline_with_ends_held(observed: Array, penalty: float) -> Array:
    """Smooths the points between the ends. A missing point has no weight, and a missing end is free."""
    known: Mask = np.isfinite(observed)
    points = observed.shape[1]
    system = penalty * _roughness(points) + known[:, :, None] * np.eye(points)
    for end in (0, -1):
        system[known[:, end], end] = np.eye(points)[end]
    return np.linalg.solve(system, np.where(known, observed, 0.0)[:, :, None])[:, 1:-1, 0]


KING_KARUP = Routine.of(
    king_karup,
    source="Pais Moraes (1953); docs/census-method.md",
    inputs=(
        DEATHS,
        POPULATION,
        Input("young_deaths", ("history_year", "young_age"), "deaths at ages 0-4; missing if unknown"),
        Input("births", ("history_year",), "missing if unknown; the last year's are not used"),
        Input("separation", ("young_age",), "share of an age's deaths that fall in the year in which it is reached"),
        Input("omega", (), "the age at which q is 1"),
    ),
    settings=SETTINGS
    | {"penalty": "lambda of the spline at ages 4-12; above 0", "table_ages": "one more than the highest omega"},
    outputs=(
        Output("q", ("table_age",), CLOSED_FORM, "1 from omega on", finite=True, probability=True),
        Output("deaths", ("age",), CLOSED_FORM, "the deaths behind each crude quotient", finite=True),
        Output("exposure", ("age",), CLOSED_FORM, "its denominator; 0 where there is none", finite=True),
        Output("crude", ("age",), CLOSED_FORM, "deaths / exposure; missing where that is 0", probability=True),
        Output("from_births", (), EXACT, "1 if ages 0-4 follow cohorts; 0 if they rest on the count", diagnostic=True),
    ),
    refusals={
        1: Reason("a pivot age has no people, or single ages stop too early", "lower census.last_age, or use topals"),
        2: Reason("the deaths are too few or too uneven for the census method", "use a longer period, or topals"),
    },
    sizes={"table_age": "table_ages", "age": 100},
)
