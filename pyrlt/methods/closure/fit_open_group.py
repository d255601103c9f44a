"""The ages within an open group."""

import numpy as np
import scipy

from pyrlt.methods.arrays import Array, Arrays, ratio, settled
from pyrlt.methods.closure.terms import HIGHEST_RATE
from pyrlt.methods.contract import CLOSED_FORM, CLOSED_STATISTIC, ITERATED, Input, Output, Reason, Routine, Tolerance
from pyrlt.methods.terms import AGES, BY_INDICATOR, EXPECTANCY_AGES

PRIOR_DEATHS = 50
LEAST_RISE, STEEPEST_TILT = 0.02, 1.0  # in logit m, for a year of age
SEAM, FASTEST_GROWTH = 0.03, 0.1  # yearly changes in the log of the group's people
BEYOND_CHANCE = 5  # standard errors
COUNTS = Tolerance(1e-6, 1e-9)


def fit_open_group(
    q: Array, top: Array, deaths: Array, person_years: Array, people: Array, parent_tilt: Array
) -> Arrays:
    """Tilts a closed table within the data's open group, until a stable population has that group's death rate.

        logit m(x) gains s (x - top + 1)        from the age `top` on, with m = q / (1 - q/2)
        M(s) = sum(w q) / sum(w (1 - q/2))      with w = l(x) exp(-r (x - top + 1))
        M(s) = (D + 50) / (N + 50 / M(s0))      is solved for the tilt s, within bounds

    The group has D deaths and N person-years, and grows at the yearly rate r. The 50 further deaths are at the parent's
    tilt s0, and keep a small area near its parent.
    """
    growth, rows, first = _growth(people), np.arange(len(q)), top.astype(int)
    steps = np.maximum(np.arange(q.shape[1]) - top[:, None] + 1, 0)
    in_group, tilted = steps > 0, (steps > 0) & (q < 1)
    logit = scipy.special.logit(np.clip(q / (1 - q / 2), 1e-300, HIGHEST_RATE))
    younger = np.exp(-growth[:, None] * steps) * in_group

    def stable(tilt: Array) -> tuple[Array, Array, Array]:
        """Returns q, and the deaths and the person-years at each age of the group."""
        rate = scipy.special.expit(logit + tilt[:, None] * steps)
        quotients = np.where(tilted, rate / (1 + rate / 2), q)
        reaching = _survivors(quotients * in_group) * younger
        return quotients, reaching * quotients, reaching * (1 - quotients / 2)

    def death_rate(tilt: Array) -> Array:
        _, died, lived = stable(tilt)
        return died.sum(axis=1) / lived.sum(axis=1)

    low = np.minimum(LEAST_RISE - (logit[rows, first + 1] - logit[rows, first]), 0)
    high = np.full(len(q), STEEPEST_TILT)
    prior = np.clip(parent_tilt, low, high)
    known = ~np.isnan(deaths) & (settled(person_years) > 0)
    observed = np.where(known, deaths, 0.0)
    target = (observed + PRIOR_DEATHS) / (np.where(known, person_years, 0.0) + PRIOR_DEATHS / death_rate(prior))
    for _ in range(50):
        middle = (low + high) / 2
        too_low = death_rate(middle) < target
        low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
    tilt = np.where(known, (low + high) / 2, prior)

    quotients, died, lived = stable(tilt)
    alive = _survivors(quotients)
    years_in_group = (alive * (1 - quotients / 2) * in_group).sum(axis=1, keepdims=True)
    chance = 1 / np.sqrt(observed + PRIOR_DEATHS)
    return {
        "status": (np.abs(np.log(death_rate(tilt) / target)) > BEYOND_CHANCE * chance).astype(float),
        "q": quotients,
        "tilt": tilt,
        "growth": growth,
        "weight": observed / (observed + PRIOR_DEATHS),
        "deaths": observed[:, None] * died / died.sum(axis=1, keepdims=True),
        "person_years": np.nan_to_num(person_years)[:, None] * lived / lived.sum(axis=1, keepdims=True),
        "error": np.nan_to_num(ratio(years_in_group, alive[:, EXPECTANCY_AGES])) * (chance * known)[:, None],
    }


def _survivors(q: Array) -> Array:
    return np.cumprod(1 - np.pad(q[:, :-1], ((0, 0), (1, 0))), axis=1)


def _growth(people: Array) -> Array:
    """Gives the mean yearly change in the log of the people, without the years that are seams in the estimates."""
    people = np.where(settled(people) > 0, people, np.nan)
    change = np.diff(np.log(people), axis=1)
    beside = np.pad(change, ((0, 0), (1, 1)), constant_values=np.nan)
    highest, lowest = (extreme(beside[:, :-2], beside[:, 2:]) for extreme in (np.fmax, np.fmin))
    margin = SEAM + 3 / np.sqrt(people[:, :-1])
    used = ~np.isnan(change) & ~(change > highest + margin) & ~(change < lowest - margin)
    mean = np.where(used, change, 0.0).sum(axis=1) / np.maximum(used.sum(axis=1), 1)
    return np.clip(mean, -FASTEST_GROWTH, FASTEST_GROWTH)


FIT_OPEN_GROUP = Routine.of(
    fit_open_group,
    source="docs/methods.md#the-open-group",
    inputs=(
        Input("q", AGES, "the closed quotients; 1 from omega on"),
        Input("top", (), "the first age of the open group, at most 99"),
        Input("deaths", (), "the group's deaths; missing if they are unknown, and the tilt is then the parent's"),
        Input("person_years", (), "its person-years; likewise"),
        Input("people", ("group_year",), "its people in consecutive years; missing where unknown"),
        Input("parent_tilt", (), "the parent's s, or 0"),
    ),
    settings={},
    outputs=(
        Output("q", AGES, ITERATED, "as given below `top`, and where it is 1", finite=True, probability=True),
        Output("tilt", (), CLOSED_STATISTIC, "s", finite=True),
        Output("growth", (), CLOSED_STATISTIC, "r", diagnostic=True),
        Output("weight", (), CLOSED_FORM, "D / (D + 50); 0 if the counts are unknown", finite=True),
        Output("deaths", AGES, COUNTS, "D, spread as in the stable population; 0 below `top`", finite=True),
        Output("person_years", AGES, COUNTS, "the person-years, likewise; 0 if they are missing", finite=True),
        Output("error", ("indicator",), ITERATED, "years that chance in D adds to e0 and e65, or 0", finite=True),
    ),
    refusals={
        1: Reason(
            "the death rate of the open age group is out of line with those of the ages below it",
            "check the group's deaths and people, or keep its rate as it is with --preset ons",
        )
    },
    sizes=BY_INDICATOR,
)
