"""The Human Mortality Database's closure."""

import numpy as np
import scipy

from pyrlt.methods.arrays import ZERO_SLOPE, Array, Arrays, ratio, settled, sum_from
from pyrlt.methods.closure.kannisto import fit_kannisto
from pyrlt.methods.closure.terms import CLOSED, CLOSURE, UNCLOSED, UNDEFINED
from pyrlt.methods.contract import Input, Output, Reason, Routine
from pyrlt.methods.rates.convert_rates import quotients
from pyrlt.methods.terms import AGES, CONVERSION


def close_hmd(
    q: Array,
    ax: Array,
    deaths: Array,
    person_years: Array,
    top: Array,
    male_deaths: Array,
    female_deaths: Array,
    omega: float,
    fit_from: float,
    cut: float,
    search_from: float,
    search_to: float,
    min_deaths: float,
    conversion: str,
) -> Arrays:
    """Replaces the death rates of the oldest ages by Kannisto's curve, and ends the table with an open group at omega.

        logit m(x) = a + b (x + 1/2)        by Poisson likelihood, on the deaths and person-years from `fit_from`
        q = 1 and ax = 1 / m                at omega

    From the cut to omega, q and ax follow from m by the conversion. Unless it is given, the cut is the first age tried
    at which either sex has few deaths. It is never later than the start of the data's open group.
    """
    age, fitted = np.arange(q.shape[1], dtype=float), slice(int(fit_from), int(omega) + 1)
    died, lived = (np.where(age == omega, sum_from(counts), counts) for counts in (deaths, person_years))
    used = ((age < top[:, None]) | (top >= omega)[:, None]) & (settled(lived) > 0)
    died, lived = (died * used)[:, fitted], (lived * used)[:, fitted]
    estimate, converged = fit_kannisto(died, lived, age[fitted] + 0.5)
    rate = scipy.special.expit(estimate[:, :1] + estimate[:, 1:] * (age + 0.5))
    tail_q, tail_ax = quotients(rate, 1.0, np.nan, conversion)

    sparse = (settled(np.minimum(male_deaths, female_deaths)) <= min_deaths) | (age >= search_to)
    first_replaced = np.minimum((sparse & (age >= search_from)).argmax(axis=1) if np.isnan(cut) else cut, top)
    kept = age < first_replaced[:, None]
    refusals = [
        (settled(died) > 0).sum(axis=1) < 2,
        ~(converged & (estimate[:, 1] > ZERO_SLOPE)),
        (kept & ~(q < 1)).any(axis=1),
    ]
    return {
        "status": np.select(refusals, [1.0, 3.0, 2.0], 0.0),
        "q": np.select([kept, age < omega], [q, tail_q], 1.0),
        "ax": np.select([kept, age < omega, age == omega], [ax, tail_ax, ratio(1, rate)], 0.0),
        "cut": first_replaced.astype(float),
        "estimate": estimate,
    }


CLOSE_HMD = Routine.of(
    close_hmd,
    source="Wilmoth and others (2007); docs/central-rates.md#the-last-ages",
    inputs=(
        *UNCLOSED,
        Input("male_deaths", AGES, "men's deaths; the series' own if the data have no such sex"),
        Input("female_deaths", AGES, "likewise for women"),
    ),
    settings={
        "omega": "the first age of the open group",
        "fit_from": "youngest age fitted",
        "cut": "first age replaced; missing to search for it",
        "search_from": "youngest cut age tried",
        "search_to": "oldest cut age tried",
        "min_deaths": "the search stops at the first age at which a sex has at most this many deaths",
        **CONVERSION,
    },
    outputs=(*CLOSED, Output("estimate", ("term",), CLOSURE, "Kannisto's a and b", diagnostic=True)),
    refusals={
        1: Reason("fewer than two single ages from closure.fit_from have deaths", "lower it, or use the closure open"),
        2: Reason(UNDEFINED, "use a graduation or a longer period"),
        3: Reason("the Kannisto fit does not converge to a rising curve", "use the closure open"),
    },
    sizes={"term": 2},
)
