"""The causes of the difference between two projected populations."""

from itertools import product
from math import comb
from typing import NamedTuple

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio, settled
from pyrlt.methods.contract import Input, Output, Routine, Tolerance
from pyrlt.methods.population.cohorts import a_year_older
from pyrlt.methods.population.survival_ratios import survival_ratios
from pyrlt.methods.tables.life_table import life_table

EVENTS = ("run", "area", "sex", "year_ahead")
COHORTS, TABLES = (*EVENTS, "cohort_age"), (*EVENTS, "table_age")
BASE, FERTILITY, MORTALITY, MIGRATION = range(4)  # their places among the parts; any additions come last
LEAST_WEIGHT = 0.01  # people; so that rounding does not decide between causes that have no effect yet
# A part is a difference of whole populations, so it carries their rounding.
PARTS = Tolerance(1e-9, 1e-5)


class Rates(NamedTuple):
    """What takes each cohort through a year."""

    dying: Array
    migrants: Array  # a count
    leaving: Array  # per person at the start
    moving: Array  # per person left at the end
    arriving: Array  # per person left in the rest of the nation
    moved: Array  # a count, at the end
    added: Array


def decompose_population(
    base: Array,
    population: Array,
    births: Array,
    deaths: Array,
    immigrants: Array,
    emigrants: Array,
    additions: Array,
    arrivals: Array,
    leavers: Array,
    fertility: Array,
    q: Array,
    ax: Array,
    assumed_immigrants: Array,
    assumed_emigrants: Array,
    leavers_base: Array,
    changed: Array,
    one_base_year: float,
) -> Arrays:
    """Splits the difference between two projections of a region among its n causes, by Shapley's rule.

    Each run's assumptions are scaled to its own events, and what they leave unexplained in a cohort counts as
    migration or additions, so that they give its population exactly. P(C) is the population projected with the second
    run's causes in the set C, and the first run's others.

        part(j) = sum over the sets C without j of (P(C and j) - P(C)) / (n choose(n - 1, size of C))

    A cause that was not changed has no part. What it would have goes to the others, in proportion to their sizes.
    """
    january = np.concatenate([base[..., None, :], population[..., :-1, :]], axis=-2)
    start = a_year_older(january)
    start[..., 0] = births

    as_rates = (settled(leavers_base) > 0) & (np.arange(base.shape[-1]) > 0)
    leaving = np.where(as_rates, ratio(assumed_emigrants, leavers_base), 0.0)
    counted = np.where(as_rates, 0.0, assumed_emigrants)
    to_emigrants = _factor(emigrants, counted + leaving * start)
    migrants = assumed_immigrants * _factor(immigrants, assumed_immigrants) - counted * to_emigrants
    leaving *= to_emigrants

    lived = life_table(q.reshape(-1, q.shape[-1]), ax.reshape(-1, q.shape[-1]), radix=1)["Lx"]
    dying = 1 - survival_ratios(lived)["survival"].reshape(start.shape)
    at_risk = np.maximum(start + (migrants - leaving * start) / 2, 0)
    dying = np.minimum(dying * _factor(deaths, dying * at_risk), 1)

    left = _left(start, dying, migrants, leaving)
    added = _ages_of_additions(additions[..., None], population - left - arrivals + leavers, left)
    arriving = arrivals / np.maximum(_elsewhere(left), 1)
    moved = population - left - added - arriving * _elsewhere(left)
    moving = np.clip(moved / np.maximum(left, 1), -1, 1)
    rates = Rates(dying, migrants, leaving, moving, arriving, moved - moving * left, added)
    women, fertility = (january + population - added)[:, :, :, 1:, :, 1:] / 2, fertility[:, :, :, None, :, 1:]
    bearing = fertility * _factor(births, fertility * women)  # by the child's sex

    causes = changed.shape[1]
    mixtures = np.array(list(product((0, 1), repeat=causes)))  # the run that each cause is taken from
    # A run turns its emigrants into rates by its base, so another base of the same year gives other rates.
    size = np.maximum(a_year_older(base) * one_base_year, 1)
    rebased = size[:, mixtures[:, MIGRATION]] / size[:, mixtures[:, BASE]]
    totals = _project(base, bearing, rates, rebased, mixtures)
    weights = [[(2 * own - 1) / (causes * comb(causes - 1, sum(each) - own)) for own in each] for each in mixtures]
    parts = np.einsum("mc,imst->icst", weights, totals - totals[:, :1]) * changed[:, :, None]
    remainder = (population[:, 1, 0] - population[:, 0, 0]).sum(axis=-1) - parts.sum(axis=1)
    sizes = (abs(parts) + LEAST_WEIGHT) * changed[:, :, None]
    parts += remainder[:, None] * sizes / sizes.sum(axis=1, keepdims=True)
    return {"status": np.zeros(len(base)), "parts": parts, "remainder": remainder}


def _factor(total: Array, by_age: Array) -> Array:
    """Gives what scales events by age to their total, or 0 if there are none."""
    expected = by_age.sum(axis=-1)
    return np.where(settled(expected) > 0, ratio(total, expected), 0.0)[..., None]


def _left(start: Array, dying: Array, migrants: Array, leaving: Array) -> Array:
    net = migrants - leaving * start
    return np.maximum(start + net - dying * (start + net / 2), 0)


def _ages_of_additions(total: Array, unexplained: Array, left: Array) -> Array:
    """Puts additions in the cohorts whose unexplained change has their sign, and any more among all by their size."""
    sign = np.sign(total)
    room = np.maximum(sign * unexplained, 0)
    placed = sign * room * np.minimum(_factor(abs(total[..., 0]), room), 1)
    placed += left * _factor(total[..., 0] - placed.sum(axis=-1), left)
    alone = (abs(total) > LEAST_WEIGHT) & (abs(unexplained.sum(axis=-1, keepdims=True) - total) < LEAST_WEIGHT)
    return np.where(alone, unexplained, placed)


def _project(base: Array, bearing: Array, rates: Rates, rebased: Array, mixtures: np.ndarray) -> Array:
    """Returns the region's people of all ages, by series, mixture, sex and year."""
    people, totals = base[:, mixtures[:, BASE]], []
    run_of = mixtures.T[[MORTALITY, *[MIGRATION] * 5, -1]]  # for each of the Rates
    for t in range(bearing.shape[-2]):
        year = Rates(*(values[..., t, :][:, run] for values, run in zip(rates, run_of, strict=True)))
        year = year._replace(leaving=year.leaving * rebased)
        older = _advance(a_year_older(people)[..., 1:], Rates(*(values[..., 1:] for values in year)))
        women = (people[..., 1:, 1:] + older[..., 1:, :] - year.added[..., 1:, 1:]) / 2
        born = (bearing[..., t, :][:, mixtures[:, FERTILITY]] * women).sum(axis=-1, keepdims=True)
        people = np.concatenate([_advance(born, Rates(*(values[..., :1] for values in year))), older], axis=-1)
        totals.append(people[:, :, 0].sum(axis=-1))
    return np.stack(totals, axis=-1)


def _advance(start: Array, year: Rates) -> Array:
    left = _left(start, year.dying, year.migrants, year.leaving)
    return np.maximum(left * (1 + year.moving) + year.arriving * _elsewhere(left) + year.moved + year.added, 0)


def _elsewhere(people: Array) -> Array:
    """Gives those of the last area who are not in each."""
    return np.maximum(people[:, :, -1:] - people, 0)


DECOMPOSE_POPULATION = Routine.of(
    decompose_population,
    source="Shapley (1953) and Das Gupta (1993); docs/projection-methods.md#why-two-projections-differ",
    inputs=(
        Input("base", ("run", "area", "sex", "cohort_age"), "people at the end of the later base year"),
        Input("population", COHORTS, "people at the end of each year after it"),
        Input("births", EVENTS, "the births that each run projected"),
        Input("deaths", EVENTS, "its deaths"),
        Input("immigrants", EVENTS, "its immigrants"),
        Input("emigrants", EVENTS, "its emigrants"),
        Input("additions", EVENTS, "its additions and adjustments; 0 if they are no part"),
        Input("arrivals", COHORTS, "its moves from other regions; 0 if only their balance is known"),
        Input("leavers", COHORTS, "its moves to them; likewise"),
        Input("fertility", ("run", "area", "year_ahead", "cohort_age"), "the births per woman that it assumed"),
        Input("q", TABLES, "its quotients; 1 from omega on"),
        Input("ax", TABLES, "mean time lived in the year of age by those who die in it"),
        Input("assumed_immigrants", COHORTS, "the immigrants that it assumed"),
        Input("assumed_emigrants", COHORTS, "the emigrants that it assumed"),
        Input("leavers_base", COHORTS, "the cohort's size that those are for; if 0, and at age 0, they are counts"),
        Input("changed", ("part", "year_ahead"), "1 if the runs differ in the cause by then, as one must; else 0"),
    ),
    settings={"one_base_year": "1 if the runs have the same base year, else 0"},
    outputs=(
        Output("parts", ("part", "sex", "year_ahead"), PARTS, "people that each cause adds", finite=True),
        Output("remainder", ("sex", "year_ahead"), PARTS, "people handed on from unchanged causes", diagnostic=True),
    ),
    batch=20,
)
