"""The force of mortality and the five-year death rates of a table."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio
from pyrlt.methods.contract import CLOSED_FORM, CLOSED_STATISTIC, Input, Output, Routine


def force_of_mortality(lx: Array, Tx: Array) -> Arrays:
    """mu(x) and 5m(x) of a table.

    Computes 5m(x), and mu from a polynomial through l: a cubic at ages 1 and 2, and a quartic above.
    """

    def later(column: Array, years: int) -> Array:
        padded = np.pad(np.pad(column, ((0, 0), (0, 5))), ((0, 0), (2, 0)), constant_values=np.nan)
        return padded[:, 2 + years : 2 + years + column.shape[1]]

    quartic = (8 * (later(lx, -1) - later(lx, 1)) - (later(lx, -2) - later(lx, 2))) / 12
    cubic = (2 * later(lx, -1) + 3 * lx - 6 * later(lx, 1) + later(lx, 2)) / 6
    return {
        "status": np.zeros(len(lx)),
        "mu": ratio(np.where(np.arange(lx.shape[1]) <= 2, cubic, quartic), lx),
        "m5x": ratio(lx - later(lx, 5), Tx - later(Tx, 5)),
    }


FORCE_OF_MORTALITY = Routine.of(
    force_of_mortality,
    inputs=(Input("lx", ("table_age",), "survivors; 0 past omega"), Input("Tx", ("table_age",), "likewise")),
    settings={},
    outputs=(
        Output("mu", ("table_age",), CLOSED_STATISTIC, "missing at age 0, and where nobody survives"),
        Output("m5x", ("table_age",), CLOSED_FORM, "death rate of the ages x to x + 4; missing where nobody survives"),
    ),
)
