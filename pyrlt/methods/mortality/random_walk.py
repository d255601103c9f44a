"""The random walk with drift."""

import numpy as np
import scipy

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import Reason, Routine, Tolerance
from pyrlt.methods.mortality.terms import INDEX, forecast
from pyrlt.methods.terms import HORIZON


def random_walk(k: Array, horizon: float, level: float) -> Arrays:
    """Forecasts a yearly index k by carrying on its mean yearly change from its last year T.

        drift    = (k(T) - k(first)) / (T - first)
        sigma²   = sum((change - drift g)² / g) / (n - 1)       over the n changes, each of which spans g years
        k(T + h) = k(T) + h drift,  within ± z sigma sqrt(h)    z is the normal quantile of the level

    The limits leave out the uncertainty of the drift itself.
    """
    drift = (k[:, -1] - k[:, 0]) / max(k.shape[1] - 1, 1)
    sigma = np.full(len(k), np.nan)
    for series, values in enumerate(k):
        years = np.flatnonzero(~np.isnan(values))
        if len(years) >= 3:
            spans = np.diff(years)
            surprises = np.diff(values[years]) - drift[series] * spans
            sigma[series] = np.sqrt((surprises**2 / spans).sum() / (len(spans) - 1))
    ahead = np.arange(1, horizon + 1)
    mean = k[:, -1:] + drift[:, None] * ahead
    return with_limits(mean, sigma[:, None] * np.sqrt(ahead), level) | {
        "status": np.isnan(sigma).astype(float),
        "drift": drift,
        "sigma": sigma,
    }


def with_limits(mean: Array, error: Array, level: float) -> Arrays:
    margin = scipy.special.ndtri((1 + level) / 2) * error
    return {"mean": mean, "lower": mean - margin, "upper": mean + margin}


RANDOM_WALK = Routine.of(
    random_walk,
    source="Lee and Carter (1992); docs/projection-methods.md#forecast-of-k",
    inputs=(INDEX,),
    settings=HORIZON | {"level": "coverage of the limits, such as 0.95"},
    outputs=forecast(Tolerance(1e-10, 1e-10)),
    refusals={1: Reason("there are fewer than three years")},
    sizes={"year_ahead": "horizon"},
)
