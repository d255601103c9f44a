"""The death rates behind probabilities of dying."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import CLOSED_FORM, CLOSED_STATISTIC, Input, Output, Routine
from pyrlt.methods.rates.convert_rates import quotients
from pyrlt.methods.terms import CONVERSION


def rates_from_quotients(q: Array, conversion: str) -> Arrays:
    """Gives the central death rate m of each single age's q, and the part a of the year lived by those who die.

        linear         m = q / (1 - q/2)       a = 1/2
        exponential    m = -log(1 - q)         a = 1/m - (1 - q) / q

    Where q is 0, 1 or missing, m is missing and a is a half.
    """
    q = np.where((q > 0) & (q < 1), q, np.nan)
    rate = -np.log1p(-q) if conversion == "exponential" else q / (1 - q / 2)
    return {"status": np.zeros(len(q)), "log_m": np.log(rate), "ax": quotients(rate, 1.0, np.nan, conversion)[1]}


RATES_FROM_QUOTIENTS = Routine.of(
    rates_from_quotients,
    source="docs/mortality-models.md#from-m-to-q",
    inputs=(Input("q", ("table_age",), "probabilities of dying"),),
    settings=CONVERSION,
    outputs=(
        Output("log_m", ("table_age",), CLOSED_STATISTIC, "log m"),
        Output("ax", ("table_age",), CLOSED_FORM, "a", finite=True),
    ),
)
