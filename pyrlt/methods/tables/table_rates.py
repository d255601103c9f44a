"""The death rates of a finished table."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio
from pyrlt.methods.contract import CLOSED_FORM, Input, Output, Routine
from pyrlt.methods.tables.abridge_table import FIRST_AGES
from pyrlt.methods.tables.terms import ABRIDGED_AGES
from pyrlt.methods.terms import AGES, AX


def table_rates(dx: Array, Lx: Array, ax: Array) -> Arrays:
    """The death rates that a table implies, and the years lived by those who die in each group of the abridged table.

    Gives m = d / L at each age, and the mean years lived in each abridged group by those who die in it.
    """
    age = np.arange(dx.shape[1])
    since_first = age - np.array(FIRST_AGES)[np.searchsorted(FIRST_AGES, age, side="right") - 1]
    lived, died = (np.add.reduceat(values, FIRST_AGES, axis=1) for values in (dx * (since_first + ax), dx))
    return {"status": np.zeros(len(dx)), "mx": ratio(dx, Lx), "group_ax": ratio(lived, died)}


TABLE_RATES = Routine.of(
    table_rates,
    inputs=(Input("dx", AGES, "the table's deaths"), Input("Lx", AGES, "its years lived"), AX),
    settings={},
    outputs=(
        Output("mx", AGES, CLOSED_FORM, "d / L; missing where L is 0"),
        Output("group_ax", ("age_group",), CLOSED_FORM, "in years; missing in a group with no deaths"),
    ),
    sizes={"age_group": len(ABRIDGED_AGES)},
)
