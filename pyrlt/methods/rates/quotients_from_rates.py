"""Quotients from central death rates."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Reason, Routine


def quotients_from_rates(mx: Array, ax: Array, open_group: Array) -> Arrays:
    """Quotients from central death rates.

    Computes q = m / (1 + (1 - a) m). In an open group everyone dies, after 1 / m years on average.
    """
    q = np.minimum(mx / (1 + (1 - np.minimum(ax, 1)) * mx), 1.0)
    ending = q == 1
    ending[:, -1] |= open_group == 1
    return {
        "status": np.where((ending & (mx == 0)).any(axis=1), 1.0, 0.0),
        "q": np.where(ending, 1.0, q),
        "ax": np.where(ending, ratio(1, mx), ax),
    }


QUOTIENTS_FROM_RATES = Routine.of(
    quotients_from_rates,
    inputs=(
        Input("mx", ("table_age",), "zero or more"),
        Input("ax", ("table_age",), "mean time lived in the year of age by those who die in it"),
        Input("open_group", (), "1 if the last age is an open group, else 0"),
    ),
    settings={},
    outputs=(
        Output("q", ("table_age",), CLOSED_FORM, "at most 1, and 1 in an open group", finite=True, probability=True),
        Output("ax", ("table_age",), CLOSED_FORM, "as given, but 1 / m where q is 1", finite=True),
    ),
    refusals={1: Reason("the open group has a rate of 0, so nobody would ever die", "give it a rate")},
)
