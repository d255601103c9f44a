"""The functions of closed tables: l, d, L, T and e, their death rates, and the abridged tables."""

import numpy as np
import xarray as xr

from pyrlt.context import Context
from pyrlt.labelled import Labelled
from pyrlt.methods.catalogue import ROUTINES
from pyrlt.methods.indicators import indicators_of
from pyrlt.tables.stages import gathered

FUNCTIONS = ["lx", "dx", "Lx", "Tx", "ex"]
FURTHER = indicators_of("observed_table")  # beside e0 and e65


def life_functions(context: Context, closed: xr.Dataset) -> xr.Dataset:
    """Returns qx, the FUNCTIONS and ax, from a `q` that ends with 1, its `ax`, and its `width` if it has groups."""
    chosen, inputs = context.settings.tables, {"q": closed["q"], "ax": closed["ax"]}
    decimals = {"q_decimals": chosen.q_decimals, "l_decimals": chosen.l_decimals}
    if not closed.attrs.get("grouped") and set(decimals.values()) == {None}:
        table = context.run.attempt("life_table", **inputs, radix=chosen.radix) | {"qx": closed["q"]}
    else:
        rounding = {name: np.nan if places is None else places for name, places in decimals.items()}
        width = closed.get("width", 1.0)
        table = context.run.attempt("interval_table", **inputs, width=width, radix=chosen.radix, **rounding)
    return gathered({name: table[name] for name in ("qx", *FUNCTIONS)} | {"ax": closed["ax"]})


def death_rates(context: Context, table: xr.Dataset) -> xr.Dataset:
    """Returns the mx, mu and m5x that a table implies."""
    found = context.run.attempt("table_rates", **{name: table[name] for name in ("lx", "dx", "Lx", "Tx")})
    return gathered(found).drop_vars("status")


def abridged(context: Context, table: xr.Dataset) -> xr.Dataset:
    """Returns a table by single age in the groups of ABRIDGED_AGES. It must go on to age 100, and may start late."""
    found = gathered(_from_birth(context, "abridge_table", table, 0)).drop_vars("status")
    return found.sel(age=slice(table.indexes["age"][0], None))


def further_indicators(context: Context, table: xr.Dataset) -> Labelled:
    """Returns the FURTHER indicators of each table."""
    routines = {name: entry.routine for name, entry in FURTHER.items() if entry.routine}
    found = {routine: _from_birth(context, routine, table, np.nan) for routine in dict.fromkeys(routines.values())}
    return {name: found[routine][name] for name, routine in routines.items()}


def _from_birth(context: Context, routine: str, table: xr.Dataset, fill: float) -> Labelled:
    """Runs a routine on the columns that it takes, which have `fill` at the ages below the table's first."""
    names = [entry.name for entry in ROUTINES[routine].inputs]
    table = table[names].reindex(age=np.arange(table.indexes["age"][-1] + 1), fill_value=fill, copy=False)
    return context.run.attempt(routine, **{name: table[name] for name in names})
