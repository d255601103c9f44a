"""The functions of closed tables: l, d, L, T and e, their death rates, and the abridged tables."""

import numpy as np
import xarray as xr

from pyrlt.context import Context
from pyrlt.methods.tables.terms import ABRIDGED_AGES

FUNCTIONS = ["lx", "dx", "Lx", "Tx", "ex"]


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
    return xr.Dataset({name: table[name] for name in ("qx", *FUNCTIONS)} | {"ax": closed["ax"]})


def death_rates(context: Context, table: xr.Dataset) -> xr.Dataset:
    """Returns the mx, mu and m5x that a table implies."""
    found = context.run.attempt("table_rates", **{name: table[name] for name in ("lx", "dx", "Lx", "Tx")})
    return xr.Dataset({name: found[name] for name in ("mx", "mu", "m5x")})


def abridged(context: Context, table: xr.Dataset) -> xr.Dataset:
    """Returns a table by single age in the groups of ABRIDGED_AGES. It must go on to age 100, and may start late."""
    columns = table[["lx", "dx", "Lx", "ax"]].reindex(age=np.arange(int(table["age"][-1]) + 1), fill_value=0)
    found = context.run.attempt("abridge_table", **{str(name): values for name, values in columns.items()})
    return (
        xr.Dataset(found).drop_vars("status").sel(age=[age for age in ABRIDGED_AGES if age >= table["age"].values[0]])
    )
