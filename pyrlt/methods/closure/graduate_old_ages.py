"""The old ages of a projected table."""

import numpy as np
import scipy

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.closure.terms import HIGHEST_RATE
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Routine

FADE = (0.25, 0.75)  # the least and the greatest share of the curve's slope by which the gap starts to close


def graduate_old_ages(q: Array, estimate: Array, from_age: float, tolerance: float) -> Arrays:
    """Moves q towards Kannisto's curve from an age on, as far as its rise with age is unlike the curve's.

        g(x) = logit m(x) - a - b (x + 1/2)         the gap, with m = q / (1 - q/2), from x0 = from_age - 1
        w    = max |g(x+1) - g(x)| / (b tolerance) - 1,  held within 0 to 1
        f(x) = g(x0) max(0, 1 - k b (x - x0) / (2 |g(x0)|))²
        g(x) becomes (1 - w) g(x) + w f(x)

    f is a gap that fades, and k, held within 1/4 to 3/4, is what would close it at the age before omega. A series with
    no rising curve, or with a q of 0 at these ages, stays as it is.
    """
    ages = np.arange(int(from_age) - 1, q.shape[1] - 1)
    rows = np.flatnonzero((estimate[:, 1] > 0) & np.isfinite(estimate[:, 0]) & (q[:, ages] > 0).all(axis=1))
    own, slope = q[np.ix_(rows, ages)], estimate[rows, 1:]
    curve = estimate[rows, :1] + slope * (ages + 0.5)
    gap = scipy.special.logit(np.minimum(own / (1 - own / 2), HIGHEST_RATE)) - np.minimum(
        curve, scipy.special.logit(HIGHEST_RATE)
    )

    roughness = np.abs(np.diff(gap)).max(axis=1, keepdims=True) / slope
    weight = np.clip(roughness / tolerance - 1, 0, 1)
    first, rise = gap[:, :1], curve - curve[:, :1]
    fade = np.clip(2 * np.abs(first) / rise[:, -1:], *FADE)
    faded = first * np.maximum(1 - fade * rise / np.maximum(2 * np.abs(first), 1e-300), 0) ** 2
    rate = scipy.special.expit(curve + gap + weight * (faded - gap))
    graduated = q.copy()
    graduated[np.ix_(rows, ages[1:])] = np.where(weight > 0, rate / (1 + rate / 2), own)[:, 1:]
    return {"status": np.zeros(len(q)), "q": graduated}


GRADUATE_OLD_AGES = Routine.of(
    graduate_old_ages,
    source="docs/projection-methods.md#projected-rates",
    inputs=(
        Input("q", ("table_age",), "closed quotients"),
        Input("estimate", ("term",), "Kannisto's a and b; with a missing one, q stays as it is"),
    ),
    settings={
        "from_age": "youngest age that may change",
        "tolerance": "share of the curve's slope by which that of logit m may differ from it",
    },
    outputs=(Output("q", ("table_age",), CLOSED_FORM, "the graduated quotients", finite=True, probability=True),),
    sizes={"term": 2},
)
