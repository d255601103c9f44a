"""The cohort-component method."""

from types import EllipsisType
from typing import NamedTuple

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio, settled
from pyrlt.methods.contract import Input, Output, Routine
from pyrlt.methods.population.cohorts import a_year_older
from pyrlt.methods.population.terms import MOTHERS_AGES
from pyrlt.methods.terms import AHEAD, PEOPLE

NEWBORN, OLDER = np.s_[..., :1], np.s_[..., 1:]
MALE, FEMALE = 0, 1
PEOPLE_BY_AGE = ("region", "sex", "cohort_age")
COHORTS = ("region", *AHEAD, "sex", "cohort_age")
MOTHERS = ("region", *AHEAD, "mother_age")


class Year(NamedTuple):
    """The assumptions for some cohorts in one year. The nation's figures are missing if there is no scaling."""

    survival: Array
    immigrants: Array
    emigrants: Array
    immigrants_at_risk: Array  # the share of them that may die in the year
    emigrants_spared: Array  # the share of them that leaves before it may
    proportion: Array
    internal_rate: Array
    leaving_rate: Array
    destination_share: Array
    nation_deaths: Array
    nation_immigrants: Array
    nation_emigrants: Array

    def of(self, cohorts: tuple[EllipsisType, slice]) -> "Year":
        return Year(*(values[cohorts] for values in self))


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
    moving_rate: Array,
    leavers_base: Array,
    own_emigrants: Array,
    proportion: Array,
    additions: Array,
    leaving_rate: Array,
    destination_share: Array,
    open_survival: Array,
    yearly_boys: Array,
    boys: float,
    fertility_age: str,
    youngest_mother: float,
    mothers: str,
    timing: str,
    infants_at_risk: float,
    boys_from_girls: float,
) -> Arrays:
    """Carries each region's cohorts through the years, by survival, migration and births. A series is a scenario.

        deaths = (start + a N) (1 - S)          S is the survival ratio, and N the immigrants less the emigrants
        end    = start + N - deaths             for each sex and cohort, by the age that it reaches in the year
        births = fertility times the mothers at risk; they start the newborn cohort

    The share a of the migrants at risk is a half if they come evenly, and 0 if they come at the end of the year. In
    halves, one half of each age's migrants joins that age on 1 January and is at risk, and the other on 31 December.
    Emigrants are cut to those who are there to leave. If the nation's births, deaths and migrants are given, the
    regions' are scaled to add up to them. Moves between regions follow, and add up to zero. Additions come last.
    """
    names = ("population", "deaths", "immigrants", "emigrants", "internal")
    outputs = {name: np.empty(survival.shape) for name in names}
    outputs |= {name: np.empty(fertility.shape) for name in ("births", "women")}
    outputs |= {name: np.zeros(survival.shape[:3]) for name in ("cut", "short")}
    ages = slice(int(youngest_mother), int(youngest_mother) + fertility.shape[-1])
    as_rates = (settled(leavers_base) > 0) & (np.arange(base.shape[-1]) > 0)
    per_person = ratio(1, leavers_base)
    at_risk = np.full(base.shape[-1], 0.5 if timing == "evenly" else 0.0)
    at_risk[0] *= infants_at_risk
    people = base  # within a year, arrays are series x region x sex x age
    for t in range(survival.shape[2]):
        year = Year(
            *(survival[:, :, t], immigrants[:, :, t], emigrants[:, :, t], at_risk, at_risk, proportion[:, :, t]),
            *(internal_rate + moving_rate[:, :, t], leaving_rate, destination_share),
            *(each[:, None, t] for each in (nation_deaths, nation_immigrants, nation_emigrants)),
        )
        start, exposed = a_year_older(people), people
        male = np.nan_to_num(yearly_boys[:, t], nan=boys)
        if timing == "halves":
            year, exposed = _in_halves(people, year, boys_from_girls * male / (1 - male))
        if not np.isnan(open_survival[:, :, t]).all():
            year = year._replace(survival=_with_open_group(year.survival, open_survival[:, :, t], exposed))
        leaving = np.where(as_rates, start * per_person, 1.0) * year.emigrants if as_rates.any() else year.emigrants
        if own_emigrants.any():
            leaving = _keep_own(leaving, own_emigrants[..., None, None] == 1, year.nation_emigrants)
        year = year._replace(emigrants=leaving)
        events = [outputs[name][:, :, t] for name in names]
        outputs["cut"][:, :, t] = _advance(start[OLDER], year.of(OLDER), [each[OLDER] for each in events])

        women = (start if fertility_age == "reached" else people)[:, :, FEMALE, ages]
        if mothers == "survivors":
            women = (women + start[:, :, FEMALE, ages] * year.survival[:, :, FEMALE, ages]) / 2
        elif mothers == "mean":
            women = (women + outputs["population"][:, :, t, FEMALE, ages]) / 2
        births = fertility[:, :, t] * women
        for s in np.flatnonzero(~np.isnan(nation_births[:, t])):
            births[s] = _scale_births(births[s], nation_births[s, t], own_fertility[s] == 1)
        born = births.sum(axis=2)[..., None, None] * np.stack([male, 1 - male], axis=1)[:, None, :, None]
        outputs["cut"][:, :, t] += _advance(born, year.of(NEWBORN), [each[NEWBORN] for each in events])
        outputs["births"][:, :, t], outputs["women"][:, :, t] = births, women

        if additions[:, :, t].any():
            added = outputs["population"][:, :, t] + additions[:, :, t]
            outputs["population"][:, :, t] = np.maximum(added, 0)
            outputs["short"][:, :, t] = np.maximum(-added, 0).sum(axis=(2, 3))
        people = outputs["population"][:, :, t]
    return outputs | {"status": np.zeros(len(base))}


def _with_proportion(people: Array, year: Year) -> Year:
    """Turns the net migrants per person into immigrants or emigrants."""
    if not year.proportion.any():
        return year
    net = year.proportion * people
    return year._replace(
        immigrants=year.immigrants + np.maximum(net, 0),
        emigrants=year.emigrants + np.maximum(-net, 0),
        proportion=np.zeros_like(net),
    )


def _in_halves(people: Array, year: Year, boys_per_girl: Array) -> tuple[Year, Array]:
    """Gives the migrants of each completed age to their two cohorts. Also returns the people with the first half."""
    year = _with_proportion(people, year)
    early_in, early_out = a_year_older(year.immigrants) / 2, a_year_older(year.emigrants) / 2
    arriving, leaving = early_in + year.immigrants / 2, early_out + year.emigrants / 2
    # The boys who go with each migrant girl of the newborn cohort, as if she had been born here and had survived.
    brothers = boys_per_girl[:, None] * np.nan_to_num(ratio(year.survival[..., MALE, 0], year.survival[..., FEMALE, 0]))
    for flow in (arriving, leaving):
        flow[..., MALE, 0] += brothers * flow[..., FEMALE, 0]
    by_cohort = year._replace(
        immigrants=arriving,
        emigrants=leaving,
        immigrants_at_risk=np.nan_to_num(ratio(early_in, arriving)),
        emigrants_spared=np.nan_to_num(ratio(early_out, leaving)),
    )
    return by_cohort, np.maximum(people + (year.immigrants - year.emigrants) / 2, 0)


def _with_open_group(survival: Array, of_open_group: Array, people: Array) -> Array:
    """Gives the last cohort the mean survival of those who enter the open group and those who are in it."""
    within = np.nan_to_num(ratio(people[..., -1], people[..., -2] + people[..., -1]))
    last = survival[..., -1] + np.nan_to_num(within * (of_open_group - survival[..., -1]))
    return np.concatenate([survival[..., :-1], last[..., None]], axis=-1)


def _advance(start: Array, year: Year, outputs: list[Array]) -> Array:
    """Fills in some cohorts' end, deaths, immigrants, emigrants and moves in a year, and gives the emigrants cut."""
    year, scaled = _with_proportion(start, year), ~np.isnan(year.nation_deaths).all(axis=(1, 2, 3), keepdims=True)
    events = _scaled(start, year) if scaled.any() else _alone(start, year)
    if scaled.any() and not scaled.all():
        events = tuple(np.where(scaled, *both) for both in zip(events, _alone(start, year), strict=True))
    end, deaths, arriving, leaving, cut = events
    moved = end
    if year.leaving_rate.any():
        leavers = year.leaving_rate * end
        by_origin = leavers if year.destination_share.shape[1] > 1 else _over_regions(leavers)
        moved = end - leavers + np.einsum("sokx,sorkx->srkx", by_origin, year.destination_share)
    if year.internal_rate.any():
        mean_rate = _over_regions(year.internal_rate * moved) / _divisor(_over_regions(moved))
        moved = (year.internal_rate - mean_rate) * moved + moved
    for output, values in zip(outputs, (moved, deaths, arriving, leaving, moved - end), strict=True):
        output[...] = values
    return cut.sum(axis=(2, 3))


def _alone(start: Array, year: Year) -> tuple[Array, ...]:
    """Gives the end, deaths, immigrants, emigrants and emigrants cut, by each region's own assumptions."""
    dying, there = 1 - year.survival, start + year.immigrants
    staying = start * year.survival + year.immigrants * (1 - year.immigrants_at_risk * dying)
    leaving = np.minimum(year.emigrants, np.fmin(there, ratio(staying, 1 - year.emigrants_spared * dying)))
    deaths = _deaths(start, year.immigrants, leaving, year)
    return np.maximum(there - leaving - deaths, 0), deaths, year.immigrants, leaving, year.emigrants - leaving


def _scaled(start: Array, year: Year) -> tuple[Array, ...]:
    """Gives the same, with the regions' events scaled to the nation's."""
    arriving = _share_by_first(year.nation_immigrants, year.immigrants, start, np.broadcast_to(1.0, start.shape))
    present = start + arriving
    leaving, cut = _share_within(year.nation_emigrants, year.emigrants, present)
    _take(leaving, present)
    deaths, _ = _share_within(year.nation_deaths, _deaths(start, arriving, leaving, year), present)
    _take(deaths, present)
    return present, deaths, arriving, leaving, cut


def _take(some: Array, people: Array) -> None:
    people -= some
    people.clip(0, np.inf, out=people)


def _deaths(start: Array, arriving: Array, leaving: Array, year: Year) -> Array:
    at_risk = year.immigrants_at_risk * arriving + start
    _take(year.emigrants_spared * leaving, at_risk)
    return (1 - year.survival) * at_risk


def _keep_own(leaving: Array, own: np.ndarray, nation: Array) -> Array:
    """Brings the other regions' emigrants to what the nation has left in each cohort, if it has any left."""
    rest, others = nation - _over_regions(leaving * own), _over_regions(leaving * ~own)
    return np.where(~own & (settled(rest) > 0) & (settled(others) > 0), leaving * ratio(rest, others), leaving)


def _over_regions(values: Array) -> Array:
    return np.einsum("sr...->s...", values)[:, None]  # faster than `sum`, where few cohorts lie side by side


def _divisor(total: Array) -> Array:
    return np.where(total > 0, total, 1.0)


def _share_by_first(total: Array, weight: Array, *fallbacks: Array) -> Array:
    """Shares a total by the first of the weights that has anyone in the cohort."""
    claims = _over_regions(weight)
    unclaimed = (settled(claims) <= 0) & (total > 0)
    if fallbacks and unclaimed.any():
        return _share_by_first(total, np.where(unclaimed, fallbacks[0], weight), *fallbacks[1:])
    return weight * (total / _divisor(claims))


def _share_within(total: Array, weight: Array, most: Array) -> tuple[Array, Array]:
    """Shares a total up to each limit, and says by how much the proportional parts were over."""
    claims = _over_regions(weight)
    claimed = settled(claims) > 0
    proportional = weight * (total * claimed / _divisor(claims))
    if (proportional <= most).all() and not total[~claimed].any():
        return proportional, np.zeros_like(most[NEWBORN])
    parts = np.minimum(proportional, most)
    over = proportional - parts
    left = np.where(claimed, _over_regions(over), total)
    return parts + _share_by_first(left, most - parts), over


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
        Input("base", PEOPLE_BY_AGE, "people at the end of the base year"),
        Input("survival", COHORTS, "survival ratios"),
        Input("fertility", MOTHERS, "births per woman"),
        Input("immigrants", COHORTS, "immigrants assumed"),
        Input("emigrants", COHORTS, "emigrants assumed"),
        Input("internal_rate", PEOPLE_BY_AGE, "net moves between regions per person; 0 for none"),
        Input("own_fertility", ("region",), "1 if the region's births are not to be scaled"),
        Input("nation_births", AHEAD, "the nation's births; missing, as are the next three, for no scaling"),
        Input("nation_deaths", COHORTS[1:], "its deaths"),
        Input("nation_immigrants", COHORTS[1:], "its immigrants"),
        Input("nation_emigrants", COHORTS[1:], "its emigrants"),
        Input("moving_rate", COHORTS, "more moves between regions, by year; it is added to internal_rate"),
        Input(
            "leavers_base",
            PEOPLE_BY_AGE,
            "the cohort's size that the emigrants assumed are for; if missing or 0, and at age 0, they are counts",
        ),
        Input("own_emigrants", ("region",), "1 if the region's emigrants are not to be scaled"),
        Input("proportion", COHORTS, "more net migrants per person: of the cohort, or in halves of the age"),
        Input("additions", COHORTS, "people who are added on 31 December, or taken away if negative"),
        Input("leaving_rate", PEOPLE_BY_AGE, "the share of a cohort's end that moves to the regions; 0 for none"),
        Input("destination_share", ("origin", *PEOPLE_BY_AGE), "the share of an origin's leavers that each one gets"),
        Input("open_survival", COHORTS[:3], "of those already at the last age; if missing, that of those who reach it"),
        Input("yearly_boys", AHEAD, "the share of boys at birth; if missing, the setting `boys`"),
    ),
    settings={"boys": "share of boys at birth"}
    | MOTHERS_AGES
    | {
        "mothers": 'those at risk: the "mean" of both ends of the year, that of the start and its "survivors", or the '
        '"start"',
        "timing": 'when migrants come and go: "evenly", at the "end", or in "halves"',
        "infants_at_risk": "1 if the migrants of the newborn cohort may die in the year as others may, or else 0",
        "boys_from_girls": "in halves: 1 if the boys aged 0 follow from all the girls aged 0, migrants too, or else 0",
    },
    outputs=(
        Output("population", COHORTS, PEOPLE, "people at the end of each year, never negative", finite=True),
        Output("births", MOTHERS, PEOPLE, "births of both sexes", finite=True),
        Output("deaths", COHORTS, PEOPLE, "deaths", finite=True),
        Output("immigrants", COHORTS, PEOPLE, "immigrants", finite=True),
        Output("emigrants", COHORTS, PEOPLE, "emigrants, after any cut", finite=True),
        Output("internal", COHORTS, PEOPLE, "net moves from other regions", finite=True),
        Output("cut", COHORTS[:2], PEOPLE, "emigrants assumed who were not there to leave", diagnostic=True),
        Output("short", COHORTS[:2], PEOPLE, "people to be taken away who were not there", diagnostic=True),
        Output("women", MOTHERS, PEOPLE, "the mothers at risk; if left out, the mean of both ends", diagnostic=True),
    ),
    batch=50,
)
