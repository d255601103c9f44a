"""Simulated paths of an index, such as that of mortality."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import CLOSED_STATISTIC, Input, Output, Routine
from pyrlt.methods.terms import AHEAD

FEWEST_CHANGES = 5


def simulate_index(index: Array, draws: Array, horizon: float, of: str, persistence: float, retention: float) -> Arrays:
    """One path of an index about its central forecast, with shocks that mix its own past changes or levels.

    With the n known past values c less their mean, shock(h) = sum of z(h, year) c(year) / sqrt(n - 1), so series
    that share their draws move together as they have done. From change(1) = shock(1) and deviation(0) = 0,

        change(h) = persistence change(h-1) + sqrt(1 - persistence^2) shock(h)
        deviation(h) = retention deviation(h-1) + change(h) + shock(0) / sqrt(n)
    """
    past = index if of == "levels" else np.diff(index, axis=1, prepend=np.nan)
    known = np.maximum((~np.isnan(past)).sum(axis=1, keepdims=True), 2)
    residuals = np.nan_to_num(past - np.nansum(past, axis=1, keepdims=True) / known) / np.sqrt(known - 1)
    residuals *= known >= FEWEST_CHANGES
    shocks = np.einsum("sdy,sy->sd", draws, residuals)
    of_shocks, of_mean = responses(int(horizon), persistence, retention)
    variance = (residuals**2).sum(axis=1, keepdims=True) * ((of_shocks**2).sum(axis=1) + of_mean**2 / known)
    return {
        "status": np.zeros(len(index)),
        "deviation": shocks[:, 1:] @ of_shocks.T + shocks[:, :1] / np.sqrt(known) * of_mean,
        "sd": np.sqrt(variance),
    }


def responses(horizon: int, persistence: float, retention: float) -> tuple[Array, Array]:
    """Gives each year's deviation for a unit of each year's shock, and for a unit of error in the mean change."""
    lag = np.subtract.outer(np.arange(horizon), np.arange(horizon))
    changes, kept = (np.tril(float(rate) ** np.abs(lag)) for rate in (persistence, retention))
    changes[:, 1:] *= np.sqrt(1 - persistence**2)
    return kept @ changes, kept.sum(axis=1)


SIMULATE_INDEX = Routine.of(
    simulate_index,
    inputs=(
        Input("index", ("year",), "the index in consecutive years; missing where it is unknown"),
        Input("draws", ("draw", "year"), "standard normal: a row for h = 0, 1 ... horizon, and a column for each year"),
    ),
    settings={
        "horizon": "years ahead",
        "of": '"changes" or "levels": what is drawn from. A change is dated at its later year',
        "persistence": "of a change, from 0 to below 1",
        "retention": "of a deviation, from 0 to 1",
    },
    outputs=(
        Output("deviation", AHEAD, CLOSED_STATISTIC, "0 with fewer than five known values to draw from", finite=True),
        Output("sd", AHEAD, CLOSED_STATISTIC, "its standard deviation over all possible draws", finite=True),
    ),
    sizes={"year_ahead": "horizon"},
    source="docs/forecast-methods.md",
)
