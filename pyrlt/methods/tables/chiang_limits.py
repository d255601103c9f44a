"""Chiang's limits."""

from statistics import NormalDist

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio, settled, sum_from
from pyrlt.methods.contract import CLOSED_FORM, CLOSED_STATISTIC, Input, Output, Reason, Routine
from pyrlt.methods.terms import AGES, AX, WIDTH


def chiang_limits(
    q: Array,
    ax: Array,
    width: Array,
    lx: Array,
    ex: Array,
    deaths: Array,
    exposure: Array,
    dispersion: Array,
    level: float,
    z: float,
    open_group: float,
    open_variance: str = "poisson",
) -> Arrays:
    """Gives confidence limits for the life expectancy at every age, from the binomial variance of each q.

        var q    = q² (1 - q) / D,  or q (1 - q) / E where q is graduated
        var e(x) = dispersion (sum over the intervals from x of l² (n - ax + e(next))² var q) / l(x)²
        limits   = e(x) ± z sqrt(var e(x))

    An interval has the width n, the deaths D and the exposure E. The open group, if asked, adds l² var m / m⁴ to the
    sum, where m = 1 / ax, and var m is m² / D if Poisson, and m² (1 - m) / D if binomial. A term that would divide by
    no deaths or no exposure is 0. An age group stands at its first age.
    """
    deaths, people = (np.where(settled(counts) > 0, counts, np.inf) for counts in (deaths, exposure))
    q_variance = np.where(np.isnan(exposure), q**2 * (1 - q) / deaths, q * (1 - q) / people)
    # The cell after a group's first age has the survivors and the life expectancy of the next group.
    years_lost = width - ax + np.pad(ex[:, 1:], ((0, 0), (0, 1)))
    is_open = np.arange(q.shape[1]) == (q >= 1).argmax(axis=1)[:, None]
    # With m = 1 / ax, var m / m⁴ is ax² / D, or ax (ax - 1) / D.
    of_open = open_group * ax * (ax - (open_variance == "binomial")) / deaths
    too_high = (is_open & (of_open < 0) & (settled(ax) < 1)).any(axis=1)
    of_open = np.maximum(of_open, 0.0)
    terms = lx**2 * np.where(is_open, of_open, years_lost**2 * q_variance)
    error = np.nan_to_num(ratio(np.sqrt(sum_from(terms) * dispersion[:, None]), lx))
    reach = (NormalDist().inv_cdf((1 + level) / 2) if np.isnan(z) else z) * error
    return {
        "status": too_high.astype(float),
        "standard_error": error,
        "lower": np.maximum(ex - reach, 0.0),
        "upper": ex + reach,
        "open_term": of_open[is_open],
    }


CHIANG_LIMITS = Routine.of(
    chiang_limits,
    source="Chiang; docs/central-rates.md#chiangs-limits",
    inputs=(
        Input("q", AGES, "the table's quotients"),
        AX,
        WIDTH,
        Input("lx", AGES, "its survivors"),
        Input("ex", AGES, "its life expectancies"),
        Input("deaths", AGES, "the deaths observed in each interval, and in the table's open group"),
        Input("exposure", AGES, "E, at the ages whose q is graduated; else missing"),
        Input("dispersion", (), "the factor on the variance of the deaths; above 1 if they were scaled up"),
    ),
    settings={
        "level": "such as 0.95",
        "z": "the normal quantile, such as 1.96; missing to find it from the level",
        "open_group": "1 to add the open group's term, else 0",
        "open_variance": '"poisson" or "binomial"',
    },
    outputs=(
        Output("standard_error", AGES, CLOSED_FORM, "in years; 0 where nobody survives", finite=True),
        Output("lower", AGES, CLOSED_STATISTIC, "at least 0", finite=True),
        Output("upper", AGES, CLOSED_FORM, "e + z standard errors", finite=True),
        Output("open_term", (), CLOSED_FORM, "var m / m⁴ of the open group; 0 if it is left out", diagnostic=True),
    ),
    refusals={
        1: Reason(
            "the open group's death rate is above 1, and so has no binomial variance",
            'lower closure.open_age, or set intervals.open_variance = "poisson"',
        )
    },
    linear_algebra=False,
)
