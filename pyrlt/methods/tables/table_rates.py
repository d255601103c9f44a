"""The death rates of a finished table."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio
from pyrlt.methods.contract import CLOSED_FORM, CLOSED_STATISTIC, Input, Output, Routine
from pyrlt.methods.terms import AGES


def table_rates(lx: Array, dx: Array, Lx: Array, Tx: Array) -> Arrays:
    """Gives the death rates that a life table implies: at each age, over five years, and at the instant.

    m(x) = d(x) / L(x), and 5m(x) = (l(x) - l(x+5)) / (T(x) - T(x+5)). The force of mortality is -l'(x) / l(x), by a
    quartic through l: mu(x) = (8 (l(x-1) - l(x+1)) - (l(x-2) - l(x+2))) / (12 l(x)). At the table's second and third
    ages it is by a cubic: mu(x) = (2 l(x-1) + 3 l(x) - 6 l(x+1) + l(x+2)) / (6 l(x)). Past the table, l and T are 0.
    """

    def later(column: Array, years: int) -> Array:
        padded = np.pad(column, ((0, 0), (2, 5)), constant_values=(np.nan, 0))
        return padded[:, 2 + years : 2 + years + column.shape[1]]

    quartic = (8 * (later(lx, -1) - later(lx, 1)) - (later(lx, -2) - later(lx, 2))) / 12
    cubic = (2 * later(lx, -1) + 3 * lx - 6 * later(lx, 1) + later(lx, 2)) / 6
    return {
        "status": np.zeros(len(lx)),
        "mx": ratio(dx, Lx),
        "mu": ratio(np.where(np.arange(lx.shape[1]) <= 2, cubic, quartic), lx),
        "m5x": ratio(lx - later(lx, 5), Tx - later(Tx, 5)),
    }


TABLE_RATES = Routine.of(
    table_rates,
    source="Pais Moraes (1953); docs/census-method.md",
    inputs=(
        Input("lx", AGES, "the table's survivors; 0 past omega"),
        Input("dx", AGES, "its deaths"),
        Input("Lx", AGES, "its years lived"),
        Input("Tx", AGES, "its years lived from the age on"),
    ),
    settings={},
    outputs=(
        Output("mx", AGES, CLOSED_FORM, "d / L; missing where L is 0"),
        Output("mu", AGES, CLOSED_STATISTIC, "missing at the first age, and where nobody survives"),
        Output("m5x", AGES, CLOSED_FORM, "death rate of the ages x to x + 4; missing where no years are lived there"),
    ),
    linear_algebra=False,
)
