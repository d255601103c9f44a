"""The cohort-component method."""

from typing import NamedTuple

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio, settled
from pyrlt.methods.contract import Input, Output, Routine
from pyrlt.methods.fertility.terms import MOTHER_AGES
from pyrlt.methods.population.cohorts import a_year_older
from pyrlt.methods.population.terms import FERTILITY_AGE
from pyrlt.methods.terms import AHEAD, PEOPLE

MOTHERS = slice(MOTHER_AGES.start, MOTHER_AGES.stop)
NEWBORN, OLDER = np.s_[..., :1], np.s_[..., 1:]
COHORTS = ("region", *AHEAD, "sex", "cohort_age")


class Year(NamedTuple):
    """The assumptions for some cohorts in one year. The nation's figures are missing if there is no scaling."""

    survival: Array
    immigrants: Array
    emigrants: Array
    internal_rate: Array
    nation_deaths: Array
    nation_immigrants: Array
    nation_emigrants: Array


def project_population(
    base: Array,
    survival: Array,
    fertility: Array,
    immigrants: Array,
    emigrants: Array,
    internal_rate: Array,
    own_fertility: Array,
    nation_births: Array,
    nation_deaths: Array,
    nation_immigrants: Array,
    nation_emigrants: Array,
    boys: float,
    fertility_age: str,
    moving_rate: Array,
    leavers_base: Array,
    own_emigrants: Array,
) -> Arrays:
    """Carries each region's cohorts through the years, by survival, migration and births. A series is a scenario.

        deaths = (start + N/2) (1 - S)          S is the survival ratio, and N the immigrants less the emigrants
        end    = start + N - deaths             for each sex and cohort, by the age that it reaches in the year
        births = fertility times the mean of the women at both ends of the year; they start the newborn cohort

    Emigrants are cut to those who are there to leave. If the nation's births, deaths and migrants are given, the
    regions' are scaled to add up to them. Moves between regions come last in a cohort's year, and add up to zero.
    """
    names = ("population", "deaths", "immigrants", "emigrants", "internal", "cut")
    outputs = {name: np.empty(survival.shape) for name in names} | {"births": np.empty(fertility.shape)}
    nation = (nation_deaths, nation_immigrants, nation_emigrants)
    as_rates = (settled(leavers_base) > 0) & (np.arange(base.shape[-1]) > 0)
    people = base  # within a year, arrays are series x region x sex x age
    for t in range(survival.shape[2]):
        start, leaving = a_year_older(people), emigrants[:, :, t]
        leaving = leaving * np.where(as_rates, ratio(start, leavers_base), 1.0)
        if own_emigrants.any():
            leaving = _keep_own(leaving, own_emigrants[..., None, None] == 1, nation_emigrants[:, None, t])
        moving = internal_rate + moving_rate[:, :, t]
        year = Year(survival[:, :, t], immigrants[:, :, t], leaving, moving, *(each[:, None, t] for each in nation))
        older = _advance(start[OLDER], Year(*(values[OLDER] for values in year)))
        january = start if fertility_age == "reached" else people
        women = (january[:, :, 1, MOTHERS] + older[0][:, :, 1, MOTHERS.start - 1 : MOTHERS.stop - 1]) / 2
        births = fertility[:, :, t] * women
        for s in np.flatnonzero(~np.isnan(nation_births[:, t])):
            births[s] = _scale_births(births[s], nation_births[s, t], own_fertility[s] == 1)
        born = births.sum(axis=2)[..., None, None] * np.array([[boys], [1 - boys]])
        newborn = _advance(born, Year(*(values[NEWBORN] for values in year)))
        for name, first, rest in zip(names, newborn, older, strict=True):
            outputs[name][:, :, t] = np.concatenate([first, rest], axis=-1)
        outputs["births"][:, :, t], people = births, outputs["population"][:, :, t]
    return outputs | {"status": np.zeros(len(base)), "cut": outputs["cut"].sum(axis=(3, 4))}


def _advance(start: Array, year: Year) -> tuple[Array, ...]:
    """Takes cohorts through a year, giving the end, deaths, immigrants, emigrants, moves and emigrants cut."""
    scaled = ~np.isnan(year.nation_deaths).all(axis=(1, 2, 3))
    arriving = year.immigrants.copy()
    leaving = np.minimum(year.emigrants, arriving + 2 * year.survival * start / (1 + year.survival))
    cut = year.emigrants - leaving
    if scaled.any():
        claims, there = arriving[scaled], start[scaled]
        for fallback in (there, np.ones_like(there)):
            claims = np.where(settled(_over_regions(claims)) > 0, claims, fallback)
        arriving[scaled] = _shares(claims) * year.nation_immigrants[scaled]
        limit = there + arriving[scaled]
        leaving[scaled], cut[scaled] = _share_within(year.nation_emigrants[scaled], year.emigrants[scaled], limit)
    present = np.maximum(start + arriving - leaving, 0)
    deaths = (start + present) / 2 * (1 - year.survival)
    if scaled.any():
        deaths[scaled], _ = _share_within(year.nation_deaths[scaled], deaths[scaled], present[scaled])
    end = np.maximum(present - deaths, 0)
    internal = (year.internal_rate - _over_regions(year.internal_rate * _shares(end))) * end
    return end + internal, deaths, arriving, leaving, internal, cut


def _keep_own(leaving: Array, own: np.ndarray, nation: Array) -> Array:
    """Brings the other regions' emigrants to what the nation has left in each cohort, if it has any left."""
    rest, others = nation - _over_regions(leaving * own), _over_regions(leaving * ~own)
    return np.where(~own & (settled(rest) > 0) & (settled(others) > 0), leaving * ratio(rest, others), leaving)


def _over_regions(values: Array) -> Array:
    return values.sum(axis=1, keepdims=True)


def _shares(weight: Array) -> Array:
    total = _over_regions(weight)
    return weight / np.where(total > 0, total, 1.0)


def _share_within(total: Array, weight: Array, most: Array) -> tuple[Array, Array]:
    """Shares a total up to each limit, and says by how much the proportional parts were over."""
    claimed = settled(_over_regions(weight)) > 0
    proportional = _shares(weight) * total * claimed
    parts = np.minimum(proportional, most)
    left = np.where(claimed, _over_regions(proportional - parts), total)
    return parts + _shares(most - parts) * left, proportional - parts


def _scale_births(births: Array, total: float, own: np.ndarray) -> Array:
    if settled(births.sum()) <= 0:
        return np.full(births.shape, total / births.size)
    rest = total - births[own].sum()
    if settled(births[~own].sum()) > 0 and settled(rest) > 0:
        return np.where(own[:, None], births, births * rest / births[~own].sum())
    return births * total / births.sum()


PROJECT_POPULATION = Routine.of(
    project_population,
    source="INE (2020); docs/projection-methods.md#cohort-components",
    inputs=(
        Input("base", ("region", "sex", "cohort_age"), "people at the end of the base year"),
        Input("survival", COHORTS, "survival ratios"),
        Input("fertility", ("region", *AHEAD, "mother_age"), "births per woman"),
        Input("immigrants", COHORTS, "immigrants assumed"),
        Input("emigrants", COHORTS, "emigrants assumed"),
        Input("internal_rate", ("region", "sex", "cohort_age"), "moves between regions; 0 for none"),
        Input("own_fertility", ("region",), "1 if the region's births are not to be scaled"),
        Input("nation_births", AHEAD, "the nation's births; missing, as are the next three, for no scaling"),
        Input("nation_deaths", COHORTS[1:], "its deaths"),
        Input("nation_immigrants", COHORTS[1:], "its immigrants"),
        Input("nation_emigrants", COHORTS[1:], "its emigrants"),
        Input("moving_rate", COHORTS, "more moves between regions, by year; it is added to internal_rate"),
        Input(
            "leavers_base",
            ("region", "sex", "cohort_age"),
            "the cohort's size that the emigrants assumed are for; if missing or 0, and at age 0, they are counts",
        ),
        Input("own_emigrants", ("region",), "1 if the region's emigrants are not to be scaled"),
    ),
    settings={"boys": "share of boys at birth"} | FERTILITY_AGE,
    outputs=(
        Output("population", COHORTS, PEOPLE, "people at the end of each year, never negative", finite=True),
        Output("births", ("region", *AHEAD, "mother_age"), PEOPLE, "births of both sexes", finite=True),
        Output("deaths", COHORTS, PEOPLE, "deaths", finite=True),
        Output("immigrants", COHORTS, PEOPLE, "immigrants", finite=True),
        Output("emigrants", COHORTS, PEOPLE, "emigrants, after any cut", finite=True),
        Output("internal", COHORTS, PEOPLE, "net moves from other regions", finite=True),
        Output("cut", ("region", *AHEAD), PEOPLE, "emigrants assumed who were not there to leave", diagnostic=True),
    ),
    batch=50,
)
