"""How far a path's fertility lies from the central one."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio
from pyrlt.methods.contract import CLOSED_STATISTIC, Input, Output, Routine
from pyrlt.methods.mortality.simulate_index import responses
from pyrlt.methods.terms import AHEAD

PERSISTENCE, RETENTION = 0.7, 0.93
USUAL_YEARS, PRIOR_BIRTHS = 5, 50


def simulate_fertility(
    tfr: Array, births: Array, start_births: Array, usual: Array, draws: Array, horizon: float
) -> Arrays:
    """One path of log fertility about its central forecast: the chance in its start, and changes that persist and fade.

    V is the variance of the n known changes in log tfr, and C the mean of 1/B + 1/B' from the births of their two
    years. With d = max(n - 1, 0), the changes have sd^2 = (d max(V - C, 0) + 5 usual^2) / (d + 5). They follow the
    recursion of `simulate_index`, with shock(h) = sd z(h), the persistence 0.7, the retention 0.93 and n + 5 in place
    of n, from deviation(0) = z / sqrt(start_births + 50).
    """
    changes = np.diff(np.log(np.where(tfr > 0, tfr, np.nan)), axis=1)
    chance = ratio(1, births[:, 1:]) + ratio(1, births[:, :-1])
    known = (~np.isnan(changes)).sum(axis=1)
    degrees = np.maximum(known - 1, 0)
    squares = np.nansum((changes - ratio(np.nansum(changes, axis=1), known)[:, None]) ** 2, axis=1)
    by_chance = degrees * np.nansum(np.where(np.isnan(changes), 0, chance), axis=1) / np.maximum(known, 1)
    sd = np.sqrt((np.maximum(squares - by_chance, 0) + USUAL_YEARS * usual**2) / (degrees + USUAL_YEARS))

    of_shocks, of_mean = responses(int(horizon), PERSISTENCE, RETENTION)
    start = np.outer(1 / np.sqrt(start_births + PRIOR_BIRTHS), RETENTION ** np.arange(1, horizon + 1))
    mean = np.outer(sd / np.sqrt(known + USUAL_YEARS), of_mean)
    return {
        "status": np.zeros(len(tfr)),
        "deviation": start * draws[:, :1] + mean * draws[:, 1:2] + sd[:, None] * (draws[:, 2:] @ of_shocks.T),
        "sd": np.sqrt(start**2 + mean**2 + np.outer(sd**2, (of_shocks**2).sum(axis=1))),
    }


SIMULATE_FERTILITY = Routine.of(
    simulate_fertility,
    inputs=(
        Input("tfr", ("year",), "total fertility in consecutive years; missing where it is unknown"),
        Input("births", ("year",), "the births of those years"),
        Input("start_births", (), "the births that the central start rests on"),
        Input("usual", (), "the standard deviation of a yearly change, where the past is silent"),
        Input("draws", ("event",), "standard normal: for the start, for the mean change, and for each year ahead"),
    ),
    settings={"horizon": "years ahead"},
    outputs=(
        Output("deviation", AHEAD, CLOSED_STATISTIC, "of log fertility", finite=True),
        Output("sd", AHEAD, CLOSED_STATISTIC, "its standard deviation over all possible draws", finite=True),
    ),
    sizes={"year_ahead": "horizon"},
    source="docs/forecast-methods.md",
)
