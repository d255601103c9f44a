"""Life annuities."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Routine


def annuity_due(q: Array, deviation: Array, interest: Array, remnant: float) -> Arrays:
    """Gives the present value of 1 paid at the start of each year that a person begins alive.

        p(j)  = (1 - q(j)) ^ exp(deviation(j))          the chance of surviving the year j, from 0
        value = 1 + sum over k from 1 of p(0) ... p(k-1) / (1 + interest)^k

    The sum ends with the known years. If a share above `remnant` outlives them, the value is missing.
    """
    alive = np.cumprod((1 - q) ** np.exp(deviation), axis=2)
    outliving = np.fmin.reduce(alive, axis=2, initial=1.0)
    discount = (1 + interest[:, None, :]) ** -np.arange(1.0, q.shape[2] + 1)[:, None]
    value = 1 + np.nan_to_num(alive) @ discount
    return {
        "status": np.zeros(len(q)),
        "value": np.where(outliving[..., None] <= remnant, value, np.nan),
        "outliving": outliving,
    }


ANNUITY_DUE = Routine.of(
    annuity_due,
    source="docs/annuities.md#how-an-annuity-is-valued",
    inputs=(
        Input("q", ("life", "duration"), "the chance of dying in each year; missing from where it is unknown"),
        Input("deviation", ("life", "duration"), "of the log force of mortality, on a simulated path; else 0"),
        Input("interest", ("interest",), "such as 0.02"),
    ),
    settings={"remnant": "largest share of the lives that may outlive the known years; it is paid only once more"},
    outputs=(
        Output("value", ("life", "interest"), CLOSED_FORM, "missing where the known years do not cover the life"),
        # If no life is covered, this is the only figure that the engines have to compare.
        Output("outliving", ("life",), CLOSED_FORM, "share alive at the end of the known years", finite=True),
    ),
    batch=200,
)
