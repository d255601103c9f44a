"""The rates at which people leave each region for the others, and where they go."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio
from pyrlt.methods.contract import CLOSED_STATISTIC, Input, Output, Routine
from pyrlt.methods.graduation.smoothing_spline import smoothing_spline
from pyrlt.methods.migration.net_migration import FADE
from pyrlt.methods.terms import PEOPLE

ROUNDS = 20  # of proportional fitting
REGIONS = ("region", "cohort_age")


def rates_of_moving(
    leavers: Array,
    arrivals: Array,
    person_years: Array,
    end: Array,
    top: float,
    years: float,
    prior: float,
    penalty: float,
    prior_moves: float,
) -> Arrays:
    """Estimates each region's rate of leaving, and its destinations' shares, from pooled counts. A series is a sex.

        m       = leavers / person-years, smoothed over age around the schedule of all the regions
        leaving = m person-years / B           B is the people at the end of the year, before any move
        share   = (arrivals + k overall share) / (all arrivals + k)        k = prior_moves x the regions

    The ages from `top` are pooled. The rates are scaled so that they give each region's observed leavers from B, and
    the shares so that they give each destination's observed part of an origin's leavers.
    """
    everyone = leavers.sum(axis=(1, 2), keepdims=True), arrivals.sum(axis=(1, 2, 3))[:, None, None]
    net = arrivals.sum(axis=1) * _part(*everyone) - leavers
    ages = np.arange(leavers.shape[-1])
    before = np.maximum(_pooled(end - net, top), 0)
    rate = _leaving(_pooled(leavers, top), _pooled(person_years, top), before, prior, penalty)
    moving = rate * before
    by_origin = moving if arrivals.shape[1] > 1 else moving.sum(axis=1, keepdims=True)
    share = _destinations(_pooled(arrivals, top), by_origin, prior_moves * leavers.shape[1])
    group = np.minimum(ages, int(top))
    return {
        "status": np.zeros(len(leavers)),
        "leaving_rate": rate[..., group],
        "destination_share": share[..., group],
        "net": net / years * np.interp(ages, FADE, (1, 0)),
    }


def _part(part: Array, whole: Array) -> Array:
    return np.nan_to_num(ratio(part, whole))


def _pooled(counts: Array, top: float) -> Array:
    return np.concatenate([counts[..., : int(top)], counts[..., int(top) :].sum(axis=-1, keepdims=True)], axis=-1)


def _leaving(leavers: Array, lived: Array, before: Array, prior: float, penalty: float) -> Array:
    def smooth(events: Array, weight: Array) -> Array:
        rates, weights = (each.reshape(-1, each.shape[-1]) for each in (events / weight, weight))
        return smoothing_spline(rates, weights, penalty)["smooth"].reshape(events.shape)

    total = leavers.sum(axis=2, keepdims=True)
    schedule = np.maximum(smooth(leavers.sum(axis=1), lived.sum(axis=1) + prior), 0)[:, None]
    expected = schedule * _part(total, (schedule * lived).sum(axis=2, keepdims=True))
    central = np.maximum(expected + smooth(leavers - expected * lived, lived + prior), 0)
    of_year = np.where(np.arange(lived.shape[-1]) == 0, 0.5, 1.0)  # the newborn live half of it
    rate = central * (lived + prior * of_year) / (before + prior)
    return np.minimum(rate * _part(total, (rate * before).sum(axis=2, keepdims=True)), 1)


def _destinations(arrivals: Array, leavers: Array, prior: float) -> Array:
    """Returns shares by origin, destination and age. `leavers` are by origin and age."""
    overall = _part(arrivals.sum(axis=3, keepdims=True), arrivals.sum(axis=(2, 3), keepdims=True))
    share = (arrivals + prior * overall) / (arrivals.sum(axis=2, keepdims=True) + prior)
    for _ in range(ROUNDS):
        fitted = (share * leavers[:, :, None]).sum(axis=3, keepdims=True)
        share = share * np.where(fitted > 0, _part(overall, fitted), 1)
        share = _part(share, share.sum(axis=2, keepdims=True))
    return share


RATES_OF_MOVING = Routine.of(
    rates_of_moving,
    source="docs/forecast-methods.md#moves-between-regions",
    inputs=(
        Input("leavers", REGIONS, "those who left for another region, by age reached, in all the years together"),
        Input("arrivals", ("origin", *REGIONS), "those who came, likewise"),
        Input("person_years", REGIONS, "the years that each cohort lived"),
        Input("end", REGIONS, "the sum of the people at the end of each year"),
    ),
    settings={
        "top": "the age from which all are pooled; at least 2",
        "years": "how many years were pooled",
        "prior": "people who are added to each age",
        "penalty": "lambda of the spline",
        "prior_moves": "moves with the shares of all ages that are added to each age, for each region",
    },
    outputs=(
        Output("leaving_rate", REGIONS, CLOSED_STATISTIC, "of the people at the year's end", finite=True),
        Output("destination_share", ("origin", *REGIONS), CLOSED_STATISTIC, "of an origin's leavers", finite=True),
        Output("net", REGIONS, PEOPLE, "the observed net moves a year, faded as the accounts are", finite=True),
    ),
)
