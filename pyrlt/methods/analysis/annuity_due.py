"""Life annuities."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Reason, Routine


def annuity_due(
    q: Array,
    deviation: Array,
    interest: Array,
    open_ex: Array,
    remnant: float,
    frequency: float,
    timing: str,
    deferment: float,
    term: float,
) -> Arrays:
    """Gives the present value of 1 a year, paid in m equal parts while a person lives.

        p(k)   = (1 - q(k)) ^ exp(deviation(k))         the chance of surviving the year k, from 0
        l(k+t) = p(0) ... p(k-1) (1 - t (1 - p(k)))     as deaths are spread evenly in each year
        value  = sum over k and t of l(k+t) / (m (1 + interest)^(k+t))

    k runs over the years of the term, which follow the deferment. In advance, t is 0, 1/m ... 1 - 1/m. An annuity in
    arrears is an annuity due that starts 1/m later. In an open group q is 1 / (open_ex + 1/2) in every year. If a share
    above `remnant` outlives the known years and a payment depends on a later one, the value is missing.
    """
    years, end = q.shape[2], deferment + term
    alive = np.cumprod((1 - q) ** np.exp(deviation), axis=2)
    outliving = np.fmin.reduce(alive, axis=2, initial=1.0)
    known = np.count_nonzero(~np.isnan(alive), axis=2)
    lx = np.concatenate([np.ones_like(alive[..., :1]), np.nan_to_num(alive)], axis=2)
    is_open = (known == years) & (q[..., -1] == 1) & (open_ex > 0.5)
    later_p = np.where(is_open, 1 - 1 / (open_ex + 0.5), 0) ** np.exp(deviation[..., -1])
    lx[..., -1] = np.where(is_open, lx[..., -2] * later_p, lx[..., -1])

    # A year's payments are worth `early` for each person alive at its start, and `late` for each at its end.
    v = 1 / (1 + interest[:, None, :])
    times = (np.arange(frequency) + (timing == "arrears")) / frequency
    parts = v[..., None] ** times / frequency
    early, late = parts @ (1 - times), parts @ times
    k = np.arange(years)[:, None]
    discount = v**k * ((k >= deferment) & (k < end))
    value = lx[..., :-1] @ (early * discount) + lx[..., 1:] @ (late * discount)

    # Beyond the given years, each year is worth the same multiple of the one before.
    left, ratio, first = lx[..., -1:], later_p[..., None] * v, max(deferment - years, 0)
    if np.isinf(term):
        endless = (ratio >= 1) & (left > 0)
        later_years = ratio**first / np.where(ratio < 1, 1 - ratio, 1)
    else:
        endless = np.zeros(ratio.shape, bool)
        later_years = (ratio[..., None] ** np.arange(first, end - years)).sum(axis=-1)
    value += left * v**years * (early + late * later_p[..., None]) * later_years

    needed = end - (times[-1] == 0)  # a payment at the start of a year does not depend on that year
    return {
        "status": 1.0 * endless.any(axis=(1, 2)),
        "value": np.where(((known < needed) & (outliving > remnant))[..., None], np.nan, value),
        "outliving": outliving,
        "first_payment": np.full(len(q), deferment + times[0]),
    }


ANNUITY_DUE = Routine.of(
    annuity_due,
    source="docs/annuities.md#how-an-annuity-is-valued",
    inputs=(
        Input("q", ("life", "duration"), "the chance of dying in each year; missing from where it is unknown"),
        Input("deviation", ("life", "duration"), "of the log force of mortality, on a simulated path; else 0"),
        Input("interest", ("interest",), "such as 0.02"),
        Input("open_ex", ("life",), "if the last year has q = 1 and is an open group, its life expectancy; else 0"),
    ),
    settings={
        "remnant": "largest share of the lives that may outlive the known years; it dies in the next",
        "frequency": "m, the payments in a year",
        "timing": '"advance" or "arrears"',
        "deferment": "whole years before the term starts",
        "term": "whole years of payment; infinite for life",
    },
    outputs=(
        Output("value", ("life", "interest"), CLOSED_FORM, "missing where the known years do not cover the payments"),
        Output("outliving", ("life",), CLOSED_FORM, "share alive at the end of the known years", finite=True),
        Output(
            "first_payment",
            (),
            CLOSED_FORM,
            "years until the first payment; a script without it may value only yearly annuities due for life",
            diagnostic=True,
        ),
    ),
    refusals={
        1: Reason(
            "the negative interest outweighs the mortality of the open age group",
            "give a term, or a table with single ages to its end",
        )
    },
    batch=200,
)
