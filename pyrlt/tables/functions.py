"""The functions of closed tables: l, d, L, T and e, their death rates, and the abridged tables."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.tables.terms import ABRIDGED_AGES
from pyrlt.tables.series import Series
from pyrlt.tables.stages import Batch, Closed, Context


def life_functions(context: Context, series: list[Series], closed: Closed) -> Arrays:
    """Returns qx, lx, dx, Lx, Tx and ex."""
    chosen, inputs = context.settings.tables, {"q": closed.q, "ax": closed.ax}
    decimals = {"q_decimals": chosen.q_decimals, "l_decimals": chosen.l_decimals}
    if not closed.grouped and set(decimals.values()) == {None}:
        return context.run.attempt_by_position("life_table", [series], **inputs, radix=chosen.radix) | {"qx": closed.q}
    rounding = {name: np.nan if places is None else places for name, places in decimals.items()}
    return context.run.attempt_by_position(
        "interval_table", [series], **inputs, width=closed.width, radix=chosen.radix, **rounding
    )


def rates_and_abridged(context: Context, batch: Batch) -> tuple[Array, Arrays]:
    """Returns the tables' m, and the columns of their abridged tables."""
    run, series, table, closed = context.run, [batch.series], batch.table, batch.closed
    implied = run.attempt_by_position("table_rates", series, dx=table["dx"], Lx=table["Lx"], ax=closed.ax)
    mx = implied["mx"]
    if closed.rates:
        mx = np.where(closed.q == closed.rates.q, closed.rates.mx, mx)
    if closed.grouped and closed.rates:
        columns = table | {"mx": mx, "ax": closed.ax} | closed.rates.counts
        return mx, {name: values[:, ABRIDGED_AGES] for name, values in columns.items() if name != "status"}
    abridged = run.attempt_by_position("abridge_table", series, lx=table["lx"], dx=table["dx"], Lx=table["Lx"])
    return mx, abridged | {"ax": implied["group_ax"]}
